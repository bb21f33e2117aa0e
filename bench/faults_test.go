package bench_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

func TestEachKindOfFaultChangesOnlyWhatItMarks(t *testing.T) {
	sound := crossval.NewCase(whiteNoise(t, 400), func(c crossval.Cell) bool { return (c.Row+c.Column)%9 == 0 }).Task.Current
	for kind := method.Spike; kind <= method.Gain; kind++ {
		spoilt := mat.DenseCopyOf(sound)
		flags, err := bench.Faults{Kind: kind, Share: 0.1}.Spoil(spoilt, rand.New(rand.NewPCG(1, 1)))
		require.NoError(t, err)
		assert.InDelta(t, 0.12*2400*8/9, len(flags.Suspects()), 0.021*2400, kind)
		moved := 0
		spoilt.Apply(func(i, j int, got float64) float64 {
			was := sound.At(i, j)
			switch {
			case flags.At(i, j) == method.Sound:
				assert.Equal(t, math.Float64bits(was), math.Float64bits(got))
			case kind == method.Gain:
				assert.InDelta(t, 1, math.Abs(math.Log10(got/was)), 1e-9)
			case kind == method.Spike:
				assert.InDelta(t, 8, math.Abs(got-was), 4.6)
			case kind == method.Stuck && got != was && flags.At(i-1, j) == kind:
				assert.InDelta(t, spoilt.At(i-1, j), got, 0)
			}
			if math.Abs(got-was) > 0 {
				moved++
			}
			return got
		}, spoilt)
		assert.Greater(t, moved, len(flags.Suspects())*9/10, kind)
	}
}

// flagging answers zero, and flags the first rows of the first node.
type flagging int

func (f flagging) Fit(_ context.Context, task pipeline.Task) (pipeline.Model, error) {
	return model.New(task, f, pipeline.Report{}), nil
}

func (f flagging) Fill(_ context.Context, q method.Query) (method.Answer, error) {
	rows, columns := q.Values.Dims()
	a := method.Answer{Mean: mat.NewDense(rows, columns, nil), Flags: method.NewFlags(rows, columns)}
	for row := range int(f) {
		a.Flags.Set(row, 0, method.Spike)
	}
	return a, nil
}

// knownFaults makes three readings of the first node faulty, and touches a fourth.
type knownFaults struct{}

func (knownFaults) Spoil(readings *mat.Dense, _ *rand.Rand) (*method.Flags, error) {
	flags := method.NewFlags(readings.Dims())
	for row, shift := range map[int]float64{0: 50, 2: 1e-3, 10: 50, 12: -50} {
		readings.Set(row, 0, readings.At(row, 0)+shift)
		flags.Set(row, 0, method.Offset)
	}
	return flags, nil
}

func TestFlagsAreScoredAgainstTheNoticeableFaults(t *testing.T) {
	scenario := bench.Real{Label: "s", Task: whiteNoise(t, 40), Gaps: crossval.Thinned{Every: 2}, Faults: knownFaults{}}
	methods := append(builtIn(t, "mean"), bench.NamedMethod{Name: "flags", Method: flagging(9)})
	_, results := runIn(t, bench.Study{Scenarios: []bench.Scenario{scenario}, Methods: methods, Trials: 1}, bench.Options{})
	assert.NotContains(t, results.Summaries[0].Measures, "fault_recall")
	// Row 0 is a hit, row 2 does not count, rows 4, 6 and 8 are false, and the odd rows are gaps.
	assert.InDeltaMapValues(t, map[string]float64{"fault_precision": 1.0 / 4, "fault_recall": 1.0 / 3, "fault_f1": 2.0 / 7}, results.Summaries[1].Measures, 1e-12)
}

func TestAStudyFilePlantsFaultsThatTheScreenFinds(t *testing.T) {
	dir := realData(t)
	study, err := readStudy(t, dir, `{trials: 2, paired: true, methods: [linear, "linear:wrap=screen"], scenarios: [
  {name: ring, data: {signals: signals.csv, graph: graph.csv}, faults: [none, {kind: spike, size: 20}]},
  {name: made, nodes: 12, history_rows: 0, current_rows: 100, degradation: dropouts, faults: {kind: spike, size: 20}}]}`)
	require.NoError(t, err)
	_, results := runIn(t, study, bench.Options{})
	require.Zero(t, results.Failures())
	clean, believed, screened := results.Summaries[0], results.Summaries[2], results.Summaries[3]
	assert.Greater(t, believed.Score, 2*clean.Score)
	assert.Less(t, screened.Score, 1.2*clean.Score)
	assert.Greater(t, screened.Measures["fault_f1"], 0.8)
	assert.Greater(t, results.Summaries[5].Measures["fault_f1"], 0.8)

	for faults, want := range map[string]string{
		"spikes": "known: none, spike, stuck", "{kind: stuck, size: 2}": "no size", "{kind: gain, share: 2}": "share of faults", "{kind: drift, size: 0}": "cannot be 0",
	} {
		_, err := readStudy(t, dir, "{methods: [mean], scenarios: [{data: {signals: signals.csv}, faults: "+faults+"}]}")
		assert.ErrorContains(t, err, want)
	}
}

func TestCompareLeavesOutWhatTheScreenSuspects(t *testing.T) {
	task := whiteNoise(t, 100)
	task.Current.(*mat.Dense).Set(41, 2, 5000)
	for screen, rmse := range map[bool]float64{false: 5000 / math.Sqrt(300), true: 2} {
		ranking, err := bench.Compare{Methods: builtIn(t, "zero"), Gaps: crossval.Thinned{Every: 2}, Screen: screen}.Run(t.Context(), task)
		require.NoError(t, err)
		assert.InEpsilon(t, rmse, ranking.Standings[0].RMSE, 0.15)
		assert.Equal(t, screen, ranking.Suspect == 1)
	}
}
