package filtertest

import (
	"context"
	"fmt"
	"math"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/internal/conformance"
	"github.com/graft-gsp/graft/solver"
)

var conduct = conformance.Conduct[filter.GraphFilter, filter.Target, filter.Response]{
	Noun: "target", Unrepeatable: "two fits of the same target differ", Draw: ragged, Fit: fit,
	Ask: func(_ context.Context, r filter.Response, t filter.Target) ([][]float64, error) {
		return [][]float64{sample(r, probes(t))}, nil
	},
	Overwrite: func(t filter.Target) { clear(t.Frequencies); clear(t.Amplitudes) },
}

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
