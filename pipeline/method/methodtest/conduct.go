package methodtest

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/conformance"
	"github.com/graft-gsp/graft/pipeline/internal/kit"
	"github.com/graft-gsp/graft/pipeline/method"
)

var conduct = conformance.Conduct[method.Method, method.Task, fitted]{
	Noun: "task", Unrepeatable: "two fits of the same task differ; draw random numbers from Task.Seed",
	Fit: fit, Tolerance: kit.Tolerance,
	Draw: func(seed uint64) method.Task {
		task, _ := kit.Ordinary(seed)
		return task
	},
	Ask: func(ctx context.Context, f fitted, t method.Task) ([][]float64, error) {
		a, err := f.answer(ctx, t.Current)
		return conformance.Rows(a.estimate, a.mean, a.std), err
	},
	Overwrite: func(t method.Task) {
		conformance.Overwrite(conformance.Rows(t.Current.(*mat.Dense), t.History.(*mat.Dense))...)
		*t.NoiseVariance = 100
		floats.Scale(3, t.Time.Positions)
		floats.Scale(3, t.HistoryTime.Positions)
	},
	Store: func(t method.Task, store func(mat.Matrix) mat.Matrix) method.Task {
		t.Current, t.History = store(t.Current), store(t.History)
		return t
	},
}

func checkCancellation(ctx context.Context, m method.Method) error {
	f, err := fitOrdinary(ctx, m, 6)
	if err != nil {
		return err
	}
	fitAgain := namedCall{"Fit", func(ended context.Context, _ mat.Matrix) error {
		_, err := m.Fit(ended, f.task)
		return err
	}}
	for _, c := range append(calls(f.model), fitAgain) {
		if err := conformance.Cancelled(ctx, func(ended context.Context) error { return c.call(ended, f.task.Current) }); err != nil {
			return fmt.Errorf("in %s: %w", c.name, err)
		}
	}
	return nil
}

// checkImmutable gives the task a noise variance to overwrite, and overwrites the report after each answer.
func checkImmutable(ctx context.Context, m method.Method) error {
	c, first := conduct, ""
	c.Draw = func(seed uint64) method.Task {
		task := conduct.Draw(seed)
		task.NoiseVariance = new(0.01)
		return task
	}
	c.Ask = func(ctx context.Context, f fitted, t method.Task) ([][]float64, error) {
		first = cmp.Or(first, fmt.Sprint(f.model.Report()))
		overwriteReport(f.model.Report())
		if fmt.Sprint(f.model.Report()) != first {
			return nil, errors.New("its report changed after the caller overwrote its report, or the task; see Report.Clone")
		}
		return conduct.Ask(ctx, f, t)
	}
	return c.Immutable(ctx, m)
}

func overwriteReport(r method.Report) {
	clear(r.Choices)
	for _, list := range [][]string{r.Warnings, r.Added, r.Removed, r.Unseen} {
		clear(list)
	}
	for _, list := range [][]float64{r.Weights, r.Frequencies, r.Power, r.MeasuredPower} {
		clear(list)
	}
}

func checkTimed(ctx context.Context, m method.Method) error {
	f, err := fitOrdinary(ctx, m, 17)
	timed, ok := f.model.(method.TimedModel)
	if err != nil || !ok {
		return err
	}
	before, err := f.answer(ctx, f.task.Current)
	if err != nil {
		return err
	}
	want := before.values()
	later := kit.Hours(1000, kit.CurrentRows)
	floats.Scale(2, later.Positions)
	for _, axis := range []*gsp.TimeAxis{nil, f.task.Time, later} {
		if err := f.checkAt(ctx, timed, axis); err != nil {
			return err
		}
	}
	after, err := f.answer(ctx, f.task.Current)
	if err != nil || !floats.Same(after.values(), want) {
		return errors.Join(errors.New("its At changed the model instead of returning a copy"), err)
	}
	if short, err := timed.At(kit.Hours(0, 2)); err == nil {
		if _, err := short.Recover(ctx, f.task.Current); err == nil {
			return fmt.Errorf("it accepted 2 times for %d rows; call TimeAxis.Validate", kit.CurrentRows)
		}
	}
	return nil
}

func (f fitted) checkAt(ctx context.Context, timed method.TimedModel, axis *gsp.TimeAxis) error {
	moved, err := timed.At(axis)
	_, wasUncertain := timed.(method.UncertainModel)
	_, isUncertain := moved.(method.UncertainModel)
	switch {
	case err != nil:
		return fmt.Errorf("its At failed: %w", err)
	case moved == nil:
		return errors.New("its At returned neither a model nor an error")
	case wasUncertain && !isUncertain:
		return errors.New("the model that At returns has lost its Posterior")
	}
	_, err = fitted{moved, f.task}.answer(ctx, f.task.Current)
	return err
}
