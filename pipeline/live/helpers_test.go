package live_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
	"github.com/graft-gsp/graft/pipeline/live"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

var (
	nan   = math.NaN()
	epoch = time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC)
)

func hour(r int) time.Time { return epoch.Add(time.Duration(r) * time.Hour) }

func ring(t testing.TB, n int) *gsp.Graph {
	nodes, links := make([]string, n), []gsp.Link{}
	for i := range nodes {
		if nodes[i] = fmt.Sprint("n", i); i > 0 || n > 2 {
			links = append(links, gsp.Link{From: i, To: (i + n - 1) % n, Weight: 1})
		}
	}
	g, err := gsp.NewIndexedGraph(nodes, links)
	require.NoError(t, err)
	return g
}

// The signal's nodes follow a first-order autoregression, whose shocks have variance 1 and share a part of it.
const persistence, shared = 0.9, 0.8

func signal(seed uint64, rows, n int) *mat.Dense {
	rng, x, state := rand.New(rand.NewPCG(seed, 1)), mat.NewDense(rows, n, nil), make([]float64, n)
	for r := range rows {
		common := rng.NormFloat64()
		for i := range state {
			state[i] = persistence*state[i] + math.Sqrt(shared)*common + math.Sqrt(1-shared)*rng.NormFloat64()
			x.Set(r, i, 50+float64(i)+state[i])
		}
	}
	return x
}

func mapped(x *mat.Dense, f func(r, i int, v float64) float64) *mat.Dense {
	var y mat.Dense
	y.Apply(f, x)
	return &y
}

func hide(x *mat.Dense, share float64) *mat.Dense {
	rng := rand.New(rand.NewPCG(7, 7))
	return mapped(x, func(_, _ int, v float64) float64 {
		if rng.Float64() < share {
			return nan
		}
		return v
	})
}

func taskOf(t testing.TB, y *mat.Dense, rows int) method.Task {
	_, n := y.Dims()
	axis := &gsp.TimeAxis{Step: time.Hour, Start: epoch}
	for r := range rows {
		axis.Positions = append(axis.Positions, float64(r))
	}
	return method.Task{Graph: ring(t, n), Current: y.Slice(0, rows, 0, n), Time: axis}
}

func named(t testing.TB, spec string) method.Method {
	m, err := baseline.NewRegistry().Method(spec)
	require.NoError(t, err)
	return m
}

func fit(t testing.TB, m method.Method, task method.Task) *model.Fitted {
	fitted, err := m.Fit(t.Context(), task)
	require.NoError(t, err)
	movable, err := pipeline.Movable(model.Of(task, fitted), task)
	require.NoError(t, err)
	return movable
}

func start(t testing.TB, m *model.Fitted, o live.Options) *live.Filler {
	f, err := live.New(t.Context(), m, o)
	require.NoError(t, err)
	return f
}

// linear returns the filler of a cheap model that keeps the first rows.
func linear(t testing.TB, y *mat.Dense, rows int) *live.Filler {
	return start(t, fit(t, named(t, "linear"), taskOf(t, y, rows)), live.Options{})
}

// feed gives a filler some rows. The answers are at their rows' places.
func feed(t testing.TB, f *live.Filler, y *mat.Dense, first, end int) []live.Answer {
	answers := make([]live.Answer, end)
	for r := first; r < end; r++ {
		a, err := f.Fill(t.Context(), live.Row{Values: y.RawRowView(r), Time: hour(r)})
		require.NoError(t, err)
		require.False(t, slices.ContainsFunc(slices.Concat(a.Values, a.Std), func(v float64) bool { return math.IsNaN(v - v) }), "row %d: %v", r, a)
		answers[r] = a
	}
	return answers
}

// score returns the RMSE at the gaps from a row on, and the share that 90% intervals hold.
func score(answers []live.Answer, y, x *mat.Dense, first int) (rmse, covered float64) {
	var count float64
	for r := first; r < len(answers); r++ {
		for i, v := range answers[r].Values {
			if e := v - x.At(r, i); math.IsNaN(y.At(r, i)) {
				if rmse, count = rmse+e*e, count+1; math.Abs(e) <= 1.645*answers[r].Std[i] {
					covered++
				}
			}
		}
	}
	return math.Sqrt(rmse / count), covered / count
}

// rowwise is a third party's method and model: it has the required methods alone.
type rowwise func(row []float64) error

func (m rowwise) Fit(context.Context, method.Task) (method.Model, error) { return m, nil }
func (rowwise) Report() method.Report                                    { return method.Report{} }

func (m rowwise) Recover(_ context.Context, y mat.Matrix) (*mat.Dense, error) {
	x := mat.DenseCopyOf(y)
	for r := range x.RawMatrix().Rows {
		if err := m(x.RawRowView(r)); err != nil {
			return nil, err
		}
	}
	return x, nil
}
