package pipeline

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/covary"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/wiener"
)

// search looks for the recipe that does best on the folds, one setting at a time.
type search struct {
	v      *Validation
	folds  []*learning
	course course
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

// run lengthens the course by some passes and tunes the recipe, once for each count, while the stage shows promise.
func (s *search) run(ctx context.Context, axes []axis, passes ...int) error {
	const promising = 0.99
	if err := s.v.scoreStanding(ctx); err != nil {
		return err
	}
	for round, count := range passes {
		if round > 0 && s.v.best.score > promising*s.v.standing.score {
			break
		}
		s.course.recipes = slices.Concat(s.course.recipes, slices.Repeat([]covary.Recipe{s.best}, count))
		s.scores = map[covary.Recipe]float64{}
		err := s.v.eachFold(ctx, func(k int) error { return s.folds[k].follow(ctx, s.course) })
		if err == nil {
			err = s.descend(ctx, axes...)
		}
		if degenerate(err) {
			return nil
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *search) score(ctx context.Context, r covary.Recipe) (float64, error) {
	if score, ok := s.scores[r]; ok {
		return score, nil
	}
	s.tries--
	taken := s.course
	score, err := s.v.try(ctx,
		func(k int) (Draft, error) { return s.folds[k].conclude(r, false) },
		func(ctx context.Context) (Draft, error) { return learn(ctx, s.v.evidence, s.v.draft, taken, r) })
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
