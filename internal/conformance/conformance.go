// Package conformance runs the rules of the kits that check third parties' stages.
package conformance

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"gonum.org/v1/gonum/floats"
)

// Rule is one duty of a stage, worded to follow "must".
type Rule[Stage any] struct {
	Duty  string
	Check func(context.Context, Stage) error
}

// Run returns the faults that the rules find, joined, or the context's error. A panic is a fault.
func Run[Stage any](ctx context.Context, stage Stage, rules []Rule[Stage]) error {
	var faults []error
	for _, r := range rules {
		err := contain(func() error { return r.Check(ctx, stage) })
		if ctx.Err() != nil {
			return fmt.Errorf("checking %T: %w", stage, ctx.Err())
		}
		if err != nil {
			faults = append(faults, fmt.Errorf("%T must %s: %w", stage, r.Duty, err))
		}
	}
	return errors.Join(faults...)
}

func contain(check func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("it panicked: %v", cause)
		}
	}()
	return check()
}

// Concurrently checks that each of a few workers gets the same answer beside the others as alone.
func Concurrently(answer func(worker int) ([]float64, error)) error {
	const workers, rounds = 4, 3
	alone, faults := make([][]float64, workers), make([]error, workers)
	for worker := range workers {
		if alone[worker], faults[worker] = answer(worker); faults[worker] != nil {
			return faults[worker]
		}
	}
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			for round := 0; round < rounds && faults[worker] == nil; round++ {
				faults[worker] = contain(func() error {
					together, err := answer(worker)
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

// Cancelled checks that call returns the error of a context that has ended.
func Cancelled(ctx context.Context, call func(context.Context) error) error {
	ended, cancel := context.WithCancel(ctx)
	cancel()
	return Wraps(call(ended), context.Canceled)
}

// Wraps returns a fault unless errors.Is(got, want).
func Wraps(got, want error) error {
	if errors.Is(got, want) {
		return nil
	}
	return fmt.Errorf("its error is %q, which does not wrap %q", fmt.Sprint(got), want.Error())
}
