// Package suite benchmarks a stage or a whole method in one call, on the problems that the built-in ones
// are measured on:
//
//	func BenchmarkMine(b *testing.B) { suite.Ratio(b, Mine{}) }
//
// Each call runs a sub-benchmark for each size, named key=value for benchstat, and reports allocations and
// an error metric, for which lower is better. Problems are seeded, and are drawn outside the timed loop.
// With -short only the smallest size runs.
package suite

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline"
)

const seed = 1

// Method times Fit and Recover on sensor graphs with a tenth of their nodes replaced, from the paper's
// size to one beyond the dense path. A graph's eigendecomposition is computed once and shared, so it is not
// in the time. The metric "mse" is over all nodes, and "mse/oracle" is its ratio to the least possible.
func Method(b *testing.B, method pipeline.Method) {
	b.Helper()
	for _, size := range sizes([]struct{ nodes, history, current int }{{100, 2000, 1000}, {500, 1000, 200}, {5000, 50, 20}}) {
		b.Run(fmt.Sprintf("nodes=%d", size.nodes), func(b *testing.B) {
			scenario := bench.NewSynthetic("suite")
			scenario.Nodes, scenario.HistoryRows, scenario.CurrentRows = size.nodes, size.history, size.current
			scenario.Change = graphgen.NodeChange{Size: size.nodes / 10}
			c, err := scenario.Draw(b.Context(), seed)
			check(b, err)
			recoverWith := func(m pipeline.Method) *mat.Dense {
				model, err := m.Fit(b.Context(), c.Task)
				check(b, err)
				recovered, err := model.Recover(b.Context(), c.Task.Current)
				check(b, err)
				return recovered
			}
			var recovered *mat.Dense
			b.ReportAllocs()
			for b.Loop() {
				recovered = recoverWith(method)
			}
			mse := meanSquaredError(b, recovered, c.Truth)
			b.ReportMetric(mse, "mse")
			b.ReportMetric(mse/meanSquaredError(b, recoverWith(c.Oracle), c.Truth), "mse/oracle")
		})
	}
}

func meanSquaredError(b *testing.B, estimate, truth *mat.Dense) float64 {
	b.Helper()
	got, want := dense.Of(estimate), dense.Of(truth)
	if got.Rows != want.Rows || got.Cols != want.Cols {
		b.Fatalf("the estimate is %d by %d, not %d by %d", got.Rows, got.Cols, want.Rows, want.Cols)
	}
	sum := 0.0
	for i := range want.Rows {
		distance := floats.Distance(got.Row(i), want.Row(i), 2)
		sum += distance * distance
	}
	return sum / float64(want.Rows*want.Cols)
}

// relativeError is |got - want| / |want|.
func relativeError(got, want []float64) float64 {
	return floats.Distance(got, want, 2) / floats.Norm(want, 2)
}

func sizes[T any](ascending []T) []T {
	if testing.Short() {
		return ascending[:1]
	}
	return ascending
}

func newRand() *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func check(b *testing.B, err error) {
	if err != nil {
		b.Helper()
		b.Fatal(err)
	}
}
