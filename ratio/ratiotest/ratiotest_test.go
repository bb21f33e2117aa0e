package ratiotest_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/ratio"
	"github.com/graft-gsp/graft/ratio/ratiotest"
)

func ExampleCheck() {
	fmt.Println(ratiotest.Check(context.Background(), ratio.Gaussian{}))
	// Output: <nil>
}

func TestBuiltInEstimatorsPass(t *testing.T) {
	for _, e := range []ratio.RatioEstimator{
		ratio.ULSIF{}, ratio.ULSIF{LeaveOneOut: true}, ratio.RuLSIF{}, ratio.LSIF{}, ratio.KLIEP{}, ratio.KMM{},
		ratio.Gaussian{}, ratio.Gaussian{NoShrinkage: true}, ratio.Logistic{}, ratio.Uniform{},
	} {
		assert.NoError(t, ratiotest.Check(t.Context(), e), "%#v", e)
	}
}

type fitFunc func(context.Context, ratio.Samples) (ratio.Ratio, error)

func (f fitFunc) Fit(ctx context.Context, s ratio.Samples) (ratio.Ratio, error) { return f(ctx, s) }

type ratioFunc func(mat.Matrix) ([]float64, error)

func (f ratioFunc) LogRatio(y mat.Matrix) ([]float64, error) { return f(y) }

var sound = ratio.Gaussian{}

// before changes the valid samples that a sound estimator sees.
func before(change func(*ratio.Samples)) fitFunc {
	return func(ctx context.Context, s ratio.Samples) (ratio.Ratio, error) {
		if s.Validate() == nil {
			change(&s)
		}
		return sound.Fit(ctx, s)
	}
}

// wrapped replaces a sound estimator's ratio.
func wrapped(wrap func(ratio.Ratio, ratio.Samples) ratio.Ratio) fitFunc {
	return func(ctx context.Context, s ratio.Samples) (ratio.Ratio, error) {
		r, err := sound.Fit(ctx, s)
		if err != nil {
			return nil, err
		}
		return wrap(r, s), nil
	}
}

// after changes a sound estimator's log ratios.
func after(change func([]float64) []float64) fitFunc {
	return wrapped(func(r ratio.Ratio, _ ratio.Samples) ratio.Ratio {
		return ratioFunc(func(y mat.Matrix) ([]float64, error) {
			values, err := r.LogRatio(y)
			if err != nil {
				return nil, err
			}
			return change(values), nil
		})
	})
}

func each(change func(float64) float64) fitFunc {
	return after(func(values []float64) []float64 {
		for i, v := range values {
			values[i] = change(v)
		}
		return values
	})
}

type staleInSample struct{ ratio.Ratio }

func (staleInSample) HistoricalLogRatio() []float64 { return make([]float64, 50) }

type seededInPlace struct{ seed uint64 }

func (e *seededInPlace) WithSeed(seed uint64) ratio.RatioEstimator { e.seed = seed; return e }

func (e *seededInPlace) Fit(ctx context.Context, s ratio.Samples) (ratio.Ratio, error) {
	return ratio.ULSIF{Centres: 10, Seed: e.seed}.Fit(ctx, s)
}

func TestBrokenEstimatorsAreRejected(t *testing.T) {
	var calls, running atomic.Int64
	var latest atomic.Pointer[ratio.Ratio]
	for _, c := range []struct {
		name  string
		e     ratio.RatioEstimator
		fault string
	}{
		{"nil", nil, "is nil"},
		{"swapped", before(func(s *ratio.Samples) { s.Historical, s.Current = s.Current, s.Historical }), "swapped"},
		{"no logarithm", each(math.Exp), "far from 1"},
		{"unnormalised", each(func(v float64) float64 { return v - 5 }), "far from 1"},
		{"NaN", each(math.Sqrt), "is NaN"},
		{"underflow", each(func(v float64) float64 { return math.Log(math.Exp(min(v, 700))) }), "leaves no weights"},
		{"short", after(func(v []float64) []float64 { return v[1:] }), "299 values for 300 rows"},
		{"normalised by batch", after(func(v []float64) []float64 {
			floats.AddConst(math.Log(float64(len(v)))-floats.LogSumExp(v), v)
			return v
		}), "must evaluate each row on its own"},
		{"no result", wrapped(func(ratio.Ratio, ratio.Samples) ratio.Ratio { return nil }), "neither a ratio nor an error"},
		{"always fails", fitFunc(func(context.Context, ratio.Samples) (ratio.Ratio, error) { return nil, errors.New("no") }), "gave up"},
		{"panics on one row", before(func(s *ratio.Samples) { s.Current.At(1, 0) }), "one current row: it panicked"},
		{"changes the samples", before(func(s *ratio.Samples) {
			if m, ok := s.Current.(*mat.Dense); ok {
				m.Set(0, 0, 0)
			}
		}), "changed the samples"},
		{"ignores the stride", before(func(s *ratio.Samples) {
			if m, ok := s.Current.(*mat.Dense); ok {
				raw := m.RawMatrix()
				s.Current = mat.NewDense(raw.Rows, raw.Cols, raw.Data[:raw.Rows*raw.Cols])
			}
		}), "must read any kind of matrix"},
		{"ignores the context", fitFunc(func(ctx context.Context, s ratio.Samples) (ratio.Ratio, error) {
			return sound.Fit(context.WithoutCancel(ctx), s)
		}), "must stop when the context has ended"},
		{"accepts NaN", fitFunc(func(ctx context.Context, s ratio.Samples) (ratio.Ratio, error) {
			if errors.Is(s.Validate(), ratio.ErrNotFinite) {
				s.Historical = s.Current
			}
			return sound.Fit(ctx, s)
		}), "must refuse NaN"},
		{"accepts any points", wrapped(func(ratio.Ratio, ratio.Samples) ratio.Ratio {
			return ratioFunc(func(y mat.Matrix) ([]float64, error) { rows, _ := y.Dims(); return make([]float64, rows), nil })
		}), "accepted too many columns"},
		{"unrepeatable", fitFunc(func(ctx context.Context, s ratio.Samples) (ratio.Ratio, error) {
			return ratio.ULSIF{Centres: 10, Seed: uint64(calls.Add(1))}.Fit(ctx, s)
		}), "two fits of the same samples differ"},
		{"keeps the samples", wrapped(func(_ ratio.Ratio, s ratio.Samples) ratio.Ratio {
			return ratioFunc(func(y mat.Matrix) ([]float64, error) {
				r, _ := sound.Fit(t.Context(), s)
				return r.LogRatio(y)
			})
		}), "after the caller overwrote the samples"},
		{"fits in place", wrapped(func(r ratio.Ratio, _ ratio.Samples) ratio.Ratio {
			latest.Store(&r)
			return ratioFunc(func(y mat.Matrix) ([]float64, error) { return (*latest.Load()).LogRatio(y) })
		}), "after another fit"},
		{"not concurrent", after(func(v []float64) []float64 {
			defer running.Add(-1)
			v[0] += float64(running.Add(1) - 1)
			time.Sleep(2 * time.Millisecond)
			return v
		}), "must be safe for concurrent use"},
		{"stale in-sample values", wrapped(func(r ratio.Ratio, _ ratio.Samples) ratio.Ratio { return staleInSample{r} }), "differs from LogRatio"},
		{"seeded in place", &seededInPlace{}, "WithSeed changed the estimator"},
	} {
		t.Run(c.name, func(t *testing.T) { assert.ErrorContains(t, ratiotest.Check(t.Context(), c.e), c.fault) })
	}
}

func TestCheckStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, ratiotest.Check(ctx, sound), context.Canceled)
}
