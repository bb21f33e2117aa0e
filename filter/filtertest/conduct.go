package filtertest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/internal/conformance"
	"github.com/graft-gsp/graft/solver"
)

// fitted returns the response to the target, at the given frequencies.
func fitted(ctx context.Context, f filter.GraphFilter, target filter.Target, at []float64) ([]float64, error) {
	r, err := fit(ctx, f, target)
	if err != nil {
		return nil, err
	}
	return sample(r, at), nil
}

func checkOrder(ctx context.Context, f filter.GraphFilter) error {
	target := ragged(2)
	want, err := fitted(ctx, f, target, target.Frequencies)
	if err != nil {
		return err
	}
	var shuffled filter.Target
	for i := range target.Frequencies {
		from := (7*i + 20) % len(target.Frequencies)
		shuffled.Frequencies = append(shuffled.Frequencies, target.Frequencies[from])
		shuffled.Amplitudes = append(shuffled.Amplitudes, target.Amplitudes[from])
	}
	got, err := fitted(ctx, f, shuffled, target.Frequencies)
	if err == nil && !floats.EqualApprox(got, want, 1e-3) {
		return fmt.Errorf("shuffling the target moved the response by %.3g", floats.Distance(got, want, math.Inf(1)))
	}
	return err
}

func checkCancellation(ctx context.Context, f filter.GraphFilter) error {
	return conformance.Cancelled(ctx, func(ended context.Context) error {
		_, err := f.Fit(ended, ragged(3), solver.ActiveSet{})
		return err
	})
}

// failing gives up on every problem, and like a real solver still returns an iterate.
type failing struct{ called atomic.Bool }

func (s *failing) Solve(_ context.Context, p solver.Problem) (solver.Result, error) {
	s.called.Store(true)
	return solver.Result{X: make([]float64, len(p.Q)), Y: make([]float64, len(p.Lower)), Status: solver.IterationLimit}, solver.ErrNotConverged
}

func checkSolverFailure(ctx context.Context, f filter.GraphFilter) error {
	var qp failing
	if _, err := f.Fit(ctx, ragged(4), &qp); qp.called.Load() {
		return conformance.Wraps(err, solver.ErrNotConverged)
	}
	return nil // A filter need not use the solver.
}

func checkRepeats(ctx context.Context, f filter.GraphFilter) error {
	var answers [3][]float64
	for i, target := range []filter.Target{ragged(5), ragged(6), ragged(5)} {
		var err error
		if answers[i], err = fitted(ctx, f, target, probes(target)); err != nil {
			return err
		}
	}
	if !slices.Equal(answers[0], answers[2]) {
		return errors.New("two fits of the same target differ")
	}
	return nil
}

func checkImmutable(ctx context.Context, f filter.GraphFilter) error {
	target := ragged(7)
	at := probes(target)
	r, err := f.Fit(ctx, target, solver.ActiveSet{})
	if err != nil {
		return err
	}
	want := sample(r, at)
	clear(target.Frequencies)
	clear(target.Amplitudes)
	if !floats.Same(sample(r, at), want) {
		return errors.New("its values changed after the caller overwrote the target")
	}
	if _, err := fit(ctx, f, ragged(8)); err != nil {
		return err
	}
	if !floats.Same(sample(r, at), want) {
		return errors.New("its values changed after another fit")
	}
	return nil
}

func checkConcurrency(ctx context.Context, f filter.GraphFilter) error {
	shared, err := fit(ctx, f, ragged(9))
	if err != nil {
		return err
	}
	return conformance.Concurrently(func(worker int) ([]float64, error) {
		target := ragged(uint64(10 + worker))
		own, err := fitted(ctx, f, target, target.Frequencies)
		return append(own, sample(shared, target.Frequencies)...), err
	})
}

func checkDiagnostics(ctx context.Context, f filter.GraphFilter) error {
	target := ragged(14)
	r, err := fit(ctx, f, target)
	diagnosed, ok := r.(filter.Diagnosed)
	if err != nil || !ok {
		return err
	}
	if claimed, actual := diagnosed.Diagnostics().RelativeError, relativeError(r, target); math.IsNaN(claimed) || math.Abs(claimed-actual) > 1e-6 {
		return fmt.Errorf("it claims a relative error of %.6g, but has %.6g", claimed, actual)
	}
	return nil
}
