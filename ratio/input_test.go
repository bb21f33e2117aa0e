package ratio

import (
	"context"
	"math"
	"runtime/debug"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/solver"
)

func requireUsable(t checker, e RatioEstimator, s Samples) {
	r := fit(t, e, s)
	require.True(t, dense.AllFinite(logRatiosAt(t, r, s.Current)))
	values := logRatiosAt(t, r, s.Historical)
	require.True(t, dense.AllFinite(values))
	w, err := Weigh(values, Tempering{})
	require.NoError(t, err)
	require.InDelta(t, 1, stat.Mean(w.Values, nil), 1e-12)
}

func TestDegenerateSamplesGiveUsableWeights(t *testing.T) {
	history, current := draw(1, 40, 3, 0, 1), draw(2, 20, 3, 0.5, 1)
	rounded := func(_ int, v float64) float64 { return math.Round(v / 2) }
	cases := map[string]Samples{
		"one current row":         {history, draw(3, 1, 3, 0, 1)},
		"one historical row":      {draw(3, 1, 3, 0, 1), current},
		"one row each":            {draw(3, 1, 3, 0, 1), draw(4, 1, 3, 0, 1)},
		"fewer rows than folds":   {draw(3, 3, 3, 0, 1), draw(4, 2, 3, 0, 1)},
		"fewer rows than columns": {draw(3, 8, 50, 0, 1), draw(4, 6, 50, 0, 2)},
		"all rows the same":       {draw(0, 30, 3, 0.1, 0), draw(0, 20, 3, 0.1, 0)},
		"all zero":                {draw(0, 30, 3, 0, 0), draw(0, 20, 3, 0, 0)},
		"two different constants": {draw(0, 30, 3, 1, 0), draw(0, 20, 3, 2, 0)},
		"a constant present":      {history, draw(0, 20, 3, 0.3, 0)},
		"a constant history":      {draw(0, 20, 3, 0.3, 0), current},
		"mostly duplicates":       Samples{history, current}.mapped(rounded),
		"identical samples":       {history, history},
		"no overlap":              {history, draw(5, 20, 3, 1e6, 1)},
		"a far narrower present":  {history, draw(5, 20, 3, 0, 1e-9)},
		"a far wider present":     {history, draw(5, 20, 3, 0, 1e9)},
	}
	eachEstimator(t, func(t *testing.T, e RatioEstimator) {
		for name, s := range cases {
			t.Run(name, func(t *testing.T) { requireUsable(t, e, s) })
		}
	})
}

func TestAnyFiniteSamplesGiveUsableWeights(t *testing.T) {
	value := rapid.OneOf(rapid.SampledFrom([]float64{0, 1, -1, 1e-9, 1e9, -9999}), rapid.Float64Range(-3, 3))
	eachEstimator(t, func(t *testing.T, e RatioEstimator) {
		rapid.Check(t, func(t *rapid.T) {
			columns := rapid.IntRange(1, 3).Draw(t, "columns")
			sample := func(name string) mat.Matrix {
				size := columns * rapid.IntRange(1, 12).Draw(t, name+" rows")
				return mat.NewDense(size/columns, columns, rapid.SliceOfN(value, size, size).Draw(t, name))
			}
			requireUsable(t, e, Samples{Historical: sample("historical"), Current: sample("current")})
		})
	})
}

func TestLogRatiosAreFiniteAtAnyDistance(t *testing.T) {
	eachEstimator(t, func(t *testing.T, e RatioEstimator) {
		far := mat.NewDense(4, 2, []float64{1e3, 0, -1e30, 1e30, 1e200, 1, math.MaxFloat64, -math.MaxFloat64})
		assert.True(t, dense.AllFinite(logRatiosAt(t, fit(t, e, shifted(1, 40, 20, 2, 1)), far)))
	})
}

func TestMalformedInputNamesItsCause(t *testing.T) {
	good := draw(1, 10, 2, 0, 1)
	with := func(v float64) *mat.Dense {
		m := mat.DenseCopyOf(good)
		m.Set(7, 1, v)
		return m
	}
	eachEstimator(t, func(t *testing.T, e RatioEstimator) {
		r := fit(t, e, Samples{good, good})
		for _, c := range []struct {
			bad  mat.Matrix
			want error
			text string
		}{
			{nil, ErrEmpty, "no samples"},
			{(*mat.Dense)(nil), ErrEmpty, "no samples"},
			{&mat.Dense{}, ErrEmpty, "no samples"},
			{draw(1, 10, 3, 0, 1), ErrShape, "3 columns, want 2"},
			{with(math.NaN()), ErrNotFinite, "row 7, column 1"},
			{with(math.Inf(-1)), ErrNotFinite, "row 7, column 1"},
		} {
			_, err := e.Fit(t.Context(), Samples{Historical: good, Current: c.bad})
			require.ErrorIs(t, err, c.want)
			require.ErrorContains(t, err, "current sample")
			require.ErrorContains(t, err, c.text)
			_, err = e.Fit(t.Context(), Samples{Historical: c.bad, Current: good})
			require.ErrorIs(t, err, c.want)
			_, err = r.LogRatio(c.bad)
			require.ErrorIs(t, err, c.want)
			require.ErrorIs(t, ValidatePoints(c.bad, 2), c.want)
		}
	})
}

func TestInvalidSettingsAreNamed(t *testing.T) {
	unit := &Moments{Mean: []float64{0}, Covariance: mat.NewSymDense(1, []float64{1})}
	for text, e := range map[string]interface {
		RatioEstimator
		Validate() error
	}{
		"centres is -1":    ULSIF{Centres: -1},
		"width is NaN":     KLIEP{Width: math.NaN()},
		"ridge is +Inf":    KMM{Ridge: math.Inf(1)},
		"ridge is -1":      LSIF{Ridge: -1},
		"folds is 1":       Logistic{Folds: 1},
		"terms is 9":       Logistic{Terms: 9},
		"alpha is 1":       RuLSIF{Alpha: 1},
		"sparsity is 2":    LSIF{Sparsity: 2},
		"shrinkage is 2":   Gaussian{Shrinkage: 2},
		"and no shrinkage": Gaussian{Shrinkage: 0.5, NoShrinkage: true},
		"or neither":       Gaussian{Current: unit},
		"current mean":     Gaussian{Historical: unit, Current: &Moments{}},
	} {
		require.ErrorIs(t, e.Validate(), ErrInvalidSetting, text)
		_, err := e.Fit(t.Context(), shifted(1, 10, 10, 1, 0))
		require.ErrorIs(t, err, ErrInvalidSetting, text)
		require.ErrorContains(t, err, text)
	}
	for _, e := range []RatioEstimator{ULSIF{FixedCentres: draw(1, 5, 2, 0, 1)}, Logistic{Terms: Products}} {
		_, err := e.Fit(t.Context(), shifted(1, 10, 10, 65, 0))
		require.ErrorIs(t, err, ErrInvalidSetting)
	}
}

func TestAFitThatCannotFitInMemoryIsRefused(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(1 << 30))
	wide, long := shifted(1, 3, 3, 50000, 0), shifted(1, 50000, 50000, 1, 0)
	for e, s := range map[RatioEstimator]Samples{Gaussian{}: wide, Logistic{}: wide, ULSIF{Centres: 50000}: long, KLIEP{Centres: 50000}: long} {
		_, err := e.Fit(t.Context(), s)
		assert.ErrorIs(t, err, ErrTooLarge, "%T", e)
	}
}

// expiring is a context that ends once it has been asked often enough.
type expiring struct {
	context.Context
	left atomic.Int64
}

func (c *expiring) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellingAtAnyPointGivesTheContextsError(t *testing.T) {
	s := shifted(1, 250, 12, 2, 1)
	eachEstimator(t, func(t *testing.T, e RatioEstimator) {
		want := logRatiosAt(t, fit(t, e, s), s.Historical)
		for polls := int64(0); ; polls += 1 + polls/4 {
			ctx := &expiring{Context: t.Context()}
			ctx.left.Store(polls)
			r, err := e.Fit(ctx, s)
			if err == nil {
				require.Greater(t, polls, int64(2), "the context is hardly consulted")
				require.Equal(t, want, logRatiosAt(t, r, s.Historical))
				return
			}
			require.ErrorIs(t, err, context.Canceled, "after %d polls", polls)
		}
	})
}

func TestLSIFReportsItsSolversFailure(t *testing.T) {
	_, err := LSIF{Solver: solver.ActiveSet{Tolerance: -1}}.Fit(t.Context(), shifted(1, 20, 10, 2, 1))
	assert.ErrorIs(t, err, solver.ErrInvalidSetting)
}
