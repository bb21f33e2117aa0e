package pipeline

import (
	"context"
	"fmt"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/levels"
	"github.com/graft-gsp/graft/internal/residual"
)

// Outliers keeps a spike at one node from spreading into the gaps of others: values far outside the rest
// of their snapshot are pulled in before recovery. Their own estimates keep the spike. In a pipeline it also
// keeps wild values from dominating what any stage learns. It does not apply under a degradation matrix.
type Outliers struct{}

func (Outliers) rank() int { return 4 }

// clipping is Outliers at a limit, in deviations.
type clipping float64

const widestClip clipping = 5

// Refine implements Refiner, with a limit of five deviations.
func (Outliers) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	return widestClip.Refine(ctx, e, d)
}

// Tune implements Tunable.
func (Outliers) Tune(ctx context.Context, v *Validation) error {
	if v.evidence.Degradation != nil {
		return nil
	}
	clip := residual.Clip{Nodes: standardise(v.evidence, v.draft), Limit: float64(widestClip)}
	if _, found := clip.Apply(dense.Of(v.evidence.Current)); !found {
		return nil
	}
	if err := v.scoreStanding(ctx); err != nil {
		return err
	}
	last := v.standing.score
	for _, limit := range []clipping{widestClip, 3, 2} {
		score, err := v.Try(ctx, limit)
		if err != nil || score >= last {
			return err
		}
		last = score
	}
	return nil
}

func (c clipping) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	if err := e.check(d); err != nil || e.Degradation != nil {
		return d, err
	}
	d.Detail = fmt.Sprintf("limited to %g deviations", float64(c))
	return amend(ctx, e, d, func(a *amended) { a.clip = &residual.Clip{Nodes: standardise(e, d), Limit: float64(c)} })
}

// tameWildValues keeps a few wild values from setting their nodes' means and scales, if the pipeline has Outliers.
func (f *fit) tameWildValues() {
	if f.degradation.Rows > 0 || !slices.ContainsFunc(f.stages.refiners, isStage[Outliers]) {
		return
	}
	var before, now []int
	f.history, before = levels.Tame(f.history)
	f.current, now = levels.Tame(f.current)
	var example string
	switch {
	case len(now) > 0:
		example, f.wild = f.graph.Node(now[0]), true
	case len(before) > 0:
		example = f.historyGraph.Node(before[0])
	default:
		return
	}
	f.chose("wild values", fmt.Sprintf("pulled in for learning, in %d historical and %d current series, such as %q", len(before), len(now), example))
}

// guard makes sure of some limit where the stages saw only tamed values, since recovery will meet the wild ones.
func (f *fit) guard(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	if !f.wild || unwrap(d.Prior).clip != nil {
		return d, nil
	}
	return (2 * widestClip).Refine(ctx, e, d)
}
