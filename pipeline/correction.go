package pipeline

import (
	"context"
	"fmt"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/residual"
)

// Correction learns the draft's errors at held-out values from what surrounds each gap, by a linear fit and
// boosted trees. That captures jumps, floors and cycles, and is how the matrix-free path uses time. It
// does not apply under a degradation matrix.
type Correction struct{}

func (Correction) rank() int { return 5 }

// Refine implements Refiner. Alone it must learn from values that the draft has seen; in a pipeline it does not.
func (c Correction) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	if err := e.check(d); err != nil || e.Degradation != nil {
		return d, err
	}
	var lessons []residual.Lesson
	for _, cells := range HoldOut(e.Current, 2, e.Seed) {
		f := fold{evidence: e, draft: d, rows: scoredRows(cells, dense.Of(e.Current).Rows)}
		f.evidence.Current = hide(dense.Of(e.Current), cells).Dense()
		p, err := f.recover(ctx, d, false)
		if err != nil {
			return Draft{}, err
		}
		lessons = append(lessons, f.lesson(dense.Of(p.Mean), e))
	}
	model, err := c.learn(ctx, e, d, lessons)
	if model == nil || err != nil {
		return d, err
	}
	return withCorrection(ctx, e, d, model, false)
}

// Tune implements Tunable.
func (c Correction) Tune(ctx context.Context, v *Validation) error {
	if v.evidence.Degradation != nil {
		return nil
	}
	if err := v.scoreStanding(ctx); err != nil {
		return err
	}
	lessons := make([]residual.Lesson, len(v.folds))
	for k, f := range v.folds {
		lessons[k] = f.lesson(v.standing.estimates[k], v.evidence)
	}
	model, err := c.learn(ctx, v.evidence, v.draft, lessons)
	if model == nil || err != nil {
		return err
	}
	// The folds' estimates are at hand, so the candidate is scored without recovering them again.
	t := trial{drafts: make([]Draft, len(v.folds)), finish: func(ctx context.Context) (Draft, error) {
		return withCorrection(ctx, v.evidence, v.draft, model, false)
	}}
	for k, f := range v.folds {
		own := model.On(lessons[k].Nodes)
		if t.drafts[k], err = withCorrection(ctx, f.evidence, f.draft, own, true); err != nil {
			return err
		}
		t.estimates = append(t.estimates, lessons[k].Estimate.Clone())
		own.Correct(t.estimates[k], lessons[k].Values, true)
	}
	v.best = v.measure(t)
	return nil
}

func (Correction) learn(ctx context.Context, e Evidence, d Draft, lessons []residual.Lesson) (*residual.Model, error) {
	if unwrap(d.Prior).correction != nil {
		return nil, nil
	}
	return residual.Learn(ctx, lessons, standardise(e, d), !e.Unordered)
}

func (f fold) lesson(estimate dense.Matrix, whole Evidence) residual.Lesson {
	return residual.Lesson{
		Values: f.scored(), Estimate: estimate, Truth: dense.Of(whole.Current), Nodes: standardise(f.evidence, f.draft),
	}
}

func standardise(e Evidence, d Draft) residual.Nodes {
	logs := e.logVariances()
	if logs == nil {
		logs = make([]float64, len(d.Mean))
	}
	return residual.Nodes{Mean: d.Mean, Scale: tabulate(func(l float64) float64 { return math.Exp(l / 2) }, logs)}
}

func withCorrection(ctx context.Context, e Evidence, d Draft, model *residual.Model, rehearsal bool) (Draft, error) {
	d, err := amend(ctx, e, d, func(a *amended) { a.correction, a.rehearsal = model, rehearsal })
	d.Detail = fmt.Sprintf("a linear fit and %d trees", len(model.Regressions[0].Trees))
	if model.Period > 0 {
		d.Detail += fmt.Sprintf(", with a cycle of %d rows", model.Period)
	}
	return d, err
}
