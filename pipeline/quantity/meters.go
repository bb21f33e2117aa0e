package quantity

import (
	"cmp"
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

// Warning says what a task's values look like if that is not levels, unless the task says that they are. It is empty otherwise.
func Warning(task method.Task) string {
	if task.Levels {
		return ""
	}
	switch found := cmp.Or(Detect(task.Current), Detect(task.History)); {
	case found == Angle:
		return "the values jump between the ends of a circle of 360, like directions; if they are, give --quantity angle"
	case found == Counter && !task.Unordered:
		return "the values hardly ever fall, like those of a meter that counts up; if they are, give --quantity counter"
	}
	return ""
}
