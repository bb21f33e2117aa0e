package filtertest_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/filter/filtertest"
	"github.com/graft-gsp/graft/solver"
)

func ExampleCheck() {
	fmt.Println(filtertest.Check(context.Background(), filter.Polynomial{Order: 5}))
	// Output: <nil>
}

func TestBuiltInFiltersPass(t *testing.T) {
	for _, f := range []filter.GraphFilter{
		filter.ARMA{}, filter.ARMA{SingleSolve: true}, filter.ARMA{NumeratorOrder: 6, DenominatorOrder: 5},
		filter.ARMA{SelectOrder: true, NumeratorOrder: 2, DenominatorOrder: 2},
		filter.Polynomial{}, filter.Polynomial{Order: filter.OrderZero}, filter.Polynomial{SelectOrder: true},
	} {
		assert.NoError(t, filtertest.Check(t.Context(), f), "%#v", f)
	}
}

type fitFunc func(context.Context, filter.Target, solver.QPSolver) (filter.Response, error)

func (f fitFunc) Fit(ctx context.Context, t filter.Target, qp solver.QPSolver) (filter.Response, error) {
	return f(ctx, t, qp)
}

var sound = filter.Polynomial{}

// before changes a copy of the valid target that a sound filter sees.
func before(change func(filter.Target)) fitFunc {
	return func(ctx context.Context, t filter.Target, qp solver.QPSolver) (filter.Response, error) {
		if t.Validate() == nil {
			t = filter.Target{Frequencies: slices.Clone(t.Frequencies), Amplitudes: slices.Clone(t.Amplitudes)}
			change(t)
		}
		return sound.Fit(ctx, t, qp)
	}
}

// wrapped replaces a sound filter's response.
func wrapped(wrap func(filter.Response, filter.Target) filter.Response) fitFunc {
	return func(ctx context.Context, t filter.Target, qp solver.QPSolver) (filter.Response, error) {
		r, err := sound.Fit(ctx, t, qp)
		if err != nil {
			return nil, err
		}
		return wrap(r, t), nil
	}
}

// after changes a sound response, given the frequency over the target's highest.
func after(change func(value, t float64) float64) fitFunc {
	return wrapped(func(r filter.Response, target filter.Target) filter.Response {
		top := floats.Max(target.Frequencies)
		return filter.ResponseFunc(func(frequency float64) float64 { return change(r.At(frequency), frequency/top) })
	})
}

type boastful struct{ filter.Response }

func (boastful) Diagnostics() filter.Diagnostics { return filter.Diagnostics{} }

func TestAFilterNeedNotUseTheSolver(t *testing.T) {
	assert.NoError(t, filtertest.Check(t.Context(), fitFunc(func(ctx context.Context, t filter.Target, _ solver.QPSolver) (filter.Response, error) {
		return sound.Fit(ctx, t, nil)
	})))
}

func TestBrokenFiltersAreRejected(t *testing.T) {
	var calls, running atomic.Int64
	var latest atomic.Pointer[filter.Response]
	for _, c := range []struct {
		name  string
		f     filter.GraphFilter
		fault string
	}{
		{"nil", nil, "is nil"},
		{"ignores the target", after(func(_, _ float64) float64 { return 1 }), "must follow a flat target"},
		{"returns the power", after(func(v, _ float64) float64 { return v * v }), "must follow a low-pass target"},
		{"mirrored", before(func(t filter.Target) { slices.Reverse(t.Amplitudes) }), "must follow a high-pass target"},
		{"negative between frequencies", after(func(v, t float64) float64 {
			if t > 0.97 && t < 0.99 {
				return -v
			}
			return v
		}), "its response is -"},
		{"undefined beyond the range", after(func(v, t float64) float64 { return v + 0*math.Sqrt(1-t) }), "is NaN at frequency 8.8"},
		{"divides by the top frequency", after(func(v, t float64) float64 { return v + 0*t }), "frequencies that are all zero"},
		{"assumes sorted frequencies", before(func(t filter.Target) { slices.Sort(t.Frequencies) }), "must take frequencies in any order"},
		{"panics on one frequency", before(func(t filter.Target) { _ = t.Frequencies[1] }), "one frequency: it panicked"},
		{"no result", wrapped(func(filter.Response, filter.Target) filter.Response { return nil }), "neither a response nor an error"},
		{"changes the target", wrapped(func(r filter.Response, t filter.Target) filter.Response { clear(t.Amplitudes); return r }), "changed the target"},
		{"keeps the target", wrapped(func(_ filter.Response, t filter.Target) filter.Response {
			return filter.ResponseFunc(func(frequency float64) float64 { return t.Amplitudes[floats.NearestIdx(t.Frequencies, frequency)] })
		}), "after the caller overwrote the target"},
		{"fits in place", wrapped(func(r filter.Response, _ filter.Target) filter.Response {
			latest.Store(&r)
			return filter.ResponseFunc(func(frequency float64) float64 { return (*latest.Load()).At(frequency) })
		}), "after another fit"},
		{"unrepeatable", before(func(t filter.Target) { t.Amplitudes[0] += 1e-6 * float64(calls.Add(1)) }), "two fits of the same target differ"},
		{"not concurrent", before(func(t filter.Target) {
			defer running.Add(-1)
			t.Amplitudes[0] += float64(running.Add(1) - 1)
			time.Sleep(2 * time.Millisecond)
		}), "must be safe for concurrent use"},
		{"false diagnostics", wrapped(func(r filter.Response, _ filter.Target) filter.Response { return boastful{r} }), "must report its true error"},
		{"ignores the context", fitFunc(func(ctx context.Context, t filter.Target, qp solver.QPSolver) (filter.Response, error) {
			return sound.Fit(context.WithoutCancel(ctx), t, qp)
		}), "must stop when the context has ended"},
		{"hides errors", fitFunc(func(ctx context.Context, t filter.Target, qp solver.QPSolver) (filter.Response, error) {
			r, err := sound.Fit(ctx, t, qp)
			if errors.Is(err, filter.ErrSolver) {
				return sound.Fit(ctx, t, nil)
			}
			return r, err
		}), "must report the solver's failure"},
		{"accepts anything", fitFunc(func(ctx context.Context, t filter.Target, qp solver.QPSolver) (filter.Response, error) {
			if t.Validate() != nil {
				t = filter.Target{Frequencies: []float64{1}, Amplitudes: []float64{1}}
			}
			return sound.Fit(ctx, t, qp)
		}), "must refuse an amplitude of NaN"},
	} {
		t.Run(c.name, func(t *testing.T) { assert.ErrorContains(t, filtertest.Check(t.Context(), c.f), c.fault) })
	}
}

func TestCheckStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, filtertest.Check(ctx, sound), context.Canceled)
}
