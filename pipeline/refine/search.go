package refine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/hint"
	"github.com/graft-gsp/graft/pipeline/refine/internal/covary"
	"github.com/graft-gsp/graft/wiener"
)

// search is a coordinate descent, for the hyperparameters that do best on a sample of the folds. Only the winner
// is scored on the whole of them.
type search struct {
	v        *Validation
	sample   sample
	folds    []*emState
	schedule schedule
	best     covary.Hyperparameters
	scores   map[covary.Hyperparameters]float64
	// tries is the number of candidates that may still be scored.
	tries int
	// winner is the best candidate of any round, and least its score.
	winner Candidate
	least  float64
	// lag is that score over the other members' in a blend. The stage gives up if the first is above mostLag.
	lag, mostLag float64
}

// newSearch returns nil where no covariance can be learnt.
func newSearch(ctx context.Context, v *Validation) (*search, error) {
	folds := v.Folds()
	s := &search{v: v, folds: make([]*emState, len(folds)), least: math.Inf(1), mostLag: math.Inf(1)}
	err := v.EachFold(ctx, func(k int) (err error) {
		s.folds[k], err = newEM(ctx, folds[k].Evidence, folds[k].Draft)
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

// quickTries are the start and two steps from it.
const quickTries = 3

// worthwhile is the share of its score that a step of the search must save for another like it to be taken.
const worthwhile = 0.01

// run lengthens the schedule by some passes and tunes the hyperparameters, once for each count, while that pays.
func (s *search) run(ctx context.Context, axes []axis, passes ...int) error {
	s.sample = newSample(s.v, s.cost(s.best.Order)/2) // a recovery is about half of a pass
	err := s.rounds(ctx, axes, passes)
	if s.winner.OnFold != nil && (err == nil || degenerate(err)) {
		_, err = s.v.TryCandidate(ctx, s.winner)
	}
	if degenerate(err) {
		return nil
	}
	return err
}

func (s *search) rounds(ctx context.Context, axes []axis, passes []int) error {
	incumbent, err := s.sample.incumbent(ctx)
	if err != nil {
		return err
	}
	before := s.sample.score(incumbent)
	for round, count := range passes {
		s.schedule.passes = slices.Concat(s.schedule.passes, slices.Repeat([]covary.Hyperparameters{s.best}, count))
		s.scores = map[covary.Hyperparameters]float64{}
		if err := s.v.EachFold(ctx, func(k int) error { return s.folds[k].follow(ctx, s.schedule) }); err != nil {
			return err
		}
		start, err := s.score(ctx, s.best)
		if err != nil {
			return err
		}
		if s.lag > 1+(s.mostLag-1)/math.Sqrt(float64(round+1)) { // each round leaves less to make up
			s.winner, s.v.passedOver = Candidate{}, fmt.Sprintf("off: the blend's other members do better; its held-out error is at least %.2g times theirs", s.lag)
			return nil
		}
		if round == 0 && start > before && s.lag > 0 {
			axes = axes[:min(1, len(axes))] // a blend has little to gain here, and the first axis matters most
		}
		if err := s.descend(ctx, axes...); err != nil {
			return err
		}
		if s.least > (1-worthwhile)*before {
			break
		}
		if before = s.least; round > 0 && s.scores[s.best] > (1-worthwhile)*start {
			axes = nil
		}
	}
	return nil
}

func (s *search) score(ctx context.Context, h covary.Hyperparameters) (float64, error) {
	if score, ok := s.scores[h]; ok {
		return score, nil
	}
	s.tries--
	c := s.candidate(h)
	m, err := s.sample.try(ctx, c.OnFold)
	score := s.sample.score(m)
	if degenerate(err) {
		score, err = math.Inf(1), nil
	}
	if s.scores[h] = score; score < s.least {
		s.winner, s.least, s.lag = c, score, s.sample.lag(m, hint.From(ctx).Rivals)
	}
	return score, err
}

// candidate returns what hyperparameters make of the passes so far. Later passes do not change it.
func (s *search) candidate(h covary.Hyperparameters) Candidate {
	taken, states := s.schedule, make([]emState, len(s.folds))
	for k, state := range s.folds {
		states[k] = *state
	}
	return Candidate{
		OnFold:  func(k int) (Draft, error) { return states[k].conclude(h, false) },
		OnAll:   func(ctx context.Context) (Draft, error) { return learn(ctx, s.v.Evidence(), s.v.Draft(), taken, h) },
		Settled: scheduled{taken, h},
	}
}

// degenerate tells that rounding has left a covariance indefinite, which rules out a candidate and no more.
func degenerate(err error) bool {
	return errors.Is(err, dense.ErrNotPositiveDefinite) || errors.Is(err, wiener.ErrInvalidPrior)
}

// An axis moves one hyperparameter a step up or down, and leaves it alone at the end of its range.
type axis func(h covary.Hyperparameters, up bool) covary.Hyperparameters

// descend follows each axis in turn for as long as the error falls by a margin that is worth a try.
func (s *search) descend(ctx context.Context, axes ...axis) error {
	const margin = 1e-3 // about the noise in the difference of two scores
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

// grid returns the axis that moves a setting between ascending points.
func grid(setting func(*covary.Hyperparameters) *float64, points ...float64) axis {
	return func(h covary.Hyperparameters, up bool) covary.Hyperparameters {
		value := setting(&h)
		now := *value
		for _, point := range points {
			if up && point > now {
				*value = point
				break
			}
			if !up && point < now {
				*value = point
			}
		}
		return h
	}
}

func strengthAxis(h covary.Hyperparameters, up bool) covary.Hyperparameters {
	if up {
		h.Strength = min(h.Strength*3, 1e5)
	} else {
		h.Strength = max(h.Strength/3, 1)
	}
	return h
}

// affordable returns how many steps of a cost fit a budget, within limits.
func affordable(budget, cost float64, least, most int) int {
	return int(min(max(budget/cost, float64(least)), float64(most)))
}
