package bench_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/graphgen"
)

func meanSquare(m *mat.Dense) float64 {
	rows, columns := m.Dims()
	return math.Pow(mat.Norm(m, 2), 2) / float64(rows*columns)
}

func oracleResidual(t *testing.T, c *bench.Case) *mat.Dense {
	t.Helper()
	model, err := c.Oracle.Fit(t.Context(), c.Task)
	require.NoError(t, err)
	residual, err := model.Recover(t.Context(), c.Task.Current)
	require.NoError(t, err)
	residual.Sub(residual, c.Truth)
	return residual
}

func TestDegradationsHaveTheirStatedGapsAndNoise(t *testing.T) {
	for _, degradation := range []bench.Degradation{bench.Outage, bench.Dropouts, bench.Blur, bench.Projection} {
		t.Run(string(degradation), func(t *testing.T) {
			s := bench.NewSynthetic("s")
			s.Degradation, s.HistoryRows, s.CurrentRows = degradation, 0, 200
			c, err := s.Draw(t.Context(), 1)
			require.NoError(t, err)
			assert.Nil(t, c.Task.History)
			clean := c.Truth
			if c.Task.Degradation != nil {
				clean = new(mat.Dense)
				clean.Mul(c.Truth, c.Task.Degradation.T())
			}
			var seen, squares float64
			masksDiffer := false
			for i := range s.CurrentRows {
				for j, x := range clean.RawRowView(i) {
					y := c.Task.Current.At(i, j)
					if masksDiffer = masksDiffer || math.IsNaN(y) != math.IsNaN(c.Task.Current.At(0, j)); !math.IsNaN(y) {
						seen, squares = seen+1, squares+(y-x)*(y-x)
					}
				}
			}
			assert.InDelta(t, 0.7, seen/20000, 0.15)
			assert.InEpsilon(t, 0.1, squares/seen, 0.05)
			assert.Equal(t, degradation == bench.Dropouts, masksDiffer)
		})
	}
}

func TestTheOracleIsCalibratedAndUnbeaten(t *testing.T) {
	study := bench.Study{Methods: builtIn(t, "oracle", "zero", "unweighted"), Trials: 10, Coverage: true}
	for _, degradation := range []bench.Degradation{bench.Outage, bench.Dropouts, bench.Blur, bench.Projection} {
		s := tinyScenario(string(degradation))
		s.Degradation, s.CurrentRows = degradation, 150
		study.Scenarios = append(study.Scenarios, s)
	}
	_, results := runIn(t, study, bench.Options{})
	require.Zero(t, results.Failures())
	for _, s := range results.Summaries {
		if s.Method == "oracle" {
			assert.InDelta(t, 0.9, s.Coverage, 0.02, s.Scenario)
		} else {
			assert.Greater(t, s.OracleRatio, 1.0, "%s in %s", s.Method, s.Scenario)
		}
	}
}

// The figures are those of the NumPy study at 500 trials. Its ER rows vary little, so a few trials suffice.
func TestPaperAgreesWithTheIndependentImplementation(t *testing.T) {
	study := bench.Paper(builtIn(t, "zero", "armae", "unweighted", "drw", "oracle")...)
	require.Len(t, study.Scenarios, 12)
	study.Scenarios, study.Trials = study.Scenarios[8:9], 4
	dir, results := runIn(t, study, bench.Options{})
	for method, want := range map[string]float64{"zero": 3.79, "armae": 5.97, "unweighted": 5.24, "drw": 5.06, "oracle": 2.99} {
		got, found := results.Summary("er-nodes-30", method)
		require.True(t, found)
		assert.InEpsilon(t, want, 100*got.MSE, 0.06, method)
	}
	assert.Regexp(t, `\| er +\| 30 +\| +6\.98 \| +6\.27 \|`, fileText(t, dir, "summary.md"))
}

func TestTheOracleOfALargeGraphIsCalibrated(t *testing.T) {
	s := bench.NewSynthetic("large")
	s.Family, s.Nodes, s.CurrentPSD, s.HistoryRows, s.CurrentRows = graphgen.Grid{}, 2500, graphgen.Heat{}, 0, 8
	_, results := runIn(t, bench.Study{Scenarios: []bench.Scenario{s}, Methods: builtIn(t, "oracle", "zero"), Trials: 1, Coverage: true}, bench.Options{})
	assert.InDelta(t, 0.9, results.Summaries[0].Coverage, 0.04)
	assert.Greater(t, results.Summaries[1].OracleRatio, 1.0)
}
