package wiener_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/wiener"
)

func TestGaussianMatchesVectors(t *testing.T) {
	v := fixture.Graph(t)
	spectrum, err := v.Graph.Spectrum(t.Context())
	require.NoError(t, err)
	covariance, err := spectrum.Covariance(v.Periodogram)
	require.NoError(t, err)
	w := v.Wiener
	prior := wiener.Gaussian{Mean: w.Mean, Covariance: covariance}

	masked, err := prior.Posterior(t.Context(), wiener.Observations{Values: w.Observations.Dense, NoiseVariance: w.NoiseVariance})
	require.NoError(t, err)
	assert.InDeltaSlice(t, w.Recovered.RawMatrix().Data, masked.Mean.RawMatrix().Data, 1e-8)
	assert.InDeltaSlice(t, w.Std.RawMatrix().Data, masked.Std.RawMatrix().Data, 1e-8)

	mixed, err := prior.Recover(t.Context(), wiener.Observations{
		Values: w.MatrixObservations.Dense, Degradation: w.Matrix.Dense, NoiseVariance: w.NoiseVariance,
	})
	require.NoError(t, err)
	assert.InDeltaSlice(t, w.MatrixRecovered.RawMatrix().Data, mixed.RawMatrix().Data, 1e-8)
}

func normalMatrix(rng *rand.Rand, rows, cols int, scale float64) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(int, int, float64) float64 { return scale * rng.NormFloat64() }, m)
	return m
}

func randomCovariance(rng *rand.Rand, n, rank int) *mat.SymDense {
	var c mat.SymDense
	c.SymOuterK(1/float64(rank), normalMatrix(rng, n, rank, 1))
	return &c
}

func punch(rng *rand.Rand, m *mat.Dense, share func(row int) float64) {
	m.Apply(func(r, _ int, v float64) float64 {
		if rng.Float64() < share(r) {
			return math.NaN()
		}
		return v
	}, m)
}

// condition is the textbook posterior of a zero-mean vector with covariance signal, seen with noise where y is not NaN.
func condition(t *testing.T, signal mat.Matrix, noise float64, y []float64) (mean, std []float64) {
	t.Helper()
	var seen []int
	for i, v := range y {
		if !math.IsNaN(v) {
			seen = append(seen, i)
		}
	}
	var inverse mat.Dense
	if len(seen) > 0 {
		block := mat.NewDense(len(seen), len(seen), nil)
		block.Apply(func(a, b int, _ float64) float64 { return signal.At(seen[a], seen[b]) }, block)
		for a := range seen {
			block.Set(a, a, block.At(a, a)+noise)
		}
		require.NoError(t, inverse.Inverse(block))
	}
	for i := range y {
		m, v := 0.0, signal.At(i, i)
		for a, j := range seen {
			for b, k := range seen {
				m += signal.At(i, j) * inverse.At(a, b) * y[k]
				v -= signal.At(i, j) * inverse.At(a, b) * signal.At(k, i)
			}
		}
		mean, std = append(mean, m), append(std, math.Sqrt(max(v, 0)))
	}
	return mean, std
}

func TestGaussianAgreesWithTextbookForEveryShareOfGaps(t *testing.T) {
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 1))
		n, rows := 1+rng.IntN(14), 60
		covariance := randomCovariance(rng, n, 1+rng.IntN(2*n))
		y := normalMatrix(rng, rows, n, 1)
		punch(rng, y, func(r int) float64 { return float64(r%6) / 5 })
		got, err := wiener.Gaussian{Covariance: covariance}.Posterior(t.Context(), wiener.Observations{Values: y, NoiseVariance: 0.3})
		require.NoError(t, err)
		for r := range rows {
			mean, std := condition(t, covariance, 0.3, y.RawRowView(r))
			require.InDeltaSlice(t, mean, got.Mean.RawRowView(r), 1e-9, "seed %d row %d", seed, r)
			require.InDeltaSlice(t, std, got.Std.RawRowView(r), 1e-8, "seed %d row %d", seed, r)
		}
	}
}

func TestGaussianWithoutNoiseReconstructsLowRankSignals(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	basis := normalMatrix(rng, 20, 3, 1)
	var covariance mat.SymDense
	covariance.SymOuterK(1, basis)
	var truth mat.Dense
	truth.Mul(normalMatrix(rng, 50, 3, 1), basis.T())
	y := mat.DenseCopyOf(&truth)
	punch(rng, y, func(int) float64 { return 0.3 })
	got, err := wiener.Gaussian{Covariance: &covariance}.Recover(t.Context(), wiener.Observations{Values: y})
	require.NoError(t, err)
	assert.InDeltaSlice(t, truth.RawMatrix().Data, got.RawMatrix().Data, 1e-4)
}

func TestGaussianWithZeroCovarianceAnswersTheMean(t *testing.T) {
	y := mat.NewDense(40, 3, nil)
	punch(rand.New(rand.NewPCG(1, 1)), y, func(int) float64 { return 0.2 })
	got, err := wiener.Gaussian{Mean: []float64{1, 2, 3}, Covariance: mat.NewSymDense(3, nil)}.Posterior(t.Context(), wiener.Observations{Values: y})
	require.NoError(t, err)
	for r := range 40 {
		assert.InDeltaSlice(t, []float64{1, 2, 3}, got.Mean.RawRowView(r), 1e-12)
		assert.InDeltaSlice(t, []float64{0, 0, 0}, got.Std.RawRowView(r), 1e-12)
	}
}

func TestGaussianRejectsBadInput(t *testing.T) {
	identity, row := mat.NewDiagDense(2, []float64{1, 1}), mat.NewDense(1, 2, nil)
	good := wiener.Gaussian{Covariance: identity}
	for name, o := range map[string]wiener.Observations{
		"nil":            {},
		"typed nil":      {Values: (*mat.Dense)(nil)},
		"columns":        {Values: mat.NewDense(1, 3, nil)},
		"infinite":       {Values: mat.NewDense(1, 2, []float64{0, math.Inf(1)})},
		"negative noise": {Values: row, NoiseVariance: -1},
		"matrix size":    {Values: row, Degradation: mat.NewDense(2, 3, nil)},
	} {
		_, err := good.Recover(t.Context(), o)
		require.ErrorIs(t, err, wiener.ErrInvalidObservations, name)
	}
	for name, prior := range map[string]wiener.Prior{
		"empty":      wiener.Gaussian{},
		"mean size":  wiener.Gaussian{Mean: []float64{1}, Covariance: identity},
		"indefinite": wiener.Gaussian{Covariance: mat.NewSymDense(2, []float64{1, 2, 2, 1})},
		"no lags":    wiener.Autoregressive{Innovation: identity, Initial: identity},
		"singular":   wiener.Autoregressive{Lags: identity, Innovation: mat.NewSymDense(2, nil), Initial: identity},
		"no std":     wiener.Fixed{Mean: []float64{1, 2}},
	} {
		_, err := prior.Recover(t.Context(), wiener.Observations{Values: row})
		require.ErrorIs(t, err, wiener.ErrInvalidPrior, name)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := good.Recover(ctx, wiener.Observations{Values: row})
	require.ErrorIs(t, err, context.Canceled)
}
