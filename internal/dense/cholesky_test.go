package dense

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

// randomFactor returns a well-conditioned upper triangular matrix.
func randomFactor(rng *rand.Rand, n int) Matrix {
	u := randomMatrix(rng, n, n).Scaled(0.5 / math.Sqrt(float64(n)))
	for i := range n {
		clear(u.Row(i)[:i])
		u.Set(i, i, 1+rng.Float64())
	}
	return u
}

func TestCholesky(t *testing.T) {
	eachVariant(t, func(t *testing.T, rng *rand.Rand) {
		sizes := []int{64, directSize + 1}
		if !testing.Short() {
			sizes = append(sizes, 100, directSize, 2*directSize+11)
		}
		for n := range 45 {
			sizes = append(sizes, n)
		}
		for _, n := range sizes {
			u := randomFactor(rng, n)
			lower := naiveOp(u, Transposed)
			a := naiveMul(lower, u)
			stored, logDet := newFenced(rng, a), 0.0
			for i := range n {
				logDet += 2 * math.Log(u.At(i, i))
				for j := range i {
					stored.Set(i, j, math.NaN())
				}
			}
			factor, err := Factorize(stored.Matrix)
			require.NoError(t, err, "order %d", n)
			stored.requireIntact(t)
			require.InDelta(t, logDet, factor.LogDet(), 1e-11)

			for _, cols := range []int{0, 1, 1, randomSize(rng, 70), randomSize(rng, 200)} {
				x := randomMatrix(rng, n, cols)
				for _, c := range []struct {
					name  string
					by    Matrix
					solve func(Matrix)
				}{{"forward", lower, factor.Forward}, {"backward", u, factor.Backward}, {"both", a, factor.Solve}} {
					b := newFenced(rng, naiveMul(c.by, x))
					c.solve(b.Matrix)
					requireClose(t, x, b.Matrix, 1e-13, c.name)
					b.requireIntact(t)
				}
			}
			x := randomMatrix(rng, n, 1)
			b := naiveMul(a, x)
			factor.SolveVec(b.Data)
			requireClose(t, x, b, 1e-13, "vector")

			inverse := newFenced(rng, randomMatrix(rng, n, n))
			factor.Inverse(inverse.Matrix)
			requireClose(t, identity(n), naiveMul(a, inverse.Matrix), 1e-13, "inverse")
			requireClose(t, naiveOp(inverse.Matrix, Transposed), inverse.Matrix, 0, "symmetry")
			inverse.requireIntact(t)
		}
	})
}

func TestFactorizeRefusesWhatIsNotPositiveDefinite(t *testing.T) {
	eachVariant(t, func(t *testing.T, rng *rand.Rand) {
		for _, n := range []int{1, 5, 13, directSize + 20} {
			for _, bad := range []float64{-1, math.NaN(), math.Inf(1), math.Inf(-1)} {
				for _, i := range []int{0, rng.IntN(n), n - 1} {
					for _, j := range []int{i, n - 1} {
						a := identity(n)
						a.Set(i, j, bad)
						_, err := Factorize(a)
						require.ErrorIs(t, err, ErrNotPositiveDefinite, "%g at %d, %d of %d", bad, i, j, n)
					}
				}
			}
		}
	})
}

func TestCholeskyIsTheSameOnAnyNumberOfThreads(t *testing.T) {
	const n = 450
	rng := rand.New(rand.NewPCG(1, 2))
	factor, b := Cholesky{randomFactor(rng, n)}, randomMatrix(rng, n, 261)
	run := func(threads int) (solved, inverse Matrix) {
		solved, inverse = b.Clone(), New(n, n)
		onThreads(threads, func() {
			factor.Solve(solved)
			factor.Inverse(inverse)
		})
		return solved, inverse
	}
	wantSolved, wantInverse := run(1)
	solved, inverse := run(3)
	requireClose(t, wantSolved, solved, 0)
	requireClose(t, wantInverse, inverse, 0)
}
