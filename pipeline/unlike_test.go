package pipeline_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/transfer"
)

// stations returns readings at random points: a swing that all share, a smooth field, a mean for each, and noise.
func stations(t *testing.T, seed uint64, nodes, rows int) (*gsp.Graph, *mat.Dense) {
	t.Helper()
	rng := rand.New(rand.NewPCG(seed, 22))
	ids, x, y, means := make([]string, nodes), make([]float64, nodes), make([]float64, nodes), make([]float64, nodes)
	var links []gsp.Link
	for i := range ids {
		ids[i], x[i], y[i], means[i] = fmt.Sprint("s", i), rng.Float64(), rng.Float64(), 15+rng.NormFloat64()
		for k := range i {
			links = append(links, gsp.Link{From: k, To: i, Weight: math.Exp(-4 * math.Hypot(x[i]-x[k], y[i]-y[k]))})
		}
	}
	g, err := gsp.NewIndexedGraph(ids, links)
	require.NoError(t, err)
	values := mat.NewDense(rows, nodes, nil)
	var swing, east, north float64
	for r := range rows {
		swing, east, north = 0.95*swing+rng.NormFloat64(), 0.8*east+0.4*rng.NormFloat64(), 0.8*north+0.4*rng.NormFloat64()
		for i := range nodes {
			values.Set(r, i, means[i]+swing+east*x[i]+north*y[i]+0.2*rng.NormFloat64())
		}
	}
	return g, values
}

// outage splits such readings into a history and a present in which two nodes are out.
func outage(t *testing.T, seed uint64, nodes, past, now int) (pipeline.Task, *mat.Dense) {
	t.Helper()
	g, all := stations(t, seed, nodes, past+now)
	truth := mat.DenseCopyOf(all.Slice(past, past+now, 0, nodes))
	return pipeline.Task{Graph: g, History: all.Slice(0, past, 0, nodes), Current: blanked(truth, func(_, i int) bool { return i < 2 })}, truth
}

func answerOf(t *testing.T, m pipeline.Model, rows method.Rows) method.Answer {
	t.Helper()
	a, err := method.Fill(t.Context(), m, method.Query{Rows: rows, Std: true})
	require.NoError(t, err)
	return a
}

func errorOf(t *testing.T, spec string, task pipeline.Task, truth *mat.Dense) float64 {
	t.Helper()
	return gapError(task, truth, recoverWith(t, spec, task))
}

func reloaded(t *testing.T, m *pipeline.Fitted) *pipeline.Fitted {
	t.Helper()
	var file bytes.Buffer
	require.NoError(t, pipeline.Save(&file, m))
	loaded, err := pipeline.Load(&file)
	require.NoError(t, err)
	return loaded
}

var unlikeHistories = []struct {
	name          string
	scale, offset float64
	rows          int
	warning       string
}{
	{"the same", 1, 0, 100, ""},
	{"short", 1, 0, 10, ""},
	{"warmer", 1, 30, 100, ""},
	{"Fahrenheit", 1.8, 32, 100, "1.8 times"},
	{"kelvin", 1, 273.15, 100, "kelvin"},
	{"thousandths", 1000, 0, 100, "1000 times"},
	{"thousands", 0.001, 0, 100, "1000 times"},
}

func TestAnUnlikeHistoryDoesLittleHarm(t *testing.T) {
	fixture.Long(t)
	const draws = 2
	var logRatios, covered, named, units float64
	for seed := range uint64(draws) {
		for k, h := range unlikeHistories {
			nodes, rows := []int{5, 6, 9, 14}[(int(seed)+k)%4], []int{1, 5, 24}[(int(seed)+k)%3]
			task, truth := outage(t, seed*10+uint64(k), nodes, h.rows, rows)
			task.History = mapped(task.History, func(_, _ int, v float64) float64 { return h.scale*v + h.offset })
			m := fitWith(t, "auto", task)
			a, warnings := answerOf(t, m, task.Rows()), strings.Join(m.Report().Warnings, "\n")
			task.History = nil
			// The stations' means differ by about 1, so an error without a history that is far below that is luck.
			ratio := gapError(task, truth, a.Mean) / max(errorOf(t, "tikhonov", task, truth), 0.7)
			assert.Less(t, ratio, 2.0, "%s, seed %d, %d nodes, %d rows", h.name, seed, nodes, rows)
			logRatios, covered = logRatios+math.Log(ratio), covered+coverage(task, truth, a.Mean, a.Std)
			if h.scale == 1 && h.offset == 0 {
				assert.NotContains(t, warnings, "one unit", "%s, seed %d", h.name, seed)
			} else if h.warning != "" {
				if units++; strings.Contains(warnings, h.warning) {
					named++
				}
			}
		}
	}
	count := float64(draws * len(unlikeHistories))
	assert.Less(t, math.Exp(logRatios/count), 0.6, "the history should still help")
	assert.Greater(t, covered/count, 0.8)
	assert.GreaterOrEqual(t, named/units, 0.75, "most changes of unit should be named exactly")
}

func TestAStoredModelAnswersRowsAtAnotherLevelOrScale(t *testing.T) {
	for seed := range uint64(2) {
		task, truth := outage(t, seed, 7, 150, 12)
		m := reloaded(t, fitWith(t, "auto:blend=off,temporal=off", pipeline.Task{Graph: task.Graph, Current: task.History}))
		assert.Empty(t, answerOf(t, m, method.Rows{Values: task.History}).Warnings)
		for _, c := range [][2]float64{{1, -20}, {1, 40}, {1.8, 32}, {1000, 0}, {0.01, 0}} {
			convert := func(_, _ int, v float64) float64 { return c[0]*v + c[1] }
			later, want := pipeline.Task{Current: mapped(task.Current, convert)}, mapped(truth, convert)
			a := answerOf(t, m, later.Rows())
			assert.Less(t, gapError(later, want, a.Mean)/c[0], 0.8, "seed %d, %v", seed, c)
			assert.Greater(t, coverage(later, want, a.Mean, a.Std), 0.5, "seed %d, %v", seed, c)
			assert.Len(t, a.Warnings, 1, "seed %d, %v", seed, c)
		}
	}
}

func TestANodeThatWasNeverObservedFollowsTheOthers(t *testing.T) {
	var covered, count float64
	for _, nodes := range []int{2, 3, 4, 5, 6, 8, 12, 17, 24} {
		for seed := range uint64(4) {
			g, truth := stations(t, seed+100*uint64(nodes), nodes, 60)
			task := pipeline.Task{Graph: g, Current: blanked(truth, func(_, i int) bool { return i == 0 })}
			a := answerOf(t, reloaded(t, fitWith(t, "linear:wrap=unseen", task)), task.Rows())
			assert.Less(t, gapError(task, truth, a.Mean), 1.3*max(errorOf(t, "tikhonov", task, truth), 0.5), "%d nodes, seed %d", nodes, seed)
			covered, count = covered+coverage(task, truth, a.Mean, a.Std), count+1
		}
	}
	assert.InDelta(t, 0.88, covered/count, 0.1)
}

func TestAnEmptyColumnGetsTheSpreadOfTheOthersMeans(t *testing.T) {
	g, err := gsp.NewIndexedGraph([]string{"a", "b", "c", "empty"}, []gsp.Link{{From: 0, To: 1, Weight: 1}, {From: 1, To: 2, Weight: 1}})
	require.NoError(t, err)
	_, values := stations(t, 1, 4, 30)
	task := pipeline.Task{Graph: g, Current: mapped(values, func(_, i int, v float64) float64 { return v * []float64{1, 0.8, 110, math.NaN()}[i] })}
	std := answerOf(t, fitWith(t, "auto:blend=off", task), task.Rows()).Std.At(0, 3)
	assert.InDelta(t, 1000, std, 500)
}

// recorded reads a folder of testdata/unlike.
func recorded(t *testing.T, name, graph string) (pipeline.Task, *mat.Dense) {
	t.Helper()
	in := func(file string) string { return filepath.Join("testdata", "unlike", name, file) }
	read := func(current string) *dataset.Case {
		data, err := dataset.ReadCase(t.Context(), dataset.Files{History: in("history.csv"), HistoryGraph: in("old.csv"), Current: in(current), Graph: in(graph)}, dataset.Options{})
		require.NoError(t, err)
		return data
	}
	data := read("now.csv")
	return pipeline.Task{Graph: data.Graph, Current: data.Current, HistoryGraph: data.HistoryGraph, History: data.History}, read("truth.csv").Current
}

func TestRecordedHistoriesThatAreUnlikeThePresent(t *testing.T) {
	fixture.Long(t)
	for _, c := range []struct{ name, rival, warning string }{
		{"history-other-level-nodes-out", "tikhonov", "Fahrenheit"},
		{"history-other-level-one-row", "tikhonov", "kelvin"},
		{"history-other-unit-unnoticed", "tikhonov", "1000 times"},
		{"short-history-nodes-out", "tikhonov", ""},
		{"islands-transport-worse-than-off", "linear", ""},
	} {
		task, truth := recorded(t, c.name, "new.csv")
		m := fitWith(t, "auto", task)
		got := gapError(task, truth, answerOf(t, m, task.Rows()).Mean)
		assert.Less(t, got, 1.2*errorOf(t, c.rival, task, truth), c.name)
		assert.Contains(t, strings.Join(m.Report().Warnings, "\n"), c.warning, c.name)
		assert.Greater(t, m.Report().ExpectedError, got/2, c.name)
	}
}

func TestRecordedModelsOnLaterRows(t *testing.T) {
	fixture.Long(t)
	fit := func(spec string, task pipeline.Task) *pipeline.Fitted {
		return reloaded(t, fitWith(t, spec, pipeline.Task{Graph: task.HistoryGraph, Current: task.History}))
	}
	task, truth := recorded(t, "stored-model-other-season", "old.csv")
	a := answerOf(t, fit("auto", task), task.Rows())
	assert.Less(t, gapError(task, truth, a.Mean), 1.2*gapError(task, truth, answerOf(t, fit("tikhonov", task), task.Rows()).Mean))
	assert.Contains(t, strings.Join(a.Warnings, "\n"), "outside the range")

	task, truth = recorded(t, "moved-model-drops-covariance", "new.csv")
	moved, err := pipeline.Move(t.Context(), fit("auto:blend=off", task), pipeline.Task{Graph: task.Graph, Current: task.Current}, transfer.AnyPhysics{})
	require.NoError(t, err)
	assert.Less(t, gapError(task, truth, answerOf(t, reloaded(t, moved), task.Rows()).Mean), 0.04, "the model that is not moved has 0.02")
}

func TestTheLimitsOfOneUnitDoNotBindAnother(t *testing.T) {
	task, truth := outage(t, 1, 6, 200, 12)
	floored := mapped(task.History, func(r, _ int, v float64) float64 {
		if r%10 == 0 {
			v = 2
		}
		return 1000 * max(v, 2)
	})
	task.History = floored
	o := fill.Options{Method: methodOf(t, "tikhonov:wrap=shift")}
	result, err := fill.Gaps(t.Context(), task, o)
	require.NoError(t, err)
	assert.Less(t, gapError(task, truth, result.Values), 2.0, "with a history")

	m, err := fill.Fit(t.Context(), pipeline.Task{Graph: task.Graph, Current: floored}, o)
	require.NoError(t, err)
	assert.Less(t, gapError(task, truth, answerOf(t, reloaded(t, m), task.Rows()).Mean), 2.0, "on later rows")
}
