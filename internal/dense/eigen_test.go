package dense

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
)

// laplacian builds a Laplacian from the weight of each pair i < j.
func laplacian(n int, weight func(i, j int) float64) Matrix {
	m := New(n, n)
	for i := range n {
		for j := i + 1; j < n; j++ {
			w := weight(i, j)
			m.Row(i)[j], m.Row(j)[i] = -w, -w
			m.Row(i)[i] += w
			m.Row(j)[j] += w
		}
	}
	return m
}

func when(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

func symmetric(n int, entry func(i, j int) float64) Matrix {
	m := New(n, n)
	for i := range n {
		for j := i; j < n; j++ {
			m.Row(i)[j] = entry(i, j)
			m.Row(j)[i] = m.At(i, j)
		}
	}
	return m
}

func randomLaplacian(rng *rand.Rand, n int) Matrix {
	return laplacian(n, func(_, _ int) float64 { return when(rng.Float64() < 0.15) * (1 + 2*rng.Float64()) })
}

// hardMatrices have repeated, clustered, graded and well-spread eigenvalues.
func hardMatrices(rng *rand.Rand, n int) map[string]Matrix {
	side := int(math.Sqrt(float64(n)))
	return map[string]Matrix{
		"random graph":    randomLaplacian(rng, n),
		"no edges":        New(n, n),
		"ring":            laplacian(n, func(i, j int) float64 { return when(j == i+1 || j-i == n-1) }),
		"grid":            laplacian(n, func(i, j int) float64 { return when(j == i+1 && j%side > 0 || j == i+side) }),
		"complete":        laplacian(n, func(_, _ int) float64 { return 1 }),
		"star":            laplacian(n, func(i, _ int) float64 { return when(i == 0) }),
		"hypercube":       laplacian(n, func(i, j int) float64 { return when((i^j)&(i^j-1) == 0) }),
		"disconnected":    laplacian(n, func(i, j int) float64 { return when(i%5 == j%5 && i%7 > 0 && j%7 > 0) * rng.Float64() }),
		"weak bridges":    laplacian(n, func(i, j int) float64 { return when(i/8 == j/8) + 1e-11*when(j == i+1) }),
		"near complete":   laplacian(n, func(_, _ int) float64 { return 1 + 1e-13*rng.Float64() }),
		"extreme weights": laplacian(n, func(i, j int) float64 { return when(j < i+3) * math.Pow(10, -200*rng.Float64()) }),
		"indefinite":      symmetric(n, func(_, _ int) float64 { return rng.NormFloat64() }),
		"graded":          symmetric(n, func(i, j int) float64 { return rng.NormFloat64() * math.Pow(0.3, float64(i+j)) }),
		"Hilbert":         symmetric(n, func(i, j int) float64 { return 1 / float64(i+j+1) }),
		"glued Wilkinson": symmetric(n, func(i, j int) float64 {
			return when(i == j)*math.Abs(float64(i%21-10)) + when(j == i+1)*max(when(j%21 > 0), 1e-8)
		}),
	}
}

// checkEigen tests the defining identities of a·unit and returns the eigenvalues of a.
func checkEigen(t *testing.T, rng *rand.Rand, name string, a Matrix, unit float64) []float64 {
	t.Helper()
	n := a.Rows
	stored := newFenced(rng, a.Scaled(unit))
	for i := range n {
		for j := range i {
			stored.Set(i, j, math.NaN())
		}
	}
	values, vectors, err := SymEigen(t.Context(), stored.Matrix)
	require.NoError(t, err, "%s of order %d", name, n)
	stored.requireIntact(t)
	require.True(t, slices.IsSorted(values), name)
	got, want := New(n, n), New(n, n)
	for i := range n {
		values[i] /= unit
		Scale(want.Row(i), values[i], vectors.Row(i))
	}
	Mul(got, vectors, a)
	requireClose(t, want, got, 5e-14*max(-values[0], values[n-1]), name, "residual")
	for _, k := range []int{0, n / 2, n - 1} {
		value, err := Eigenvalue(t.Context(), a.Scaled(unit), k)
		require.NoError(t, err)
		require.InDelta(t, values[k], value/unit, 5e-14*max(-values[0], values[n-1])+1e-30, "%s of order %d, rank %d", name, n, k)
	}
	MulT(got, vectors, vectors)
	requireClose(t, identity(n), got, 5e-14, name, "orthogonality")
	return values
}

func TestSymEigen(t *testing.T) {
	eachVariant(t, func(t *testing.T, rng *rand.Rand) {
		for _, n := range []int{1, 2, 3, 4, 5, leafSize, leafSize + 1, 19, 32, 47, 64, 101, 128} {
			for name, a := range hardMatrices(rand.New(rand.NewPCG(3, uint64(n))), n) {
				checkEigen(t, rng, name, a, 1)
			}
		}
	})
}

func TestSymEigenAgreesWithGonumAtAnyScale(t *testing.T) {
	eachVariant(t, func(t *testing.T, rng *rand.Rand) {
		a := randomLaplacian(rng, 70)
		var reference mat.EigenSym
		require.True(t, reference.Factorize(a.Sym(), false))
		for _, unit := range []float64{1, 1e9, 1e-9, 1e300, 1e-300} {
			require.InDeltaSlice(t, reference.Values(nil), checkEigen(t, rng, fmt.Sprint(unit), a, unit), 1e-12)
		}
	})
}

func TestSymEigenOfALargeRingIsTheSameOnAnyNumberOfThreads(t *testing.T) {
	n := 768
	if active == portable { // too slow at that size under the race detector
		n = 384
	}
	rng := rand.New(rand.NewPCG(1, 2))
	place, want := rng.Perm(n), make([]float64, n)
	ring := laplacian(n, func(i, j int) float64 { return when((place[i]+1)%n == place[j] || (place[j]+1)%n == place[i]) })
	for k := range want {
		want[k] = 2 - 2*math.Cos(2*math.Pi*float64((k+1)/2)/float64(n))
	}
	require.InDeltaSlice(t, want, checkEigen(t, rng, "ring", ring, 1), 1e-13)
	var vectors [2]Matrix
	for i, threads := range []int{1, 3} {
		var err error
		onThreads(threads, func() { _, vectors[i], err = SymEigen(t.Context(), ring.Clone()) })
		require.NoError(t, err)
	}
	requireClose(t, vectors[0], vectors[1], 0)
}

func TestSymmetricProductInParts(t *testing.T) {
	eachVariant(t, func(t *testing.T, rng *rand.Rand) {
		const n = 1031
		a, x := symmetric(n, func(_, _ int) float64 { return rng.Float64() }), randomMatrix(rng, 1, n)
		alone, shared := New(1, n), New(1, n)
		onThreads(1, func() { symMulVec(alone.Data, a, x.Data) })
		onThreads(3, func() { symMulVec(shared.Data, a, x.Data) })
		requireClose(t, naiveMul(x, a), alone, 1e-12)
		requireClose(t, alone, shared, 0)
	})
}

// expiring is a context that ends after it has been asked a number of times.
type expiring struct {
	context.Context
	left int
}

func (c *expiring) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestSymEigenStopsWhereverItsContextEnds(t *testing.T) {
	a := randomLaplacian(rand.New(rand.NewPCG(1, 2)), 60)
	counter := &expiring{t.Context(), 1000}
	_, _, err := SymEigen(counter, a.Clone())
	require.NoError(t, err)
	require.Greater(t, 1000-counter.left, 10)
	for checks := range 1000 - counter.left {
		_, _, err := SymEigen(&expiring{t.Context(), checks}, a.Clone())
		require.ErrorIs(t, err, context.Canceled)
	}
}

func TestSymEigenRefusesWhatIsNotFinite(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(-1), math.MaxFloat64} {
		_, _, err := SymEigen(t.Context(), symmetric(3, func(_, _ int) float64 { return bad }))
		require.ErrorIs(t, err, ErrNotFinite, "%g", bad)
	}
	values, _, err := SymEigen(t.Context(), Matrix{})
	require.NoError(t, err)
	require.Empty(t, values)
}
