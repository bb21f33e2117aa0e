package sparse_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/solver/internal/sparse"
)

// quasiDefinite draws a matrix whose first diagonal entries are dominant and positive, and the rest negative.
func quasiDefinite(random *rand.Rand, n, positive int, density float64) (whole *mat.SymDense, lower sparse.Matrix, diagonal []float64) {
	whole, lower = mat.NewSymDense(n, nil), sparse.Zero(0, n)
	for i := range n {
		for j := range i {
			if random.Float64() < density {
				whole.SetSym(i, j, 2*random.Float64()-1)
				lower.Append(j, whole.At(i, j))
			}
		}
		lower.EndRow()
		if whole.SetSym(i, i, float64(n)); i >= positive {
			whole.SetSym(i, i, -float64(n))
		}
		diagonal = append(diagonal, whole.At(i, i))
	}
	return whole, lower, diagonal
}

func normals(random *rand.Rand, n int) []float64 {
	out := make([]float64, n)
	for i := range out {
		out[i] = random.NormFloat64()
	}
	return out
}

func TestLDLSolvesAndCountsSigns(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 60 {
		n := 1 + random.IntN(120)
		positive := 1 + random.IntN(n)
		whole, lower, diagonal := quasiDefinite(random, n, positive, random.Float64()*random.Float64())
		factor := sparse.Analyse(&lower)
		require.False(t, factor.Factorise(t.Context(), lower.Value, diagonal, positive-1))
		require.True(t, factor.Factorise(t.Context(), lower.Value, diagonal, positive))
		x := normals(random, n)
		var b mat.VecDense
		b.MulVec(whole, mat.NewVecDense(n, x))
		factor.Solve(b.RawVector().Data)
		require.InDeltaSlice(t, x, b.RawVector().Data, 1e-12)
	}
}

func TestInverseFormAndColourMatchTheInverse(t *testing.T) {
	const n = 30
	whole, lower, diagonal := quasiDefinite(rand.New(rand.NewPCG(2, 0)), n, n, 0.2)
	factor := sparse.Analyse(&lower)
	require.True(t, factor.Factorise(t.Context(), lower.Value, diagonal, n))
	var inverse mat.Dense
	require.NoError(t, inverse.Inverse(whole))
	assert.InDelta(t, inverse.At(3, 3)+4*inverse.At(3, 7)+4*inverse.At(7, 7), factor.InverseForm([]int32{3, 7}, []float64{1, 2}), 1e-14)
	covariance := mat.NewSymDense(n, nil)
	for j := range n {
		column := make([]float64, n)
		column[j] = 1
		factor.Colour(column)
		covariance.SymRankOne(covariance, 1, mat.NewVecDense(n, column))
	}
	assert.True(t, mat.EqualApprox(&inverse, covariance, 1e-13))
}

func TestOrderingKeepsAGridSparse(t *testing.T) {
	const side = 60
	lower := sparse.Collect(side*side, side*side, func(add func(i, j int, v float64)) {
		for i := side; i < side*side; i++ {
			add(i, i-1, 1)
			add(i, i-side, 1)
		}
	})
	_, solve := sparse.Analyse(&lower).Work()
	const banded = 2 * side * side * side
	assert.Less(t, solve, banded/2.0)
}

func TestViewsMultiplyAsTheirCopiesDo(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 0))
	for rows := 1; rows < 10; rows++ {
		for _, cols := range []int{1, 7, 16, 17} {
			a, x := mat.NewDense(rows, cols, normals(random, rows*cols)), normals(random, cols)
			a.Set(0, 0, 0)
			view, got := sparse.View(a), slices.Repeat([]float64{9}, rows)
			view.MulVec(got, x)
			for i, v := range got {
				require.InDelta(t, floats.Dot(a.RawRowView(i), x), v, 1e-13)
			}
			require.Equal(t, sparse.Of(a), view.Compressed())
		}
	}
}
