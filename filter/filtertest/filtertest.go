// Package filtertest checks an implementation of [filter.GraphFilter].
package filtertest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/internal/conformance"
	"github.com/graft-gsp/graft/solver"
)

// Check fits f to small targets through [solver.ActiveSet], and returns every fault that it finds, joined,
// or the context's error. The filter must:
//
//   - follow flat, smooth and ragged targets about as well as a constant would, or better, whatever the
//     order of their frequencies;
//   - give a response that is finite and non-negative at, between and beyond the target's frequencies;
//   - give such a response or an error for degenerate targets: one frequency, repeated ones, zero
//     amplitudes, a lone peak, extreme scales;
//   - return an error for a target that fails [filter.Target.Validate];
//   - return the error of a context that has ended, and wrap that of a solver that always fails;
//   - never panic, change the target or keep it;
//   - give the same answer every time, also when called from several goroutines at once.
//
// A [filter.Diagnosed] response must report its true error. Run the test with -race for the full benefit.
func Check(ctx context.Context, f filter.GraphFilter) error {
	if f == nil {
		return errors.New("filtertest: the filter is nil")
	}
	var rules []rule
	for _, c := range ordinaryCases() {
		rules = append(rules, rule{Duty: "follow " + c.name, Check: c.checkFollowed})
	}
	for _, c := range degenerateCases() {
		rules = append(rules, rule{Duty: "give a usable response or an error for " + c.name, Check: c.checkUsable})
	}
	for _, c := range malformedCases() {
		rules = append(rules, rule{Duty: "refuse " + c.name, Check: c.checkRefused})
	}
	return conformance.Run(ctx, f, append(rules,
		rule{Duty: "take frequencies in any order", Check: checkOrder},
		rule{Duty: "stop when the context has ended", Check: conduct.Stops},
		rule{Duty: "report the solver's failure", Check: checkSolverFailure},
		rule{Duty: "give the same answer every time", Check: conduct.Repeats},
		rule{Duty: "return a response that nothing changes", Check: conduct.Immutable},
		rule{Duty: "be safe for concurrent use", Check: conduct.Concurrent},
		rule{Duty: "report its true error", Check: checkDiagnostics},
	))
}

type rule = conformance.Rule[filter.GraphFilter]

// fit returns an error if f fails, changes the target or gives an unusable response.
func fit(ctx context.Context, f filter.GraphFilter, target filter.Target) (filter.Response, error) {
	unchanged := conformance.Watch(func() []float64 { return slices.Concat(target.Frequencies, target.Amplitudes) })
	r, err := f.Fit(ctx, target, solver.ActiveSet{})
	switch {
	case !unchanged():
		return nil, errors.New("it changed the target")
	case err != nil:
		return nil, fmt.Errorf("%w: %w", conformance.ErrGaveUp, err)
	case r == nil:
		return nil, errors.New("it returned neither a response nor an error")
	}
	// A solver meets its constraints only to its tolerance.
	lowest := -10 * solver.DefaultTolerance * floats.Max(target.Amplitudes)
	for _, frequency := range probes(target) {
		if v := r.At(frequency); math.IsNaN(v) || math.IsInf(v, 0) || v < lowest {
			return nil, fmt.Errorf("its response is %v at frequency %v; the target's highest is %v", v, frequency, floats.Max(target.Frequencies))
		}
	}
	return r, nil
}

// probes are the target's frequencies, a fine grid over their range, and some beyond it.
func probes(target filter.Target) []float64 {
	top := floats.Max(target.Frequencies)
	return slices.Concat(target.Frequencies, floats.Span(make([]float64, 401), 0, top), []float64{1.1 * top, 2 * top, 10*top + 1})
}

func sample(r filter.Response, frequencies []float64) []float64 {
	values := make([]float64, len(frequencies))
	for i, frequency := range frequencies {
		values[i] = r.At(frequency)
	}
	return values
}

// relativeError is as in filter.Diagnostics.
func relativeError(r filter.Response, target filter.Target) float64 {
	return floats.Distance(sample(r, target.Frequencies), target.Amplitudes, 2) / floats.Norm(target.Amplitudes, 2)
}
