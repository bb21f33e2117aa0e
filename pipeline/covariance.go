package pipeline

import (
	"context"
	"fmt"

	"github.com/graft-gsp/graft/internal/covary"
)

// Covariance learns a full covariance from both periods, gaps and all, with the draft as its prior. Nodes
// without values keep following their neighbours as the graph says. It does not apply under a
// degradation matrix or on the matrix-free path.
type Covariance struct{}

func (Covariance) rank() int { return 2 }

// startingRecipe gives the prior as many snapshots as half the nodes, where a sample covariance begins to be usable.
func startingRecipe(e Evidence, order int) covary.Recipe {
	return covary.Recipe{Order: order, Strength: max(1, float64(e.Graph.Len())/2), History: 0.5, Taper: 0.03}
}

// Refine implements Refiner, with moderate shrinkage. A pipeline tunes that instead.
func (c Covariance) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	return c.apply(ctx, e, d, startingRecipe(e, 0), 6)
}

func (Covariance) apply(ctx context.Context, e Evidence, d Draft, r covary.Recipe, passes int) (Draft, error) {
	l, err := newLearning(ctx, e, d)
	if l == nil {
		return d, err
	}
	if d, err = l.run(ctx, l.learner.Prior(0, 0), r, passes); err != nil {
		return Draft{}, err
	}
	d.Detail = describe(r, e)
	return d, nil
}

// run learns from a starting model by a fixed recipe.
func (l *learning) run(ctx context.Context, start covary.Model, r covary.Recipe, passes int) (Draft, error) {
	if err := l.expect(ctx, start, r.Order); err != nil {
		return Draft{}, err
	}
	if err := l.iterate(ctx, r, r.Order, passes-1); err != nil {
		return Draft{}, err
	}
	if err := l.limitNoise(r); err != nil {
		return Draft{}, err
	}
	return l.conclude(r)
}

func describe(r covary.Recipe, e Evidence) string {
	text := fmt.Sprintf("prior worth %.0f snapshots, taper %g, isolation %g", r.Strength, r.Taper, r.Isolation)
	if e.History != nil {
		text += fmt.Sprintf(", history weighted %g", r.History)
	}
	return text
}

// Tune implements Tunable.
func (c Covariance) Tune(ctx context.Context, v *Validation) error {
	const budget = 1e10
	s, err := newSearch(ctx, v)
	if s == nil {
		return err
	}
	passes := affordable(budget, s.cost(0), 2, 3)
	s.best, s.tries = startingRecipe(v.evidence, 0), affordable(10*budget, s.cost(0), 16, 40)
	s.finish = func(ctx context.Context, r covary.Recipe) (Draft, error) {
		return c.apply(ctx, v.evidence, v.draft, r, 2*passes)
	}
	return s.run(ctx, func(l *learning) covary.Model { return l.learner.Prior(0, 0) }, 0, passes, passes, s.shrinkageAxes())
}

// run makes some passes from a starting model and tunes the recipe, then does both again.
func (s *search) run(ctx context.Context, start func(*learning) covary.Model, order, first, second int, axes []axis) error {
	err := s.update(ctx, func(l *learning) error {
		if err := l.expect(ctx, start(l), order); err != nil {
			return err
		}
		return l.iterate(ctx, s.best, order, first-1)
	})
	if err == nil {
		err = s.descend(ctx, axes...)
	}
	if err == nil && second > 0 {
		if err = s.update(ctx, func(l *learning) error { return l.iterate(ctx, s.best, order, second) }); err == nil {
			err = s.descend(ctx, axes...)
		}
	}
	if degenerate(err) {
		return nil
	}
	return err
}
