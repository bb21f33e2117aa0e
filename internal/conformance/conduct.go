package conformance

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Conduct checks the duties that every kind of stage has. A kit says how to fit a Stage to an Input and how to ask
// the Result, and uses the methods as the checks of its rules.
type Conduct[Stage, Input, Result any] struct {
	// Noun names an Input in faults.
	Noun string
	// Unrepeatable is the fault of a stage that gives one Input two answers.
	Unrepeatable string
	// Draw returns an ordinary input, in storage of its own.
	Draw func(seed uint64) Input
	// Fit hands the stage the input itself, and not a copy.
	Fit func(context.Context, Stage, Input) (Result, error)
	// Ask returns the slices in which the result answers for an input, and not copies.
	Ask func(context.Context, Result, Input) ([][]float64, error)
	// Overwrite destroys the numbers of an input. Only Immutable needs it.
	Overwrite func(Input)
	// Store returns the input with each matrix replaced by its image under store. Only ReadsAnyMatrix needs it.
	Store func(in Input, store func(mat.Matrix) mat.Matrix) Input
	// Tolerance is the difference that ReadsAnyMatrix allows.
	Tolerance float64
}

var errShared = errors.New("two results share storage")

func shared(a, b [][]float64) bool { return &a[0][0] == &b[0][0] }

// answer fits the stage to an input and asks the result about the same input.
func (c Conduct[Stage, Input, Result]) answer(ctx context.Context, s Stage, in Input) ([][]float64, error) {
	r, err := c.Fit(ctx, s, in)
	if err != nil {
		return nil, err
	}
	return c.Ask(ctx, r, in)
}

// Stops checks that Fit returns the error of a context that has ended.
func (c Conduct[Stage, Input, Result]) Stops(ctx context.Context, s Stage) error {
	return Cancelled(ctx, func(ended context.Context) error {
		_, err := c.Fit(ended, s, c.Draw(3))
		return err
	})
}

// ReadsAnyMatrix checks that the answer does not depend on how the input's matrices are stored.
func (c Conduct[Stage, Input, Result]) ReadsAnyMatrix(ctx context.Context, s Stage) error {
	plain, err := c.answer(ctx, s, c.Draw(4))
	if err != nil {
		return err
	}
	want := slices.Concat(plain...)
	for _, store := range Storages() {
		got, err := c.answer(ctx, s, c.Store(c.Draw(4), store))
		if err != nil {
			return err
		}
		if !floats.EqualApprox(slices.Concat(got...), want, c.Tolerance) {
			return errors.New("a view or a transpose gives another answer than a matrix of the same values")
		}
	}
	return nil
}

// Repeats checks that a stage gives one input the same answer twice.
func (c Conduct[Stage, Input, Result]) Repeats(ctx context.Context, s Stage) error {
	return c.Same(ctx, s, s)
}

// Same compares the answers of two stages to one input, with a call of the first on another input between them.
func (c Conduct[Stage, Input, Result]) Same(ctx context.Context, first, second Stage) error {
	earlier, err := c.answer(ctx, first, c.Draw(5))
	if err != nil {
		return err
	}
	want := slices.Concat(earlier...)
	if _, err := c.answer(ctx, first, c.Draw(6)); err != nil {
		return err
	}
	if !floats.Same(slices.Concat(earlier...), want) {
		return errors.New("a later call overwrote an earlier result")
	}
	got, err := c.answer(ctx, second, c.Draw(5))
	if err == nil && !floats.Same(slices.Concat(got...), want) {
		return errors.New(c.Unrepeatable)
	}
	return err
}

// Immutable checks that nothing the caller does later changes the answers of a result.
func (c Conduct[Stage, Input, Result]) Immutable(ctx context.Context, s Stage) error {
	in := c.Draw(7)
	r, err := c.Fit(ctx, s, in)
	if err != nil {
		return err
	}
	first, err := c.Ask(ctx, r, c.Draw(7))
	if err != nil {
		return err
	}
	want := slices.Concat(first...)
	for _, step := range []struct {
		name string
		do   func()
	}{
		{"the caller overwrote the " + c.Noun, func() { c.Overwrite(in) }},
		{"another fit", func() { _, _ = c.Fit(ctx, s, c.Draw(8)) }},
		{"it answered for other values", func() { _, _ = c.Ask(ctx, r, c.Draw(8)) }},
		{"the caller overwrote a result", func() { Overwrite(first...) }},
	} {
		step.do()
		got, err := c.Ask(ctx, r, c.Draw(7))
		switch {
		case err != nil:
			return fmt.Errorf("after %s: %w", step.name, err)
		case shared(got, first):
			return errShared
		case !floats.Same(slices.Concat(got...), want):
			return fmt.Errorf("its answer changed after %s", step.name)
		}
	}
	return nil
}

// Concurrent checks that a few workers, each of which fits the stage and asks a result that they all share, get
// the same answers together as alone.
func (c Conduct[Stage, Input, Result]) Concurrent(ctx context.Context, s Stage) error {
	const workers, rounds = 4, 3 // enough for calls to overlap on two cores
	common, err := c.Fit(ctx, s, c.Draw(9))
	if err != nil {
		return err
	}
	work := func(worker int) ([]float64, error) {
		in := c.Draw(uint64(10 + worker))
		own, err := c.answer(ctx, s, in)
		if err != nil {
			return nil, err
		}
		other, err := c.Ask(ctx, common, in)
		if err == nil && shared(own, other) {
			err = errShared // workers would only race on it
		}
		return slices.Concat(slices.Concat(own, other)...), err
	}
	alone, faults := make([][]float64, workers), make([]error, workers)
	for worker := range workers {
		if alone[worker], err = work(worker); err != nil {
			return err
		}
	}
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			for round := 0; round < rounds && faults[worker] == nil; round++ {
				faults[worker] = contain(func() error {
					together, err := work(worker)
					if err == nil && !floats.Same(together, alone[worker]) {
						return errors.New("its answer differs from the one it gave alone")
					}
					return err
				})
			}
		})
	}
	group.Wait()
	return cmp.Or(faults...)
}
