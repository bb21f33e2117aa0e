package ratio

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"
)

func TestWeightsAreRatiosOverTheirMean(t *testing.T) {
	for _, offset := range []float64{0, -1e4, 1e4} {
		logRatios := logarithms([]float64{1, 2, 0, 5})
		floats.AddConst(offset, logRatios)
		w, err := Weigh(logRatios, Tempering{})
		require.NoError(t, err)
		assert.InDeltaSlice(t, []float64{0.5, 1, 0, 2.5}, w.Values, 1e-10)
		assert.InDelta(t, 64.0/30, w.EffectiveSampleSize, 1e-10)
		assert.Equal(t, 1.0, w.Exponent)
		assert.False(t, w.Collapsed)
	}
}

func TestAFixedExponentIsAlwaysUsed(t *testing.T) {
	w, err := Weigh(logarithms([]float64{1, 9}), Tempering{Exponent: 0.5})
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{0.5, 1.5}, w.Values, 1e-12)

	w, err = Weigh([]float64{0, -50, -50, -50}, Tempering{Exponent: 1})
	require.NoError(t, err)
	assert.True(t, w.Collapsed)
	assert.InDelta(t, 1, w.EffectiveSampleSize, 1e-12)
}

func TestCollapsedWeightsAreTemperedJustEnough(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(2, 300).Draw(t, "rows")
		spread := math.Pow(10, rapid.Float64Range(-2, 200).Draw(t, "log spread"))
		logRatios := draw(rapid.Uint64().Draw(t, "seed"), 1, n, -spread, spread).RawRowView(0)
		least := rapid.Float64Range(1, 0.9*float64(n)).Draw(t, "least")
		w, err := Weigh(logRatios, Tempering{MinSampleSize: least})
		require.NoError(t, err)
		require.InDelta(t, 1, stat.Mean(w.Values, nil), 1e-12)
		require.InEpsilon(t, float64(n*n)/floats.Dot(w.Values, w.Values), w.EffectiveSampleSize, 1e-9)
		require.Equal(t, w.UntemperedSampleSize < least, w.Collapsed)
		require.Equal(t, floats.Max(w.Values), w.Values[floats.MaxIdx(logRatios)])
		if w.Collapsed {
			require.InEpsilon(t, least, w.EffectiveSampleSize, 1e-6)
		} else {
			require.Equal(t, 1.0, w.Exponent)
		}
	})
}

func TestWeightsAreEqualWhenNoPositiveExponentWillDo(t *testing.T) {
	w, err := Weigh(logarithms([]float64{0, 0, 3, 0}), Tempering{})
	require.NoError(t, err)
	assert.Equal(t, slices.Repeat([]float64{1}, 4), w.Values)
	assert.Zero(t, w.Exponent)
}

func TestWeighRefusesBadInput(t *testing.T) {
	for _, c := range []struct {
		logRatios []float64
		tempering Tempering
		want      error
	}{
		{nil, Tempering{}, ErrEmpty},
		{[]float64{0, math.NaN()}, Tempering{}, ErrNotFinite},
		{[]float64{0, math.Inf(1)}, Tempering{}, ErrNotFinite},
		{[]float64{math.Inf(-1)}, Tempering{}, ErrDegenerate},
		{[]float64{0}, Tempering{Exponent: 1.5}, ErrInvalidSetting},
		{[]float64{0}, Tempering{MinSampleSize: -1}, ErrInvalidSetting},
	} {
		_, err := Weigh(c.logRatios, c.tempering)
		assert.ErrorIs(t, err, c.want)
	}
}

func TestWeightsFavourTheNearestRowsWhereEveryKernelUnderflows(t *testing.T) {
	s := Samples{Historical: draw(1, 100, 1, 0, 1), Current: draw(2, 30, 1, 500, 1)}
	for _, e := range []RatioEstimator{ULSIF{}, KLIEP{}} {
		w := weightsOf(t, e, s)
		assert.Equal(t, floats.MaxIdx(mat.Col(nil, 0, s.Historical)), floats.MaxIdx(w.Values), "%T", e)
		assert.True(t, w.Collapsed)
		assert.InDelta(t, 10, w.EffectiveSampleSize, 1e-3)
	}
}
