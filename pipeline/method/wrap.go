package method

import (
	"context"
	"fmt"
	"slices"
)

// Wrapper adds something to any method, as http.TimeoutHandler does to any handler. Its method steps aside on a task
// where it has nothing to do, and passes on the inner one's abilities; methodtest.CheckWrapper tries that.
type Wrapper interface {
	Wrap(Method) Method
}

// Wrap returns m inside the wrappers, of which the first is the outermost.
func Wrap(m Method, wrappers ...Wrapper) Method {
	for _, w := range slices.Backward(wrappers) {
		m = w.Wrap(m)
	}
	return m
}

// Suiter is a method that can tell, before any work, that a task is not for it.
type Suiter interface {
	// Suits returns nil, or an ErrUnsuited that says why.
	Suits(Task) error
}

// Suits asks any method whether it takes a task. One that does not say so here may still return ErrUnsuited from Fit.
func Suits(m Method, task Task) error {
	if s, ok := m.(Suiter); ok {
		return s.Suits(task)
	}
	return nil
}

// Tuner is a method that chooses its settings on held-out values, and can hand that work on.
type Tuner interface {
	// TuneOn is Fit that also returns what the choice left. It may hold out the given folds of Current, which are
	// nil if the caller has no use for them.
	TuneOn(ctx context.Context, task Task, folds [][]Cell) (Tuned, error)
}

// Tuned is the outcome of a fit.
type Tuned struct {
	Model Model
	// OutOfFold has, for none or some leading folds, what the model would make of Current had it never seen that
	// fold's cells. It spares a blend from fitting the method again for each. Its deviations are those of
	// readings, noise included.
	OutOfFold []Answer
	// Settled fits other nodes with the same settings, and holds nothing out. Patches of a large graph use it.
	Settled Method
}

// Tune is the one way to fit any method. One that is no Tuner has no settings to keep, and is its own Settled.
func Tune(ctx context.Context, m Method, task Task, folds [][]Cell) (t Tuned, err error) {
	if m == nil {
		return t, fmt.Errorf("%w: there is no method to fit", ErrInvalidSetting)
	}
	if err := Suits(m, task); err != nil {
		return t, err
	}
	if tuner, ok := m.(Tuner); ok {
		t, err = tuner.TuneOn(ctx, task, folds)
	} else {
		t.Model, err = m.Fit(ctx, task)
	}
	switch {
	case err != nil:
		return Tuned{}, err
	case t.Model == nil:
		return Tuned{}, fmt.Errorf("%w: a method returned neither a model nor an error", ErrInvalidPipeline)
	case t.Settled == nil:
		t.Settled = m
	}
	return t, nil
}

// TuneFunc is a function as a Method and a Tuner. It is the short way to write a wrapper's method.
type TuneFunc func(ctx context.Context, task Task, folds [][]Cell) (Tuned, error)

// TuneOn implements Tuner.
func (f TuneFunc) TuneOn(ctx context.Context, task Task, folds [][]Cell) (Tuned, error) {
	return f(ctx, task, folds)
}

// Fit implements Method.
func (f TuneFunc) Fit(ctx context.Context, task Task) (Model, error) {
	t, err := Tune(ctx, f, task, nil)
	return t.Model, err
}

// Bypass is what a wrapper's method does where it has nothing to add: it fits the inner one to the task as it is.
func Bypass(ctx context.Context, w Wrapper, inner Method, task Task, folds [][]Cell) (Tuned, error) {
	t, err := Tune(ctx, inner, task, folds)
	if err == nil {
		t.Settled = w.Wrap(t.Settled)
	}
	return t, err
}
