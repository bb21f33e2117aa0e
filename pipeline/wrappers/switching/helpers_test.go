package switching_test

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/wrappers/switching"
)

const noise = 0.003

func edge(from, to int, weight float64) gsp.Edge {
	return gsp.Edge{Source: strconv.Itoa(from), Target: strconv.Itoa(to), Weight: weight}
}

func change(row, from, to int, weight float64) method.Change {
	return method.Change{Row: row, Edge: edge(from, to, weight)}
}

// mesh returns a lattice that lacks every third upright edge. Its weights are 1, 1.5 or 2.
func mesh(tb testing.TB, width, height int) *gsp.Graph {
	tb.Helper()
	var nodes []string
	var edges []gsp.Edge
	for i := range width * height {
		if nodes = append(nodes, strconv.Itoa(i)); (i+1)%width > 0 {
			edges = append(edges, edge(i, i+1, 1+float64(i%3)/2))
		}
		if i+width < width*height && (i+i/width)%3 != 2 {
			edges = append(edges, edge(i, i+width, 1+float64(i%2)))
		}
	}
	g, err := gsp.NewGraph(nodes, edges)
	require.NoError(tb, err)
	return g
}

// changed returns a graph with an edge's weight set.
func changed(tb testing.TB, g *gsp.Graph, e gsp.Edge) *gsp.Graph {
	tb.Helper()
	var edges []gsp.Edge
	for _, other := range g.Edges() {
		if (other.Source != e.Source || other.Target != e.Target) && (other.Source != e.Target || other.Target != e.Source) {
			edges = append(edges, other)
		}
	}
	if e.Weight > 0 {
		edges = append(edges, e)
	}
	g, err := gsp.NewGraph(g.Nodes(), edges)
	require.NoError(tb, err)
	return g
}

// world is a linear flow from node 0 to loads that follow a daily cycle and wander. Every second node lacks a meter
// in the present. It is solved with gonum, and shares no code with the wrapper.
type world struct {
	method.Task
	truth *mat.Dense
}

// simulate counts the rows of the changes from the history's first, and logs them all. load, if set, alters a load.
func simulate(tb testing.TB, g *gsp.Graph, past, rows int, load func(r, i int, v float64) float64, changes ...method.Change) world {
	tb.Helper()
	n, rng := g.Len(), rand.New(rand.NewPCG(1, uint64(rows)))
	w, all, read := world{Task: method.Task{HistoryGraph: g}}, mat.NewDense(past+rows, n, nil), mat.NewDense(past+rows, n, nil)
	size, wander, loads := make([]float64, n), make([]float64, n), mat.NewVecDense(n, nil)
	for i := range size {
		size[i] = 0.5 + rng.Float64()
	}
	var factor mat.Cholesky
	var logs [2][]method.Change
	for r := range past + rows {
		moved := r == 0
		for _, c := range changes {
			if period := min(1, r/max(1, past)); c.Row == r {
				g, moved = changed(tb, g, c.Edge), true
				logs[period] = append(logs[period], method.Change{Row: r - period*past, Edge: c.Edge})
			}
		}
		if moved {
			l := g.Laplacian()
			l.SetSym(0, 0, 1e12)
			require.True(tb, factor.Factorize(l))
		}
		if r == past {
			w.Graph = g
		}
		for i := 1; i < n; i++ {
			wander[i] = 0.9*wander[i] + 0.03*rng.NormFloat64()
			v := -size[i] * (1 + 0.3*math.Sin(float64(r)*math.Pi/12) + wander[i]) * 30 / float64(n)
			if load != nil {
				v = load(r, i, v)
			}
			loads.SetVec(i, v)
		}
		_ = factor.SolveVecTo(all.RowView(r).(*mat.VecDense), loads) // it only warns of the huge weight that holds node 0
		for i := range n {
			if read.Set(r, i, all.At(r, i)+noise*rng.NormFloat64()); r >= past && i%2 == 1 {
				read.Set(r, i, math.NaN())
			}
		}
	}
	axis := &gsp.TimeAxis{Step: time.Hour, Start: time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)}
	for r := range past + rows {
		axis.Positions = append(axis.Positions, float64(r))
	}
	w.History, w.Current, w.truth = mat.DenseCopyOf(read.Slice(0, past, 0, n)), mat.DenseCopyOf(read.Slice(past, past+rows, 0, n)), mat.DenseCopyOf(all.Slice(past, past+rows, 0, n))
	w.HistoryTime, w.Time = axis.Slice(0, past), axis.Slice(past, past+rows)
	w.HistoryExtra, w.Extra = w.HistoryExtra.WithLog(logs[0]), w.Extra.WithLog(logs[1])
	return w
}

func (w world) unlogged() world {
	w.Extra = nil
	return w
}

// rows returns the world of some of the current rows.
func (w world) rows(first, end int) world {
	var list []int
	for r := first; r < end; r++ {
		list = append(list, r)
	}
	w.Task, w.truth = w.SelectRows(list, nil), mat.DenseCopyOf(w.truth.Slice(first, end, 0, w.Graph.Len()))
	return w
}

// forecaster is a quick method that starts from a forecast.
func forecaster(tb testing.TB) method.Method {
	tb.Helper()
	m, err := pipeline.New().Refiners(pipeline.Covariance{}).Build()
	require.NoError(tb, err)
	return m
}

func fit(tb testing.TB, w switching.Wrapper, task method.Task) *model.Fitted {
	tb.Helper()
	m, err := w.Wrap(forecaster(tb)).Fit(tb.Context(), task)
	require.NoError(tb, err)
	return model.Of(task, m)
}

// score returns the RMSE at the gaps, and the share of them that the 90% intervals hold.
func (w world) score(tb testing.TB, m method.Model) (rmse, held float64) {
	tb.Helper()
	a, err := method.Fill(tb.Context(), m, method.Query{Rows: w.Rows(), Std: true})
	require.NoError(tb, err)
	rows, nodes := w.truth.Dims()
	count := 0.0
	for r := range rows {
		for i := range nodes {
			if miss := a.Mean.At(r, i) - w.truth.At(r, i); math.IsNaN(w.Current.At(r, i)) {
				if rmse, count = rmse+miss*miss, count+1; math.Abs(miss) < 1.645*a.Std.At(r, i) {
					held++
				}
			}
		}
	}
	return math.Sqrt(rmse / count), held / count
}

func (w world) rmse(tb testing.TB, m method.Model) float64 {
	tb.Helper()
	rmse, _ := w.score(tb, m)
	return rmse
}

// found returns the changes that are likelier than not.
func (w world) found(tb testing.TB, m method.Model) (changes []method.Change) {
	tb.Helper()
	findings, err := switching.Find(tb.Context(), m, w.Rows())
	require.NoError(tb, err)
	for _, f := range findings {
		for _, e := range f.Edges {
			if e.Probability > 0.5 {
				changes = append(changes, method.Change{Row: f.Row, Edge: e.Edge})
			}
		}
	}
	return changes
}
