package pipeline

import (
	"context"
	"errors"
	"math"

	"github.com/graft-gsp/graft/internal/covary"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/markov"
	"github.com/graft-gsp/graft/wiener"
)

// learning is the state of expectation-maximisation on one body of evidence. Covariance and Temporal share it.
type learning struct {
	evidence   Evidence
	draft      Draft
	learner    *covary.Learner
	statistics covary.Statistics
}

// newLearning takes the draft as the prior. It returns nil where no covariance can be learnt.
func newLearning(ctx context.Context, e Evidence, d Draft) (*learning, error) {
	if err := e.check(d); err != nil || e.MatrixFree || e.Degradation != nil {
		return nil, err
	}
	covariance, err := e.totalCovariance(ctx, d)
	if err != nil || covariance.Rows == 0 {
		return nil, err
	}
	for i, variance := range markov.Diagonal(covariance) {
		if !(variance > 0) {
			return nil, nil
		}
		covariance.Set(i, i, variance*(1+1e-8)) // a noise-free prior may be singular
	}
	mean := d.Mean
	if gaussian, ok := d.Prior.(wiener.Gaussian); ok && len(gaussian.Mean) == len(mean) {
		mean = gaussian.Mean
	}
	learner, err := covary.NewLearner(dense.Of(e.History), dense.Of(e.Current), mean, covariance)
	if err != nil {
		return nil, err
	}
	return &learning{evidence: e, draft: d, learner: learner}, nil
}

// expect updates the statistics, up to an order, under a model.
func (l *learning) expect(ctx context.Context, m covary.Model, order int) (err error) {
	l.statistics, err = l.learner.Expect(ctx, m, order)
	return err
}

// iterate makes that many passes under a recipe.
func (l *learning) iterate(ctx context.Context, r covary.Recipe, order, passes int) error {
	for range passes {
		if err := l.expect(ctx, l.learner.Maximise(l.statistics, r), order); err != nil {
			return err
		}
	}
	return nil
}

// conclude returns the draft that a recipe makes of the statistics so far.
func (l *learning) conclude(r covary.Recipe) (Draft, error) {
	m := l.learner.Extend(l.learner.Maximise(l.statistics, r))
	lags, innovation, err := m.Autoregression()
	if err != nil {
		return Draft{}, err
	}
	d := l.draft
	d.Mean = m.Mean
	if r.Order > 0 {
		d.Prior = wiener.Autoregressive{Mean: m.Mean, Lags: lags.Dense(), Innovation: innovation.Sym(), Initial: m.At(0).Clone().Sym()}
		return d, nil
	}
	// The covariance is that of readings: the signal's is what remains without the noise.
	innovation.AddDiagonal(-d.NoiseVariance)
	d.Prior = wiener.Gaussian{Mean: m.Mean, Covariance: innovation.Sym()}
	return d, nil
}

// limitNoise lowers the draft's noise variance to what the learnt covariance can contain.
func (l *learning) limitNoise(r covary.Recipe) error {
	m := l.learner.Extend(l.learner.Maximise(l.statistics, r))
	lags, innovation, err := m.Autoregression()
	if err != nil {
		return err
	}
	chain, err := markov.NewChain(lags, innovation, m.At(0))
	if err != nil {
		return err
	}
	limit := 0.8 * chain.NoiseLimit()
	if l.evidence.NoiseVariance != nil {
		limit = 2 * chain.NoiseLimit() // sampling error understates the least eigenvalue
	}
	l.draft.NoiseVariance = min(l.draft.NoiseVariance, limit)
	return nil
}

// search looks for the recipe that does best on the folds, one setting at a time.
type search struct {
	v     *Validation
	folds []*learning
	// finish applies a recipe to all the evidence.
	finish func(context.Context, covary.Recipe) (Draft, error)
	best   covary.Recipe
	scores map[covary.Recipe]float64
	// tries is the number of candidates that may still be scored.
	tries int
}

// newSearch returns nil where no covariance can be learnt.
func newSearch(ctx context.Context, v *Validation) (*search, error) {
	s := &search{v: v, folds: make([]*learning, len(v.folds))}
	err := v.eachFold(ctx, func(k int) (err error) {
		s.folds[k], err = newLearning(ctx, v.folds[k].evidence, v.folds[k].draft)
		return err
	})
	for _, l := range s.folds {
		if l == nil {
			return nil, err
		}
	}
	return s, err
}

// cost estimates the operations of one pass over all folds.
func (s *search) cost(order int) float64 {
	return float64(len(s.folds)) * s.folds[0].learner.Cost(order)
}

// update works on every fold's statistics, which outdates the scores.
func (s *search) update(ctx context.Context, work func(*learning) error) error {
	s.scores = map[covary.Recipe]float64{}
	return s.v.eachFold(ctx, func(k int) error { return work(s.folds[k]) })
}

func (s *search) score(ctx context.Context, r covary.Recipe) (float64, error) {
	if score, ok := s.scores[r]; ok {
		return score, nil
	}
	s.tries--
	score, err := s.v.try(ctx,
		func(k int) (Draft, error) {
			quiet := *s.folds[k]
			quiet.draft.NoiseVariance = 0 // the noise has no bearing on gaps
			return quiet.conclude(r)
		},
		func(ctx context.Context) (Draft, error) { return s.finish(ctx, r) })
	if degenerate(err) {
		score, err = math.Inf(1), nil
	}
	s.scores[r] = score
	return score, err
}

// degenerate tells that rounding has left a covariance indefinite, which rules out a candidate and no more.
func degenerate(err error) bool {
	return errors.Is(err, dense.ErrNotPositiveDefinite) || errors.Is(err, wiener.ErrInvalidPrior)
}

// An axis moves one setting of a recipe a step up or down, and leaves it alone at the end of its range.
type axis func(r covary.Recipe, up bool) covary.Recipe

// descend follows each axis in turn for as long as the error falls by a margin that is worth a try.
func (s *search) descend(ctx context.Context, axes ...axis) error {
	const margin = 1e-3
	best, err := s.score(ctx, s.best)
	if err != nil {
		return err
	}
	for _, move := range axes {
		start := s.best
		for _, up := range []bool{true, false} {
			for s.tries > 0 {
				next := move(s.best, up)
				score, err := s.score(ctx, next)
				if err != nil {
					return err
				}
				if score >= best {
					break
				}
				small := score > best*(1-margin)
				if s.best, best = next, score; small {
					break
				}
			}
			if s.best != start {
				break
			}
		}
	}
	return nil
}

// ladder returns the axis that moves a setting between ascending rungs.
func ladder(setting func(*covary.Recipe) *float64, rungs ...float64) axis {
	return func(r covary.Recipe, up bool) covary.Recipe {
		value := setting(&r)
		now := *value
		for _, rung := range rungs {
			if up && rung > now {
				*value = rung
				break
			}
			if !up && rung < now {
				*value = rung
			}
		}
		return r
	}
}

func strengthAxis(r covary.Recipe, up bool) covary.Recipe {
	if up {
		r.Strength = min(r.Strength*3, 1e5)
	} else {
		r.Strength = max(r.Strength/3, 1)
	}
	return r
}

func (s *search) shrinkageAxes() []axis {
	axes := []axis{
		strengthAxis,
		ladder(func(r *covary.Recipe) *float64 { return &r.Taper }, 0, 0.03, 0.1, 0.25, 0.5, 1, 2, 3, 4),
		ladder(func(r *covary.Recipe) *float64 { return &r.Isolation }, 0, 0.01, 0.03, 0.1, 0.25, 0.5, 0.8),
	}
	if s.v.evidence.History == nil {
		return axes
	}
	return append(axes, ladder(func(r *covary.Recipe) *float64 { return &r.History }, 0.001, 0.03, 0.15, 0.5, 1))
}

// affordable returns how many steps of a cost fit a budget, within limits.
func affordable(budget, cost float64, least, most int) int {
	return int(min(max(budget/cost, float64(least)), float64(most)))
}
