package pipeline

import (
	"context"
	"math"

	"github.com/graft-gsp/graft/internal/covary"
	"github.com/graft-gsp/graft/internal/dense"
)

// maxOrder is the most time steps that Temporal looks back.
const maxOrder = 3

// Temporal learns how every node depends on the recent past of all nodes, with the draft as its prior, so
// that a gap is also filled from before and after it. It does not apply to unordered rows, under a
// degradation matrix or on the matrix-free path.
type Temporal struct{}

func (Temporal) rank() int { return 3 }

// Refine implements Refiner, with one lag and moderate shrinkage. A pipeline tunes those instead.
func (Temporal) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	if err := e.check(d); err != nil || e.Unordered || e.Degradation != nil {
		return d, err
	}
	r := startingRecipe(len(d.Mean), 1)
	return learn(ctx, e, d, course{1, persistence(e, d.Mean), []covary.Recipe{r, r}}, r)
}

// Tune implements Tunable.
func (Temporal) Tune(ctx context.Context, v *Validation) error {
	const budget = 2e10
	e := v.evidence
	if e.Unordered || e.MatrixFree || e.Degradation != nil {
		return nil
	}
	correlation := persistence(e, v.draft.Mean)
	if correlation == 0 {
		return nil
	}
	s, err := newSearch(ctx, v)
	if s == nil {
		return err
	}
	order := maxOrder
	for order > 1 && s.cost(order) > budget/2 {
		order--
	}
	s.course = course{order: order, persistence: correlation}
	s.best, s.tries = startingRecipe(len(v.draft.Mean), 1), affordable(4*budget, s.cost(order), 10, 40)
	orders := func(r covary.Recipe, up bool) covary.Recipe {
		if up {
			r.Order = min(r.Order+1, order)
		} else {
			r.Order = max(r.Order-1, 1)
		}
		return r
	}
	axes := append(s.shrinkageAxes(), orders)
	if s.cost(order) > budget/2 {
		return s.run(ctx, axes, 0)
	}
	return s.run(ctx, axes, 0, affordable(budget/2, s.cost(order), 1, 2))
}

// persistence returns the nodes' average correlation with their own previous value, or zero if chance explains it.
func persistence(e Evidence, mean []float64) float64 {
	const most = 0.99
	n := len(mean)
	products, squares, pairs := make([]float64, n), make([]float64, n), make([]float64, n)
	for _, values := range []dense.Matrix{dense.Of(e.History), dense.Of(e.Current)} {
		for r := 1; r < values.Rows; r++ {
			before := values.Row(r - 1)
			for i, v := range values.Row(r) {
				if a, b := before[i]-mean[i], v-mean[i]; !math.IsNaN(a + b) {
					products[i], squares[i], pairs[i] = products[i]+a*b, squares[i]+(a*a+b*b)/2, pairs[i]+1
				}
			}
		}
	}
	var sum, count, longest float64
	for i, square := range squares {
		if square > 0 {
			sum, count, longest = sum+pairs[i]*products[i]/square, count+pairs[i], max(longest, pairs[i])
		}
	}
	// Nodes move together, so they are taken to hold only a few series' worth of information.
	if count == 0 || math.Abs(sum/count) < 1.5/math.Sqrt(longest) {
		return 0
	}
	return min(max(sum/count, -most), most)
}
