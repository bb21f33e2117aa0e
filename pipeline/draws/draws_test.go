package draws_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline/baseline"
	"github.com/graft-gsp/graft/pipeline/draws"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/internal/kit"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/methods/interpolate"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/quantity"
)

// series returns a path of nodes whose values are a function of an autoregression, of which a share is common to all,
// with gaps of ten rows.
func series(tb testing.TB, seed uint64, rows, nodes int, common float64, value func(z float64) float64) (method.Task, *mat.Dense) {
	tb.Helper()
	rng, edges := rand.New(rand.NewPCG(seed, 1)), []gsp.Edge{}
	for i := range nodes - 1 {
		edges = append(edges, gsp.Edge{Source: fmt.Sprint(i), Target: fmt.Sprint(i + 1), Weight: 1})
	}
	graph, err := gsp.NewGraph(nil, edges)
	require.NoError(tb, err)
	truth, state := mat.NewDense(rows, nodes, nil), make([]float64, nodes+1)
	for r := -30; r < rows; r++ {
		for i := range state {
			state[i] = 0.9*state[i] + math.Sqrt(0.19)*rng.NormFloat64()
		}
		for i := 0; i < nodes && r >= 0; i++ {
			truth.Set(r, i, value(math.Sqrt(1-common)*state[i]+math.Sqrt(common)*state[nodes]))
		}
	}
	order := rng.Perm(nodes * (rows/10 + 2))
	return method.Task{Graph: graph, Current: kit.Blank(truth, func(r, i int) bool { return order[(r+i%10)/10*nodes+i]%5 == 0 })}, truth
}

func same(z float64) float64 { return z }

func drawn(t *testing.T, m method.Method, task method.Task, count int) (all []*mat.Dense, filled method.Answer, s *draws.Sampler) {
	t.Helper()
	fitted, err := m.Fit(t.Context(), task)
	require.NoError(t, err)
	filled, err = model.FillWithStd(t.Context(), fitted, task.Rows())
	require.NoError(t, err)
	s, err = draws.New(t.Context(), fitted, task.Rows(), draws.Options{Seed: 1})
	require.NoError(t, err)
	for k := range count {
		d, err := s.Draw(t.Context(), k)
		require.NoError(t, err)
		require.False(t, math.IsNaN(mat.Sum(d)))
		kept := kit.Map(task.Current, func(r, i int, v float64) float64 {
			if math.IsNaN(v) {
				return d.At(r, i)
			}
			return v
		})
		require.True(t, mat.Equal(kept, d), "observed values stay")
		all = append(all, d)
	}
	return all, filled, s
}

// sumsCovered returns the share of the groups of gaps whose true sum lies in the draws' 90% interval.
func sumsCovered(task method.Task, truth *mat.Dense, all []*mat.Dense, group func(r, i int) int) float64 {
	misses := map[int][]float64{}
	kit.Map(task.Current, func(r, i int, v float64) float64 {
		if g := group(r, i); math.IsNaN(v) {
			misses[g] = append(misses[g], make([]float64, len(all)-len(misses[g]))...)
			for k, d := range all {
				misses[g][k] += d.At(r, i) - truth.At(r, i)
			}
		}
		return v
	})
	covered := 0.0
	for _, m := range misses {
		if slices.Sort(m); m[2] <= 0 && m[len(m)-3] >= 0 { // of 59
			covered++
		}
	}
	return covered / float64(len(misses))
}

func TestSumsOverGapsAndRowsAreCovered(t *testing.T) {
	for name, m := range map[string]method.Method{"a line, whose errors nodes share": interpolate.Linear{}, "kriging": baseline.Kriging{}} {
		task, truth := series(t, 1, 600, 16, 0.7, same)
		all, filled, s := drawn(t, m, task, 59)
		assert.Empty(t, s.Warnings())
		assert.InDelta(t, 0.89, sumsCovered(task, truth, all, func(r, i int) int { return r*16 + i }), 0.06, name)
		assert.InDelta(t, 0.88, sumsCovered(task, truth, all, func(r, i int) int { return (r+i%10)/10*16 + i }), 0.08, name)
		assert.InDelta(t, 0.88, sumsCovered(task, truth, all, func(r, _ int) int { return r }), 0.08, name)

		var scores []float64
		for _, d := range all {
			kit.Map(task.Current, func(r, i int, v float64) float64 {
				if math.IsNaN(v) {
					scores = append(scores, (d.At(r, i)-filled.Mean.At(r, i))/filled.Std.At(r, i))
				}
				return v
			})
		}
		mean, deviation := stat.MeanStdDev(scores, nil)
		assert.InDelta(t, 0, mean, 0.05, "they average to the fill")
		assert.InDelta(t, 1, deviation, 0.1, "and spread as it says")
	}
}

func TestErrorsOfABlankRowMoveTogether(t *testing.T) {
	task, truth := series(t, 2, 900, 12, 0.8, same)
	task.Current = kit.Blank(truth, func(r, _ int) bool { return r*r%23 < 3 })
	all, _, _ := drawn(t, interpolate.Linear{}, task, 59)
	assert.InDelta(t, 0.89, sumsCovered(task, truth, all, func(r, _ int) int { return r }), 0.08)
}

func TestDryDaysStayDryAndCountsWhole(t *testing.T) {
	task, truth := series(t, 3, 600, 12, 0.5, func(z float64) float64 { return math.Round(max(0, 10*(z-0.3))) })
	all, filled, _ := drawn(t, baseline.Kriging{}, task, 5)
	wet := func(m mat.Matrix) (share float64) {
		count := 0.0
		kit.Map(task.Current, func(r, i int, v float64) float64 {
			if math.IsNaN(v) {
				share, count = share+min(1, math.Ceil(m.At(r, i))), count+1
			}
			return v
		})
		return share / count
	}
	require.Greater(t, wet(filled.Mean), wet(truth)+0.2)
	share := 0.0
	for _, d := range all {
		share += wet(d) / 5
		assert.Zero(t, mat.Min(d))
		assert.Equal(t, d, kit.Map(d, func(_, _ int, v float64) float64 { return math.Round(v) }))
	}
	assert.InDelta(t, wet(truth), share, 0.05)
}

func TestCountersNeverFallAndAnglesStayOnTheCircle(t *testing.T) {
	task, rates := series(t, 4, 200, 5, 0.5, math.Exp)
	task.Current = kit.Map(task.Current, func(r, i int, v float64) float64 { return 0*v + mat.Sum(rates.Slice(0, r+1, i, i+1)) })
	all, filled, _ := drawn(t, quantity.Counter.Wrap(interpolate.Linear{}), task, 5)
	for _, d := range all {
		assert.False(t, mat.EqualApprox(d, filled.Mean, 1e-3))
		for i := range 5 {
			assert.True(t, slices.IsSorted(mat.Col(nil, i, d)))
		}
	}

	task, truth := series(t, 5, 300, 5, 0.5, func(z float64) float64 { return math.Mod(360+20*z, 360) })
	all, _, _ = drawn(t, quantity.Angle.Wrap(interpolate.Linear{}), task, 5)
	for _, d := range all {
		assert.True(t, mat.Min(d) >= 0 && mat.Max(d) < 360)
		assert.Less(t, mat.Max(kit.Map(d, func(r, i int, v float64) float64 { return math.Abs(math.Remainder(v-truth.At(r, i), 360)) })), 120.0)
	}
}

func TestASeedRepeatsThemOnAnyNumberOfThreads(t *testing.T) {
	task, _ := series(t, 6, 200, 8, 0.5, same)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	alone, _, _ := drawn(t, interpolate.Linear{}, task, 2)
	runtime.GOMAXPROCS(3)
	again, _, s := drawn(t, interpolate.Linear{}, task, 2)
	assert.Equal(t, alone, again)
	assert.NotEqual(t, alone[0], alone[1])

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := s.Draw(ended, 0)
	assert.ErrorIs(t, err, context.Canceled)
}

func TestAwkwardTasksGiveDrawsAndSayWhenTheyCannotDecide(t *testing.T) {
	for _, c := range slices.Concat(kit.AwkwardValues(), kit.AwkwardSettings()) {
		task := c.Task()
		fitted, err := baseline.Tikhonov{Strength: 1}.Fit(t.Context(), task)
		if err != nil {
			continue
		}
		s, err := draws.New(t.Context(), fitted, task.Rows(), draws.Options{})
		if task.Degradation != nil {
			require.ErrorIs(t, err, method.ErrUnsuited)
			continue
		}
		require.NoError(t, err, c.Name)
		d, err := s.Draw(t.Context(), 0)
		require.NoError(t, err, c.Name)
		rows, nodes := task.Current.Dims()
		require.NoError(t, kit.Complete(c.Name, d, rows, nodes))
	}
	task, _ := series(t, 7, 1, 4, 0.5, same)
	task.Current = mat.NewDense(1, 4, []float64{1, 2, math.NaN(), 4})
	all, _, s := drawn(t, baseline.Tikhonov{Strength: 1}, task, 2)
	assert.NotEqual(t, all[0], all[1])
	assert.Contains(t, strings.Join(s.Warnings(), ""), "could be held out")
}

// BenchmarkHundredDraws compares a hundred draws, with what must be learnt for them, with the fit.
func BenchmarkHundredDraws(b *testing.B) {
	task, _ := series(b, 1, 1500, 60, 0.7, math.Exp)
	var fitting, drawing time.Duration
	for b.Loop() {
		start := time.Now()
		fitted, err := fill.Fit(b.Context(), task, fill.Options{})
		require.NoError(b, err)
		fitting += time.Since(start)
		filled, err := model.FillWithStd(b.Context(), fitted, task.Rows())
		require.NoError(b, err)
		start = time.Now()
		s, err := draws.New(b.Context(), fitted, task.Rows(), draws.Options{Filled: &filled})
		require.NoError(b, err)
		for k := range 100 {
			_, err := s.Draw(b.Context(), k)
			require.NoError(b, err)
		}
		drawing += time.Since(start)
	}
	b.ReportMetric(drawing.Seconds()/fitting.Seconds(), "draws/fit")
}
