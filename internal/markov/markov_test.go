package markov

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
)

// joint returns the covariance of all cells of a chain whose innovations and first rows have unit covariance.
func joint(t *testing.T, lags dense.Matrix, n, rows int) *mat.Dense {
	t.Helper()
	order := lags.Cols / n
	whiten := dense.New(n*rows, n*rows)
	whiten.AddDiagonal(1)
	for r := order; r < rows; r++ {
		for k := range order {
			dense.AddScaled(Block(whiten, n, r, r-k-1), -1, Block(lags, n, 0, k))
		}
	}
	var root, covariance mat.Dense
	require.NoError(t, root.Inverse(whiten.Dense()))
	covariance.Mul(&root, root.T())
	return &covariance
}

func TestExpectedMomentsMatchConditioningOneCellAtATime(t *testing.T) {
	const n, rows = 3, 7
	rng := rand.New(rand.NewPCG(1, 2))
	for order := range 4 {
		lags, unit, values := dense.New(n, order*n), dense.New(n, n), dense.New(rows, n)
		unit.AddDiagonal(1)
		for k := range lags.Data {
			lags.Data[k] = 0.3 * rng.NormFloat64()
		}
		covariance, mean := joint(t, lags, n, rows), mat.NewVecDense(n*rows, nil)
		for k := range values.Data {
			if values.Data[k] = math.NaN(); rng.Float64() < 0.6 {
				values.Data[k] = rng.NormFloat64()
				column := mat.VecDenseCopyOf(covariance.ColView(k))
				mean.AddScaledVec(mean, (values.Data[k]-mean.AtVec(k))/column.AtVec(k), column)
				covariance.RankOne(covariance, -1/column.AtVec(k), column, column)
			}
		}
		covariance.RankOne(covariance, 1, mean, mean)
		want := dense.New(n, (order+1)*n)
		for d := range order + 1 {
			for r := range rows - d {
				dense.AddScaled(Block(want, n, 0, d), 1, Block(dense.Of(covariance), n, r, r+d))
			}
		}

		chain, err := NewChain(lags, unit, unit)
		require.NoError(t, err)
		got, err := chain.Expect(t.Context(), values)
		require.NoError(t, err)
		assert.InDeltaSlice(t, want.Data, got.Products.Data, 1e-9, "order %d", order)

		const draws = 4000
		average := dense.New(n, (order+1)*n)
		for seed := range uint64(draws) {
			sampled, err := chain.Sample(t.Context(), values, chain.Order(), seed)
			require.NoError(t, err)
			dense.AddScaled(average, 1.0/draws, sampled.Products)
		}
		assert.InDeltaSlice(t, want.Data, average.Data, 0.3, "order %d, sampled", order)
	}
}
