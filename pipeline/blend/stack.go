package blend

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/residual"
	"github.com/graft-gsp/graft/pipeline/method"
)

// stack learns how to combine the members, and writes the report.
func (v *validation) stack(ctx context.Context, runners []*runner) (p stacked, err error) {
	j := v.job
	p = stacked{Noise: v.noise, Bounds: v.bounds, Nodes: v.nodes, Ordered: !j.Task.Unordered}
	for _, r := range runners {
		p.Parts = append(p.Parts, r.part)
	}
	e, err := v.examples(ctx, runners, len(v.folds))
	if err != nil {
		return p, err
	}
	if p.Weights, err = e.byClass(ctx); err != nil {
		return p, err
	}
	sets := make([]residual.TrainingSet, len(v.folds))
	for k, fold := range v.folds {
		answers := make([]method.Answer, len(runners))
		for m, r := range runners {
			answers[m] = r.answers[k]
		}
		values := job.Hide(j.Current, fold)
		sets[k] = residual.TrainingSet{Recovery: p.combine(values, answers), Truth: j.Current, Nodes: standardise(j, nodestats.Measure(values))}
	}
	j.Report = j.OnOwnNodes(runners[0].Model.Report())
	v.describe(runners, e, p.Weights)
	if !v.NoCorrection {
		if p.Correction, err = v.correct(ctx, sets); err != nil {
			return p, err
		}
	}
	for _, set := range sets {
		v.bounds.Clamp(set.Estimate, dense.Matrix{})
	}
	p.Deviations, j.Report.ExpectedError, err = residual.LearnDeviations(ctx, sets, v.nodes, p.Ordered)
	return p, err
}

// correct learns the remaining errors. If that pays it returns the correction, and applies it to the sets.
func (v *validation) correct(ctx context.Context, sets []residual.TrainingSet) (*residual.Model, error) {
	settings := residual.Settings{Ordered: !v.job.Task.Unordered, Period: residual.NoPeriod, Trees: v.Trees, Absolute: v.Loss == Absolute}
	if v.Effort == Quick {
		settings.Trees = cmp.Or(v.Trees, budget.QuickRounds)
	}
	learnt, err := residual.Learn(ctx, sets, v.nodes, settings)
	if learnt == nil || err != nil {
		return nil, err
	}
	cells, corrected := 0.0, make([]dense.Matrix, len(sets))
	before, after := make([]float64, v.job.Current.Cols), make([]float64, v.job.Current.Cols)
	for k, set := range sets {
		heldOut := set
		heldOut.Estimate = set.Estimate.Clone()
		if err := learnt.CorrectHeldOut(ctx, heldOut); err != nil {
			return nil, err
		}
		corrected[k], cells = heldOut.Estimate, cells+float64(len(v.folds[k]))
		v.addLosses(before, set.Estimate, v.folds[k])
		v.addLosses(after, corrected[k], v.folds[k])
	}
	if !pays(floats.Sum(after), floats.Sum(before), cells) {
		v.job.Chose("correction", "off: no clear gain")
		return nil, nil
	}
	share := trust(crossval.PairedGain(after, before))
	for _, regression := range learnt.Regressions {
		regression.Scale(share)
	}
	clear(after)
	for k, set := range sets {
		dense.Scale(set.Estimate.Data, 1-share, set.Estimate.Data)
		dense.AddScaled(set.Estimate, share, corrected[k])
		v.addLosses(after, set.Estimate, v.folds[k])
	}
	v.job.Chose("correction", fmt.Sprintf("learnt the remaining errors with %d boosted trees, which saves %.1f%% of the held-out loss",
		len(learnt.Regressions[0].Trees), 100*(1-floats.Sum(after)/floats.Sum(before))))
	return learnt, nil
}

// trust returns how much of a correction that pays to apply, given its gain over the nodes. One that rests on a few
// nodes may not hold at others. Half of it keeps most of the gain if it does hold, for a quarter of the harm if not.
func trust(g crossval.Gain) float64 {
	const margin = 3 // standard errors
	if g.StandardError == 0 || g.Clear(0, margin) {
		return 1
	}
	return 0.5
}

// addLosses adds the loss at some cells to each node's.
func (v *validation) addLosses(byNode []float64, estimate dense.Matrix, cells []crossval.Cell) {
	for _, c := range cells {
		miss := math.Abs(v.bounds.Limit(estimate.At(c.Row, c.Column))-v.job.Current.At(c.Row, c.Column)) / v.nodes.Scale[c.Column]
		if v.Loss == Squared {
			miss *= miss
		}
		byNode[c.Column] += v.importance[c.Column] * miss
	}
}

// describe reports each member's weight, averaged over the held-out cells.
func (v *validation) describe(runners []*runner, e examples, weights [][]float64) {
	mean := make([]float64, len(runners))
	for _, class := range e.class {
		floats.AddScaled(mean, 1/float64(len(e.class)), weights[class])
	}
	var shares, rooted []string
	for k, r := range runners {
		if shares = append(shares, fmt.Sprintf("%s %.2f", r.Name, mean[k])); r.Root {
			rooted = append(rooted, r.Name)
		}
	}
	if len(rooted) > 0 {
		v.job.Chose("transform", "square roots, for "+strings.Join(rooted, ", "))
	}
	detail := "weights " + strings.Join(shares, ", ")
	if len(v.dropped) > 0 {
		detail += "; no gain from " + strings.Join(v.dropped, ", ")
	}
	v.job.Chose("blend", detail)
}
