package bench_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/crossval"
)

// whiteNoise has independent normal values of deviation 2.
func whiteNoise(t *testing.T, rows int) pipeline.Task {
	t.Helper()
	g, err := gsp.NewGraph(strings.Fields("a b c d e f"), nil)
	require.NoError(t, err)
	rng, values := rand.New(rand.NewPCG(3, 4)), mat.NewDense(rows, g.Len(), nil)
	values.Apply(func(int, int, float64) float64 { return 2 * rng.NormFloat64() }, values)
	return pipeline.Task{Graph: g, Current: values}
}

// runsOfFour leaves long runs between its gaps, which show that neighbouring values are independent.
type runsOfFour struct{}

func (runsOfFour) Hide(task pipeline.Task, _ *rand.Rand) (crossval.Case, error) {
	return crossval.NewCase(task, func(c crossval.Cell) bool { return (c.Row/4+c.Column)%3 == 0 }), nil
}

// A true forecast N(0, s²) has a mean CRPS of s/√π, and the sum of the four values in a gap has twice their deviation.
func TestDrawsOfWhiteNoiseScoreAsTheirClosedForm(t *testing.T) {
	task, gaps := whiteNoise(t, 1200), runsOfFour{}
	ranking, err := bench.Compare{Methods: builtIn(t, "zero"), Gaps: gaps, Draws: true}.Run(t.Context(), task)
	require.NoError(t, err)
	study := bench.Study{Scenarios: []bench.Scenario{bench.Real{Label: "noise", Task: task, Gaps: gaps}}, Methods: builtIn(t, "zero"), Trials: 1, Metric: bench.SumCRPS}
	require.NoError(t, new(bench.Registry).Record(&study, study.Metric))
	_, results := runIn(t, study, bench.Options{})
	require.Zero(t, results.Failures())
	s := results.Summaries[0]
	for _, got := range []bench.DrawScore{
		*ranking.Standings[0].Draws,
		{CRPS: s.Measures["crps"], SumCRPS: s.Score, Coverage: s.Measures["draw_coverage"], SumCoverage: s.Measures["sum_coverage"]},
	} {
		assert.InEpsilon(t, 2/math.SqrtPi, got.CRPS, 0.05)
		assert.InEpsilon(t, 4/math.SqrtPi, got.SumCRPS, 0.08)
		assert.InDelta(t, 0.9, got.Coverage, 0.03)
		assert.InDelta(t, 0.9, got.SumCoverage, 0.05)
	}
	var text, table strings.Builder
	require.NoError(t, ranking.WriteText(&text))
	require.NoError(t, ranking.WriteCSV(&table))
	assert.Contains(t, text.String(), "sums covered")
	assert.Contains(t, table.String(), "error,crps,draw_coverage,sum_crps,sum_coverage\n")
}

func TestDrawsAreNotScoredBehindADegradationMatrix(t *testing.T) {
	study, err := readStudy(t, t.TempDir(), `{trials: 1, metrics: [crps], methods: [oracle],
  scenarios: [{nodes: 12, history_rows: 0, current_rows: 20, degradation: [dropouts, blur]}]}`)
	require.NoError(t, err)
	_, results := runIn(t, study, bench.Options{})
	require.Zero(t, results.Failures())
	assert.Positive(t, results.Summaries[0].Measures["crps"])
	assert.NotContains(t, results.Summaries[1].Measures, "crps")
}
