package pipeline_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/model"
)

// mesh returns a square lattice, which has no weak link to cut, with gaps of 12 rows. Its signals drift along the
// lattice and follow a cycle, and each node has its own mean and scale, so no stationary model describes them.
func mesh(tb testing.TB, side, rows int) (pipeline.Task, *mat.Dense) {
	tb.Helper()
	n, rng := side*side, rand.New(rand.NewPCG(1, 1))
	nodes, links := make([]string, n), []gsp.Link{}
	for i := range n {
		if nodes[i] = fmt.Sprint("n", i); i%side > 0 {
			links = append(links, gsp.Link{From: i - 1, To: i, Weight: 1})
		}
		if i >= side {
			links = append(links, gsp.Link{From: i - side, To: i, Weight: 1})
		}
	}
	g, err := gsp.NewIndexedGraph(nodes, links)
	require.NoError(tb, err)
	truth, state := mat.NewDense(rows, n, nil), make([]float64, n)
	for r := -20; r < rows; r++ {
		next := make([]float64, n)
		for i := range n {
			next[i] += 0.5*state[i] + 0.45*state[i-min(1, i%side)]
			shock := rng.NormFloat64()
			next[i] += shock
			for k := range g.Neighbours(i) {
				next[k] += 0.7 * shock
			}
		}
		if state = next; r >= 0 {
			truth.SetRow(r, state)
		}
	}
	for i := range n {
		mean, scale, lag := 5*rng.NormFloat64(), math.Exp(0.3*rng.NormFloat64()), rng.Float64()
		for r := range rows {
			truth.Set(r, i, mean+scale*(truth.At(r, i)+3*math.Sin(2*math.Pi*float64(r)/24+lag)+0.2*rng.NormFloat64()))
		}
	}
	order := rng.Perm(n * (rows/12 + 2))
	return pipeline.Task{Graph: g, Current: blanked(truth, func(r, i int) bool { return order[(r+i%12)/12*n+i]%4 == 0 })}, truth
}

func inPatches(t *testing.T, spec string, task pipeline.Task, core int) *pipeline.Fitted {
	t.Helper()
	fitted, err := pipeline.InPatches(methodOf(t, spec), core).Fit(t.Context(), task)
	require.NoError(t, err)
	return model.Of(task, fitted)
}

func TestPatchesOfAMeshAreAsAccurateAsOneFit(t *testing.T) {
	fixture.Long(t)
	task, truth := mesh(t, 8, 240)
	model, whole := inPatches(t, "auto", task, 16), recoverWith(t, "auto", task)
	require.Contains(t, choice(model, "patches"), "typical patch")
	p, err := model.Posterior(t.Context(), task.Current)
	require.NoError(t, err)
	rmse := gapError(task, truth, p.Mean)
	assert.Less(t, rmse, 1.08*gapError(task, truth, whole))
	assert.InDelta(t, 0.885, coverage(task, truth, p.Mean, p.Std), 0.085)
	assert.InEpsilon(t, rmse, model.Report().ExpectedError, 0.3)

	// A seam between patches would show in a line of the lattice.
	for line := range 8 {
		for _, on := range []func(i int) bool{func(i int) bool { return i%8 == line }, func(i int) bool { return i/8 == line }} {
			elsewhere := blanked(truth, func(_, i int) bool { return !on(i) })
			assert.Less(t, gapError(task, elsewhere, p.Mean), 1.2*gapError(task, elsewhere, whole), "line %d", line)
		}
	}
}

func TestPatchesDoNotDependOnTheNumberOfThreads(t *testing.T) {
	task, _ := mesh(t, 6, 72)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	alone := inPatches(t, "auto", task, 9)
	require.Contains(t, choice(alone, "patches"), "typical patch")
	runtime.GOMAXPROCS(3)
	assert.Equal(t, saved(t, alone), saved(t, inPatches(t, "auto", task, 9)))
}

func TestPatchesStepAsideOnStationarySignals(t *testing.T) {
	fixture.Long(t)
	c := draw(t, 1, dropouts, func(s *bench.Synthetic) { s.Nodes, s.HistoryRows, s.CurrentRows = 60, 40, 30 })
	assert.Contains(t, choice(inPatches(t, "auto", c.Task, 15), "patches"), "off")
}

// BenchmarkMesh compares patches with one dense fit, on either side of the size at which patches take over.
func BenchmarkMesh(b *testing.B) {
	for _, side := range []int{20, 21, 32, 46} {
		for _, path := range []string{"auto", "dense"} {
			if path == "dense" && (side == 20 || side > 32) {
				continue
			}
			b.Run(fmt.Sprintf("nodes=%d/path=%s", side*side, path), func(b *testing.B) {
				task, truth := mesh(b, side, 500)
				var recovered *mat.Dense
				for b.Loop() {
					recovered = recoverWith(b, "auto:path="+path, task)
				}
				b.ReportMetric(gapError(task, truth, recovered), "rmse")
			})
		}
	}
}
