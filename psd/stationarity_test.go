package psd_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/psd"
)

func TestStationarityIsTheDiagonalShareOfTheSpectralCovariance(t *testing.T) {
	rng := seeded(1)
	g := generate(t, graphgen.Sensor{}, 20, rng)
	modes := spectrumOf(t, g).Modes()
	for _, rows := range []int{3, 50} {
		samples := whiteSamples(g, rows, rng)
		var spectral mat.Dense
		spectral.Product(modes, secondMoment(samples), modes.T())
		got, err := psd.Stationarity(t.Context(), samples)
		require.NoError(t, err)
		assert.InDelta(t, mat.Norm(spectral.DiagView(), 2)/mat.Norm(&spectral, 2), got, 1e-12, "%d rows", rows)
	}
}

func TestStationarityAtItsExtremes(t *testing.T) {
	const n = 9
	measure := func(signals mat.Matrix) (float64, error) {
		return psd.Stationarity(t.Context(), psd.Samples{Graph: complete(t, n), Signals: signals})
	}
	white, err := measure(mat.NewDiagDense(n, slices.Repeat([]float64{1e100}, n)))
	require.NoError(t, err)
	assert.InDelta(t, 1, white, 1e-12)

	// One eigenvector alone is not stationary where others share its eigenvalue, whichever basis was computed.
	lone, err := measure(mat.NewDense(1, n, []float64{1, -1, 0, 0, 0, 0, 0, 0, 0}))
	require.NoError(t, err)
	assert.InDelta(t, 1/math.Sqrt(n-1), lone, 1e-12)

	_, err = measure(mat.NewDense(1, n, nil))
	assert.ErrorIs(t, err, psd.ErrInvalidSamples)
}
