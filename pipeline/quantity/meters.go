package quantity

import (
	"context"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// FindMeters fills values as counters where every node counts up, since as levels one reset makes every estimate worse
// than a straight line. It steps aside for a task that says Levels, or gives a noise variance, which rates would lose.
type FindMeters struct{}

// Wrap implements method.Wrapper.
func (w FindMeters) Wrap(m method.Method) method.Method {
	return method.TuneFunc(func(ctx context.Context, task method.Task, folds [][]method.Cell) (method.Tuned, error) {
		if task.Levels || task.Unordered || task.NoiseVariance != nil || !dense.IsNil(task.Degradation) || !allCountUp(dense.Of(task.Current)) {
			return method.Bypass(ctx, w, m, task, folds)
		}
		t, err := method.Tune(ctx, Counter.Wrap(m), task, nil)
		if err == nil {
			report := t.Model.Report()
			report.Warnings = slices.Insert(report.Warnings, 0,
				"the values hardly ever fall, so they are filled as meters that count up; give --quantity counter to confirm that, or else --quantity level")
			t.Model = model.Of(task, t.Model).WithReport(report)
		}
		return t, err
	})
}

func allCountUp(signals dense.Matrix) bool {
	for j := range signals.Cols {
		if Detect(signals.Slice(0, signals.Rows, j, j+1).Dense()) != Counter {
			return false
		}
	}
	return signals.Cols > 0
}
