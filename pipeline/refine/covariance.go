package refine

import (
	"context"
	"slices"

	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/hint"
	"github.com/graft-gsp/graft/pipeline/refine/internal/covary"
)

// Covariance learns a full covariance from both periods, gaps and all, by expectation-maximisation, shrunk towards
// the draft's: Σ = (n·S + k·Σ₀)/(n + k), for a tapered sample covariance S of n snapshots and k PriorSnapshots.
// Nodes without values keep following their neighbours as the graph says.
type Covariance struct{ Shrinkage }

// Name implements Named.
func (Covariance) Name() string { return "covariance" }

// Needs implements Conditional.
func (Covariance) Needs() Needs { return Needs{DirectObservations: true, DensePath: true} }

// Phase implements Phased.
func (Covariance) Phase() Phase { return PhaseCovariance }

// Refine implements Refiner, with moderate shrinkage where none is set. A pipeline tunes that instead.
func (c Covariance) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	if ok, err := e.Admits(c, d); !ok {
		return d, err
	}
	h := c.start(len(d.Mean), 0)
	return learn(ctx, e, d, schedule{passes: slices.Repeat([]covary.Hyperparameters{h}, 5)}, h)
}

// Tune implements Tunable.
func (c Covariance) Tune(ctx context.Context, v *Validation) error {
	s, err := newSearch(ctx, v)
	if s == nil {
		return err
	}
	passes := affordable(budget.CovariancePasses, s.cost(0), 2, 4)
	s.best, s.tries = c.start(len(v.Draft().Mean), 0), affordable(budget.CovarianceSearch, s.cost(0), 6, 24)
	if hint.From(ctx).Quick {
		s.tries = quickTries
		return s.run(ctx, c.axes(v.Evidence()), 1)
	}
	return s.run(ctx, c.axes(v.Evidence()), passes-1, passes)
}
