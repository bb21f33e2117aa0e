package switching_test

import (
	"bytes"
	"context"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/internal/kit"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/method/methodtest"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/wrappers/switching"
)

var finder = switching.Wrapper{Find: true}

// busy has three topologies in 600 rows of history, and three in 48 current ones.
func busy(tb testing.TB) world {
	tb.Helper()
	return simulate(tb, mesh(tb, 6, 4), 600, 48, nil,
		change(200, 1, 2, 0), change(400, 1, 2, 1.5), change(400, 6, 7, 0), change(616, 6, 7, 1), change(632, 0, 6, 0))
}

func reloaded(t *testing.T, m *model.Fitted) *model.Fitted {
	t.Helper()
	var file bytes.Buffer
	require.NoError(t, pipeline.Save(&file, m))
	m, err := pipeline.Load(&file)
	require.NoError(t, err)
	return m
}

func TestALogIsNearlyAsGoodAsAGraphThatNeverMoves(t *testing.T) {
	w := busy(t)
	m := fit(t, switching.Wrapper{}, w.Task)
	rmse, held := w.score(t, m)
	assert.InDelta(t, 0.885, held, 0.085)
	assert.Contains(t, m.Report().Choices[0].Detail, "3 in the history and 3 in the present")

	// The same loads, with the last topology throughout.
	still := simulate(t, changed(t, mesh(t, 6, 4), edge(0, 6, 0)), 600, 48, nil)
	assert.Less(t, w.rows(32, 48).rmse(t, m), 1.2*still.rows(32, 48).rmse(t, fit(t, finder, still.Task)))

	blind := w.unlogged()
	blind.HistoryExtra = nil
	assert.Less(t, rmse, blind.rmse(t, fit(t, switching.Wrapper{}, blind.Task))/5)

	w.Path = method.MatrixFree
	blind.Path = method.MatrixFree
	assert.Less(t, w.rmse(t, fit(t, switching.Wrapper{}, w.Task)), blind.rmse(t, fit(t, switching.Wrapper{}, blind.Task))/2)
}

func TestWhereTheGraphDoesNotCauseTheSignalTheLogDoesNoHarm(t *testing.T) {
	w := simulate(t, mesh(t, 6, 4), 600, 48, nil)
	rng := rand.New(rand.NewPCG(1, 2))
	weather := func(r, i int, v float64) float64 {
		return 0*v + math.Sin(float64(r)/4+float64(i%6)/3) + math.Cos(float64(r)/7+float64(i/6)) + 0.2*rng.NormFloat64()
	}
	w.History, w.Current, w.truth = kit.Map(w.History, weather), kit.Map(w.Current, weather), mat.NewDense(48, 24, nil)
	want := w.rmse(t, fit(t, switching.Wrapper{}, w.Task))
	w.Extra, w.HistoryExtra = busy(t).Extra, busy(t).HistoryExtra
	assert.InDelta(t, want, w.rmse(t, fit(t, switching.Wrapper{}, w.Task)), 1e-12)
	m := fit(t, finder, w.Task)
	assert.InDelta(t, want, w.rmse(t, m), 1e-12)
	assert.Empty(t, w.found(t, m))
}

func TestThreeUnloggedChangesIn500RowsAreFound(t *testing.T) {
	w := simulate(t, mesh(t, 6, 4), 300, 500, nil, change(400, 6, 7, 0), change(550, 2, 3, 0), change(700, 6, 7, 1))
	told := w.rmse(t, fit(t, switching.Wrapper{}, w.Task))
	m := fit(t, finder, w.unlogged().Task)
	assert.Equal(t, w.Extra.Log(), w.unlogged().found(t, m))
	rmse, held := w.unlogged().score(t, m)
	assert.Less(t, rmse, 1.1*told)
	assert.InDelta(t, 0.885, held, 0.085)

	// With the first in the log, the others remain. The model knows its own rows' log.
	all := w.Extra.Log()
	w.Extra = w.Extra.WithLog(all[:1])
	assert.Equal(t, all[1:], w.unlogged().found(t, fit(t, finder, w.Task)))
}

func TestAChangeBetweenTheHistoryAndThePresentIsFound(t *testing.T) {
	w := simulate(t, mesh(t, 6, 4), 240, 12, nil, change(240, 6, 7, 0)).unlogged()
	w.Graph = w.HistoryGraph
	assert.Equal(t, []method.Change{change(0, 6, 7, 0)}, w.found(t, fit(t, finder, w.Task)))
}

func TestATieTakesOverOnAFeeder(t *testing.T) {
	var lines []gsp.Edge
	for i := 1; i < 14; i++ {
		lines = append(lines, edge(map[bool]int{true: 0, false: i - 1}[i == 7], i, 4))
	}
	g, err := gsp.NewGraph(nil, lines)
	require.NoError(t, err)
	w := simulate(t, g, 240, 48, nil, change(260, 6, 13, 3), change(260, 4, 5, 0))
	m := fit(t, switching.Wrapper{Find: true, Switches: append(lines, edge(6, 13, 3))}, w.unlogged().Task)
	assert.ElementsMatch(t, w.Extra.Log(), w.unlogged().found(t, m))
}

func TestMovesThatTheMetersCannotTellApartAreMixed(t *testing.T) {
	// Two like branches without meters hang between the same metered nodes.
	g := mesh(t, 6, 2)
	g, err := gsp.NewGraph(append(g.Nodes(), "12", "13", "14", "15"), append(g.Edges(),
		edge(0, 13, 3), edge(13, 10, 3), edge(0, 15, 3), edge(15, 10, 3), edge(11, 12, 1), edge(12, 14, 1)))
	require.NoError(t, err)
	twin := func(_, i int, v float64) float64 { return map[bool]float64{true: -1, false: v}[i == 13 || i == 15] }
	w := simulate(t, g, 240, 48, twin, change(264, 0, 13, 0)).unlogged()
	m := fit(t, finder, w.Task)
	findings, err := switching.Find(t.Context(), m, w.Rows())
	require.NoError(t, err)
	require.Len(t, findings, 1)
	require.GreaterOrEqual(t, len(findings[0].Moves), 2)
	assert.Less(t, findings[0].Edges[0].Probability, 0.9)

	a, err := m.Fill(t.Context(), method.Query{Rows: w.Rows(), Std: true})
	require.NoError(t, err)
	for _, i := range []int{13, 15} {
		assert.Greater(t, a.Std.At(40, i), 20*a.Std.At(10, i))
		assert.InDelta(t, w.truth.At(40, i), a.Mean.At(40, i), 3*a.Std.At(40, i))
	}
}

func TestNeitherAFaultyMeterNorALoadIsAChange(t *testing.T) {
	for name, c := range map[string]struct {
		load, meter func(r, i int, v float64) float64
	}{
		"offset":    {meter: func(_, _ int, v float64) float64 { return v + 1 }},
		"sentinel":  {meter: func(int, int, float64) float64 { return -9999 }},
		"new load":  {load: func(_, _ int, v float64) float64 { return 3 * v }},
		"wandering": {load: func(r, _ int, v float64) float64 { return v * float64(r-260) / 10 }},
	} {
		after := func(row, node int, f func(r, i int, v float64) float64) func(r, i int, v float64) float64 {
			return func(r, i int, v float64) float64 {
				if f == nil || r < row || i != node {
					return v
				}
				return f(r, i, v)
			}
		}
		w := simulate(t, mesh(t, 6, 4), 240, 60, after(270, 9, c.load))
		w.Current = kit.Map(w.Current, after(30, 14, c.meter))
		assert.Empty(t, w.found(t, fit(t, finder, w.Task)), name)
	}
}

func TestAWildReadingSpoilsNeitherThePoolNorItsRow(t *testing.T) {
	w := busy(t)
	o := fill.Options{Method: forecaster(t), Wrappers: []method.Wrapper{switching.Wrapper{}}}
	clean, err := fill.Fit(t.Context(), w.Task, o)
	require.NoError(t, err)
	want := w.rmse(t, clean)
	w.History.(*mat.Dense).Set(100, 2, 9999)
	w.Current.(*mat.Dense).Set(40, 6, 9999)
	result, err := fill.Gaps(t.Context(), w.Task, o)
	require.NoError(t, err)
	assert.Equal(t, []method.Cell{{Row: 40, Column: 6}}, result.Flags.Suspects())
	assert.Less(t, w.rmse(t, result.Model), 1.3*want)
}

func TestAStoredModelGoesOnFromWhereItsRowsEnded(t *testing.T) {
	w := simulate(t, mesh(t, 6, 4), 240, 96, nil, change(264, 6, 7, 0), change(310, 2, 3, 0))
	early, late := w.rows(0, 48).unlogged(), w.rows(48, 96)
	fitted := fit(t, finder, early.Task)
	m := reloaded(t, fitted)
	assert.InDelta(t, early.rmse(t, fitted), early.rmse(t, m), 1e-12)
	told := late.rmse(t, m)
	assert.Empty(t, late.found(t, m))
	late = late.unlogged()
	for _, axis := range []*gsp.TimeAxis{late.Time, nil} {
		late.Time = axis
		assert.Equal(t, []method.Change{change(22, 2, 3, 0)}, late.found(t, m))
		assert.Less(t, late.rmse(t, m), 1.05*told)
	}
}

func TestAModelWithoutALogCanFollowOne(t *testing.T) {
	w := simulate(t, mesh(t, 6, 4), 240, 24, nil, change(250, 6, 7, 0))
	before, err := fill.Fit(t.Context(), method.Task{Graph: w.Graph, Current: w.History}, fill.Options{Method: forecaster(t), Screen: fill.ScreenOff})
	require.NoError(t, err)
	m, err := switching.Follow(t.Context(), before, method.Task{Graph: w.Graph, Current: w.Current, Extra: w.Extra})
	require.NoError(t, err)
	assert.Less(t, w.rmse(t, m), w.rmse(t, before)/3)
	_, err = switching.Find(t.Context(), m, w.Rows())
	assert.ErrorIs(t, err, switching.ErrNotLooking)
}

func TestTinyProblemsGetAnAnswerAndNoFinding(t *testing.T) {
	for _, size := range [][2]int{{1, 1}, {2, 3}, {5, 1}, {30, 2}, {30, 30}} {
		w := simulate(t, mesh(t, 2, 2), size[0], size[1], nil, change(size[0]+size[1]-1, 0, 1, 0))
		for _, history := range []mat.Matrix{w.History, nil} {
			w.History = history
			m := fit(t, finder, w.Task)
			assert.False(t, math.IsNaN(w.rmse(t, m)), "%v", size)
			findings, _ := switching.Find(t.Context(), m, w.Rows())
			assert.Empty(t, findings, "%v", size)
		}
	}
}

func TestWhatCannotBeFollowedIsRefused(t *testing.T) {
	w := busy(t)
	try := func(wrapper switching.Wrapper, edit func(*method.Task)) error {
		task := w.Task
		edit(&task)
		_, err := wrapper.Wrap(baseline.Linear{}).Fit(t.Context(), task)
		return err
	}
	require.ErrorIs(t, try(finder, func(t *method.Task) { t.Unordered = true }), method.ErrUnsuited)
	require.ErrorIs(t, try(finder, func(t *method.Task) { t.Path = method.MatrixFree }), method.ErrUnsuited)
	require.ErrorIs(t, try(switching.Wrapper{Find: true, Switches: []gsp.Edge{edge(1, 99, 1)}}, func(*method.Task) {}), method.ErrInvalidSetting)

	m := fit(t, finder, w.Task)
	_, err := m.Fill(t.Context(), method.Query{Rows: method.Rows{Values: w.Current, Extra: &method.Extra{Changes: []method.Change{change(0, 1, 99, 1)}}}})
	require.ErrorContains(t, err, `"99"`)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = finder.Wrap(baseline.Linear{}).Fit(ctx, w.Task)
	require.ErrorIs(t, err, context.Canceled)
}

func TestADamagedSectionIsRefused(t *testing.T) {
	stored, ok := method.Find[method.Storable](fit(t, finder, busy(t).Task))
	require.True(t, ok)
	section, err := stored.Store()
	require.NoError(t, err)
	for key, value := range map[string]string{
		"levels": "[1]", "steps": "[-1]", "rows": `""`, "first": "null", "count": "0", "law": `{"order":99}`, "nodes": `["a"]`, "sparse": "true",
	} {
		var body map[string]json.RawMessage
		require.NoError(t, json.Unmarshal(section.Body, &body))
		body[key] = json.RawMessage(value)
		damaged, err := method.NewSection(switching.Kind, body, section.Models...)
		require.NoError(t, err)
		_, err = switching.Decode(damaged, 24)
		assert.Error(t, err, key)
	}
}

// The file is never rewritten: it stands for what users have stored.
func TestAModelOfVersion0StillFindsAndFills(t *testing.T) {
	w := simulate(t, mesh(t, 4, 2), 60, 36, nil, change(66, 1, 2, 0), change(84, 1, 2, 1.5))
	file, err := os.ReadFile("testdata/version-0.graft")
	require.NoError(t, err)
	m, err := pipeline.Load(bytes.NewReader(file))
	require.NoError(t, err)
	late := w.rows(12, 36).unlogged()
	assert.Equal(t, []method.Change{change(12, 1, 2, 1.5)}, late.found(t, m))
	assert.InEpsilon(t, 0.09475, late.rmse(t, m), 0.001)
}

func TestItKeepsTheContractOfAWrapper(t *testing.T) {
	task := simulate(t, mesh(t, 4, 2), 60, 12, nil, change(66, 1, 2, 0)).Task
	for _, w := range []switching.Wrapper{{}, finder} {
		assert.NoError(t, methodtest.CheckWrapper(t.Context(), w, pipeline.NewRegistry(), task))
	}
}

// BenchmarkScan looks at every edge of 2,000 buses in each of 240 rows, and names the one that opens. The target is 30 s.
func BenchmarkScan(b *testing.B) {
	w := simulate(b, mesh(b, 50, 40), 600, 264, func(_, _ int, v float64) float64 { return 20 * v }, change(750, 156, 157, 0))
	m, err := finder.Wrap(baseline.Linear{}).Fit(b.Context(), w.rows(0, 24).Task)
	require.NoError(b, err)
	late := w.rows(24, 264).unlogged()
	for b.Loop() {
		late.Current.(*mat.Dense).Set(0, 0, rand.NormFloat64()*noise) // the model remembers its last scan
		require.Equal(b, []method.Change{change(126, 156, 157, 0)}, late.found(b, m))
	}
}
