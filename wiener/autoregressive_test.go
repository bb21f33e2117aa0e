package wiener_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/wiener"
)

// jointCovariance unrolls the recurrence: the stacked rows are (I - A)⁻¹ times independent shocks.
func jointCovariance(t *testing.T, a wiener.Autoregressive, rows int) *mat.Dense {
	t.Helper()
	n, width := a.Lags.Dims()
	whiten, shocks := mat.NewDense(rows*n, rows*n, nil), mat.NewDense(rows*n, rows*n, nil)
	for r := range rows {
		own := a.Innovation
		if r < width/n {
			own = a.Initial
		}
		for i := range n {
			whiten.Set(r*n+i, r*n+i, 1)
			for j := range n {
				shocks.Set(r*n+i, r*n+j, own.At(i, j))
			}
			for k := 0; k < width && r >= width/n; k++ {
				whiten.Set(r*n+i, (r-1-k/n)*n+k%n, -a.Lags.At(i, k))
			}
		}
	}
	var colour, joint mat.Dense
	require.NoError(t, colour.Inverse(whiten))
	joint.Product(&colour, shocks, colour.T())
	return &joint
}

func TestAutoregressiveAgreesWithItsJointGaussian(t *testing.T) {
	const noise = 0.01
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 3))
		n, order, rows := 1+rng.IntN(4), 1+rng.IntN(3), 1+rng.IntN(10)
		prior := wiener.Autoregressive{
			Lags:       normalMatrix(rng, n, order*n, 0.25),
			Innovation: randomCovariance(rng, n, 8*n),
			Initial:    randomCovariance(rng, n, 8*n),
		}
		y := normalMatrix(rng, rows, n, 1)
		punch(rng, y, func(int) float64 { return 0.45 })
		signal := jointCovariance(t, prior, rows)
		for i := range rows * n {
			signal.Set(i, i, signal.At(i, i)-noise)
		}
		mean, std := condition(t, signal, noise, y.RawMatrix().Data)

		got, err := prior.Posterior(t.Context(), wiener.Observations{Values: y, NoiseVariance: noise})
		require.NoError(t, err)
		require.InDeltaSlice(t, mean, got.Mean.RawMatrix().Data, 1e-9, "seed %d", seed)
		for k, v := range y.RawMatrix().Data {
			tolerance := 1e-9
			if !math.IsNaN(v) {
				tolerance = 0.02 // documented as approximate
			}
			require.InEpsilon(t, std[k], got.Std.RawMatrix().Data[k], tolerance, "seed %d cell %d", seed, k)
		}
	}
}
