// Package conformance runs the rules of the kits that check third parties' stages.
package conformance

import (
	"context"
	"errors"
	"fmt"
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

// ErrGaveUp marks an error that a stage returned, which some rules allow.
var ErrGaveUp = errors.New("it gave up")

// Excused returns err, unless it is the stage's own refusal.
func Excused(err error) error {
	if errors.Is(err, ErrGaveUp) {
		return nil
	}
	return err
}
