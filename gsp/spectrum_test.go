package gsp_test

import (
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/internal/random"
)

func generated(tb testing.TB, family graphgen.Family, nodes int) *gsp.Graph {
	tb.Helper()
	network, err := family.Generate(tb.Context(), nodes, rand.New(rand.NewPCG(1, 2)))
	require.NoError(tb, err)
	return network.Graph
}

func whiteNoise(rows, columns int) *mat.Dense {
	x := mat.NewDense(rows, columns, nil)
	random.Normals(x.RawMatrix().Data, rand.New(rand.NewPCG(3, 4)))
	return x
}

func distance(a, b mat.Matrix) float64 {
	var gap mat.Dense
	gap.Sub(a, b)
	return mat.Norm(&gap, 2)
}

func TestSpectrumMatchesVectors(t *testing.T) {
	v := fixture.Graph(t)
	spectrum, err := v.Graph.Spectrum(t.Context())
	require.NoError(t, err)
	assert.InDeltaSlice(t, v.Eigenvalues, spectrum.Frequencies(), 1e-10)
	coefficients, err := spectrum.GFT(v.Signals.Dense)
	require.NoError(t, err)
	rows, _ := coefficients.Dims()
	for k, want := range v.Periodogram {
		assert.InDelta(t, want, mat.Dot(coefficients.ColView(k), coefficients.ColView(k))/float64(rows), 1e-8, "frequency %d", k)
	}
}

func TestNormalisedLaplacianOfAStar(t *testing.T) {
	star := graphOf(t, []string{"alone"}, edge("hub", "a", 1), edge("hub", "b", 5), edge("hub", "c", 1e3))
	spectrum, err := star.WithLaplacian(gsp.Normalised).Spectrum(t.Context())
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{0, 0, 1, 1, 2}, spectrum.Frequencies(), 1e-12)
	assert.Equal(t, gsp.Combinatorial, star.LaplacianKind())
}

func TestSpectralIdentities(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := anyGraph(t)
		spectrum, err := g.Spectrum(t.Context())
		require.NoError(t, err)
		frequencies := spectrum.Frequencies()
		top := frequencies[g.Len()-1]
		_, components := g.Components()
		require.True(t, slices.IsSorted(frequencies))
		require.Zero(t, frequencies[components-1])
		require.NotContains(t, frequencies[components:], 0.0)

		rebuilt, err := spectrum.Covariance(frequencies)
		require.NoError(t, err)
		require.LessOrEqual(t, distance(rebuilt, g.Laplacian()), 1e-12*top)

		x := whiteNoise(9, g.Len())
		coefficients, err := spectrum.GFT(x)
		require.NoError(t, err)
		back, err := spectrum.InverseGFT(coefficients)
		require.NoError(t, err)
		require.Less(t, distance(back, x), 1e-12)

		bound, err := g.FrequencyBound(t.Context())
		require.NoError(t, err)
		require.GreaterOrEqual(t, bound, top*(1-1e-14))
		if top > 0 {
			require.LessOrEqual(t, bound, 1.021*top)
		}

		operator, err := g.Operator(t.Context())
		require.NoError(t, err)
		product, err := operator.Apply(t.Context(), x)
		require.NoError(t, err)
		back.Mul(x, g.Laplacian())
		require.LessOrEqual(t, distance(product, back), 1e-13*bound)
	})
}

// A ring's frequencies crowd at the top, which is the slowest case for Lanczos.
func TestFrequencyBoundOnLargeRings(t *testing.T) {
	const nodes = 20_000
	for _, reach := range []int{1, 3} {
		top := 0.0
		for k := range nodes {
			frequency := 0.0
			for step := 1; step <= reach; step++ {
				frequency += 2 - 2*math.Cos(2*math.Pi*float64(k*step)/nodes)
			}
			top = max(top, frequency)
		}
		bound, err := generated(t, graphgen.Ring{Reach: reach}, nodes).FrequencyBound(t.Context())
		require.NoError(t, err)
		assert.GreaterOrEqual(t, bound, top)
		assert.LessOrEqual(t, bound, 1.021*top)
	}
}

func TestLargeProductsMatchTheEdgesOnAnyNumberOfThreads(t *testing.T) {
	const nodes = 9001
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	x := whiteNoise(10, nodes)
	for _, family := range []graphgen.Family{graphgen.Sensor{}, graphgen.BarabasiAlbert{}} {
		var products []*mat.Dense
		for _, threads := range []int{1, 5} {
			runtime.GOMAXPROCS(threads)
			operator, err := generated(t, family, nodes).Operator(t.Context())
			require.NoError(t, err)
			product, err := operator.Apply(t.Context(), x)
			require.NoError(t, err)
			products = append(products, product)
		}
		assert.True(t, mat.Equal(products[0], products[1]))
		want := mat.NewDense(10, nodes, nil)
		for _, l := range generated(t, family, nodes).Links() {
			for r := range 10 {
				flow := l.Weight * (x.At(r, l.From) - x.At(r, l.To))
				want.RawRowView(r)[l.From] += flow
				want.RawRowView(r)[l.To] -= flow
			}
		}
		assert.Less(t, distance(products[0], want), 1e-13*mat.Norm(want, 2))
	}
}

func TestSpectrumIsSharedAndSurvivesACancelledCall(t *testing.T) {
	g := generated(t, graphgen.Grid{}, 30)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := g.Spectrum(ctx)
	require.ErrorIs(t, err, context.Canceled)
	_, err = g.FrequencyBound(ctx)
	require.ErrorIs(t, err, context.Canceled)

	var spectra [4]*gsp.Spectrum
	var callers sync.WaitGroup
	for k := range spectra {
		callers.Go(func() { spectra[k], _ = g.Spectrum(t.Context()) })
	}
	callers.Wait()
	require.NotNil(t, spectra[0])
	for _, s := range spectra {
		assert.Same(t, spectra[0], s)
	}
}

func TestSpectrumRefusesWhatCannotFit(t *testing.T) {
	_, err := generated(t, graphgen.Ring{}, 500_000).Spectrum(t.Context())
	require.ErrorIs(t, err, gsp.ErrTooLarge)
	assert.ErrorContains(t, err, "500000 nodes: it would need 8000.0 GB")
}

func TestBadSignalsAndPowersAreReported(t *testing.T) {
	g := graphOf(t, nil, edge("a", "b", 1))
	spectrum, err := g.Spectrum(t.Context())
	require.NoError(t, err)
	_, err = spectrum.GFT(nil)
	require.ErrorIs(t, err, gsp.ErrSize)
	_, err = spectrum.InverseGFT(mat.NewDense(2, 2, []float64{0, 0, math.NaN(), 0}))
	require.ErrorIs(t, err, gsp.ErrIncomplete)
	require.ErrorContains(t, err, "row 2, column 1")
	_, err = spectrum.Covariance([]float64{1, -1})
	require.ErrorIs(t, err, gsp.ErrInvalidPower)
	_, err = spectrum.Covariance([]float64{1})
	require.ErrorIs(t, err, gsp.ErrSize)
}

func BenchmarkSpectrum(b *testing.B) {
	g := generated(b, graphgen.Sensor{}, 100)
	for b.Loop() {
		_, err := g.WithLaplacian(gsp.Normalised).Spectrum(b.Context())
		require.NoError(b, err)
	}
}

func BenchmarkPrepareOperator(b *testing.B) {
	g := generated(b, graphgen.Sensor{}, 100_000)
	for b.Loop() {
		_, err := g.WithLaplacian(gsp.Normalised).Operator(b.Context())
		require.NoError(b, err)
	}
}
