package blend

import (
	"context"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/hint"
)

// The lead's rough share in a blend's work, and that of one member on one fold.
const leadShare, turnShare = 0.4, 0.025

// race returns the members that earn a place, the lead first, each fitted and with an answer for every fold.
func (v *validation) race(ctx context.Context, members []Member) ([]*runner, error) {
	ctx = hint.With(ctx, hint.Lead{Quick: v.Effort == Quick})
	runners := make([]*runner, len(members))
	for k, m := range members {
		if v.Effort == Quick {
			m.Method = approximate(m.Method)
		}
		runners[k] = &runner{Member: m, leads: k == 0, part: part{Root: v.Transform == SquareRoot}}
	}
	start := v.inRounds
	if v.Effort == Quick && len(runners) > 1 {
		start = v.allAtOnce
	}
	kept, err := start(ctx, runners)
	if err == nil {
		kept, err = v.survivors(ctx, kept, len(v.folds))
	}
	if err != nil {
		return nil, err
	}
	others := kept[1:]
	err = dense.Parallel(ctx, len(others), v.cost(len(others)), func(k int) error {
		_, err := v.fit(progress.Mute(ctx), others[k], nil)
		return err
	})
	if err != nil {
		return nil, err
	}
	return v.withRecall(ctx, kept, runners)
}

// inRounds drops losers as early as they can be told: before they are tried with roots, and before the later folds.
// The lead comes after the first round, and is told what it has to beat.
func (v *validation) inRounds(ctx context.Context, runners []*runner) ([]*runner, error) {
	lead, first := runners[0], v.firstRound()
	others, err := v.heat(ctx, lead, runners[1:], first)
	if err != nil {
		return nil, err
	}
	told := hint.From(ctx)
	if told.Rivals, err = v.rivalsOf(ctx, lead, others, first); err != nil {
		return nil, err
	}
	if err := v.fitLead(hint.With(ctx, told), lead); err != nil {
		return nil, err
	}
	if runners = append([]*runner{lead}, others...); first >= len(v.folds) {
		return runners, nil
	}
	return v.survivors(ctx, runners, first)
}

// allAtOnce fits the lead while the others answer the folds. None is tried both ways: with the lead on roots and
// the rest not, the weights make that choice.
func (v *validation) allAtOnce(ctx context.Context, runners []*runner) ([]*runner, error) {
	lead, before := runners[0], *v // the lead may leave fewer folds
	lead.Root = lead.Root || v.choosesTransform()
	return runners, dense.Parallel(ctx, 2, v.cost(2), func(k int) error {
		if k == 0 {
			return v.fitLead(ctx, lead)
		}
		return before.run(ctx, runners[1:], len(before.folds))
	})
}

func (v *validation) choosesTransform() bool {
	return v.Transform == ChooseTransform && v.job.Task.NoiseVariance == nil && skewed(v.job)
}

// firstRound returns how many folds hold enough cells to tell a useless member.
func (v *validation) firstRound() int {
	cells, nodes := 0, map[int]bool{}
	for k, fold := range v.folds {
		for _, c := range fold {
			nodes[c.Column] = true
		}
		if cells += len(fold); cells >= budget.FirstRoundCells && len(nodes) >= min(v.job.Graph.Len(), budget.FirstRoundNodes) {
			return k + 1
		}
	}
	return len(v.folds)
}

// heat runs the members but the lead on the first folds, and returns the first of them and those that add to it.
// It also chooses each one's transform. The lead, which is too dear to run twice, follows the first.
func (v *validation) heat(ctx context.Context, lead *runner, others []*runner, folds int) (_ []*runner, err error) {
	if !v.choosesTransform() {
		return v.survivors(ctx, others, folds)
	}
	first := lead
	if len(others) > 0 {
		first = others[0]
	}
	// The first is tried both ways while the rest run.
	rooted := first.rooted()
	if err := v.run(ctx, slices.Concat([]*runner{first, rooted}, others[min(1, len(others)):]), folds); err != nil {
		return nil, err
	}
	if err := v.keepBetter(ctx, first, rooted, folds); err != nil || len(others) == 0 {
		return nil, err
	}
	lead.Root = first.Root
	if others, err = v.survivors(ctx, others, folds); err != nil {
		return nil, err
	}
	var twins []*runner
	for _, r := range others[1:] {
		twins = append(twins, r.rooted())
	}
	err = v.run(ctx, twins, folds)
	for k := 0; k < len(twins) && err == nil; k++ {
		err = v.keepBetter(ctx, others[1+k], twins[k], folds)
	}
	return others, err
}

// survivors runs members on the leading folds, and returns the first and those that add to it.
func (v *validation) survivors(ctx context.Context, runners []*runner, folds int) ([]*runner, error) {
	if err := v.run(ctx, runners, folds); err != nil || len(runners) < 2 {
		return runners, err
	}
	return v.eliminate(ctx, runners, folds)
}

func (r *runner) rooted() *runner {
	return &runner{Member: r.Member, leads: r.leads, part: part{Root: true}}
}

// keepBetter replaces a member by its twin on roots, if that did clearly better on the leading folds: over the nodes
// and over stretches of time, since errors cluster in both.
func (v *validation) keepBetter(ctx context.Context, r, rooted *runner, folds int) error {
	const stretches, margin = 24, 1.1 // standard errors: a gain that rests on one group has exactly one
	e, err := v.examples(ctx, []*runner{r, rooted}, folds)
	if err != nil {
		return err
	}
	gains := func(groups int, groupOf func(crossval.Cell) int) bool {
		plain, roots := make([]float64, groups), make([]float64, groups)
		for k, c := range e.cells {
			plain[groupOf(c)] += e.lossAt(k, []float64{1, 0})
			roots[groupOf(c)] += e.lossAt(k, []float64{0, 1})
		}
		return crossval.PairedGain(roots, plain).Clear(0, margin)
	}
	rows, nodes := v.job.Current.Rows, v.job.Current.Cols
	byNode := nodes == 1 || gains(nodes, func(c crossval.Cell) int { return c.Column })
	if byNode && gains(stretches, func(c crossval.Cell) int { return c.Row * stretches / rows }) {
		*r = *rooted
	}
	return nil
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
