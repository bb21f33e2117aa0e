package pipeline

import (
	"context"
	"slices"

	"github.com/graft-gsp/graft/internal/covary"
)

// Covariance learns a full covariance from both periods, gaps and all, with the draft as its prior. Nodes
// without values keep following their neighbours as the graph says. It does not apply under a
// degradation matrix or on the matrix-free path.
type Covariance struct{}

func (Covariance) rank() int { return 2 }

// Refine implements Refiner, with moderate shrinkage. A pipeline tunes that instead.
func (Covariance) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	r := startingRecipe(len(d.Mean), 0)
	return learn(ctx, e, d, course{recipes: slices.Repeat([]covary.Recipe{r}, 5)}, r)
}

// Tune implements Tunable.
func (Covariance) Tune(ctx context.Context, v *Validation) error {
	const budget = 1e10
	s, err := newSearch(ctx, v)
	if s == nil {
		return err
	}
	passes := affordable(budget, s.cost(0), 2, 4)
	s.best, s.tries = startingRecipe(len(v.draft.Mean), 0), affordable(10*budget, s.cost(0), 16, 40)
	return s.run(ctx, s.shrinkageAxes(), passes-1, passes)
}
