package blend

import (
	"context"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/hint"
)

// The lead's rough share in a blend's work, and that of one member on one fold.
const leadShare, turnShare = 0.4, 0.025

// race returns the members that earn a place, the lead first, each fitted and with an answer for every fold.
// Losers are dropped as early as they can be told: before they are tried with roots, and before the later folds.
// The lead comes after the first round, and is told what it has to beat.
func (v *validation) race(ctx context.Context, members []Member) ([]*runner, error) {
	ctx = hint.With(ctx, hint.Lead{Quick: v.Effort == Quick})
	runners := make([]*runner, len(members))
	for k, m := range members {
		if v.Effort == Quick {
			m.Method = approximate(m.Method)
		}
		runners[k] = &runner{Member: m, leads: k == 0, part: part{Root: v.Transform == SquareRoot}}
	}
	lead, first := runners[0], v.firstRound()
	others, err := v.heat(ctx, lead, runners[1:], first)
	if err != nil {
		return nil, err
	}
	rivals, err := v.rivalsOf(ctx, lead, others, first)
	if err != nil {
		return nil, err
	}
	leading, finish := progress.Step(hint.With(ctx, hint.Lead{Quick: v.Effort == Quick, Rivals: rivals}), leadShare)
	err = v.fitLead(leading, lead)
	if finish(); err != nil {
		return nil, err
	}
	for _, folds := range slices.Compact([]int{min(first, len(v.folds)), len(v.folds)}) {
		if err := v.run(ctx, others, folds); err != nil {
			return nil, err
		}
		if runners, err = v.eliminate(ctx, append([]*runner{lead}, others...), folds); err != nil {
			return nil, err
		}
		others = runners[1:]
	}
	return runners, dense.Parallel(ctx, len(others), v.cost(len(others)), func(k int) error {
		_, err := v.fit(progress.Mute(ctx), others[k], nil)
		return err
	})
}

// firstRound returns how many folds hold enough cells to tell a useless member. It is even where it can be, as
// the number of folds is.
func (v *validation) firstRound() int {
	cells, nodes := 0, map[int]bool{}
	for k, fold := range v.folds {
		for _, c := range fold {
			nodes[c.Column] = true
		}
		if cells += len(fold); k%2 == 1 && cells >= budget.FirstRoundCells && 2*len(nodes) >= min(v.job.Graph.Len(), budget.HeldOutNodes) {
			return k + 1
		}
	}
	return len(v.folds)
}

// heat runs the members but the lead on the first folds, and returns those that add to each other. It also
// chooses every member's transform.
func (v *validation) heat(ctx context.Context, lead *runner, others []*runner, folds int) (_ []*runner, err error) {
	if err := v.run(ctx, others, folds); err != nil {
		return nil, err
	}
	if len(others) > 1 {
		if others, err = v.eliminate(ctx, others, folds); err != nil {
			return nil, err
		}
	}
	if v.Transform != ChooseTransform || v.job.Task.NoiseVariance != nil || !skewed(v.job) {
		return others, nil
	}
	tried := others
	if len(tried) == 0 {
		tried = []*runner{lead}
	}
	lead.Root, err = v.chooseTransforms(ctx, tried, folds)
	return others, err
}

// chooseTransforms tries members with and without roots, and reports whether the best of them takes roots.
func (v *validation) chooseTransforms(ctx context.Context, tried []*runner, folds int) (best bool, err error) {
	rooted := make([]*runner, len(tried))
	for k, r := range tried {
		rooted[k] = &runner{Member: r.Member, leads: r.leads, part: part{Root: true}}
	}
	if err := v.run(ctx, slices.Concat(tried, rooted), folds); err != nil {
		return false, err
	}
	least := math.Inf(1)
	for k, r := range tried {
		e, err := v.examples(ctx, []*runner{r, rooted[k]}, folds)
		if err != nil {
			return false, err
		}
		losses := e.losses()
		if losses[1] < losses[0] {
			*r = *rooted[k]
		}
		if loss := slices.Min(losses); loss < least {
			least, best = loss, r.Root
		}
	}
	return best, nil
}

// rivalsOf returns the other members' weighted mean on the first folds, in the lead's units.
func (v *validation) rivalsOf(ctx context.Context, lead *runner, others []*runner, folds int) ([][]hint.Rival, error) {
	if len(others) == 0 {
		return nil, nil
	}
	e, err := v.examples(ctx, others, folds)
	if err != nil {
		return nil, err
	}
	weights, err := e.fit(ctx, make([]bool, len(others)))
	if err != nil {
		return nil, err
	}
	rivals := make([][]hint.Rival, folds)
	for k := range rivals {
		for _, c := range v.folds[k] {
			rival := hint.Rival{Value: v.job.Current.At(c.Row, c.Column)}
			for m, r := range others {
				rival.Estimate += weights[m] * r.answers[k].Mean.At(c.Row, c.Column)
			}
			if lead.Root {
				rival = hint.Rival{Estimate: root(rival.Estimate), Value: root(rival.Value)}
			}
			rivals[k] = append(rivals[k], rival)
		}
	}
	return rivals, nil
}
