package chebyshev_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/internal/chebyshev"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/internal/random"
)

func TestFitFindsTheDegreeOfAPolynomial(t *testing.T) {
	s, err := chebyshev.Fit(func(f float64) float64 { return 2 + math.Cos(5*math.Acos(f/2-1)) }, 4, 1e-9)
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{2, 0, 0, 0, 0, 1}, s.Coefficients, 1e-12)
	assert.Zero(t, s.Jump)
}

func TestFitHoldsBetweenItsSamples(t *testing.T) {
	for name, f := range map[string]func(float64) float64{
		"resonance": func(f float64) float64 { return 1 / (1 + 1e3*(f-2)*(f-2)) },
		"kink":      func(f float64) float64 { return min(f/1.234, 1) },
		"steep":     func(f float64) float64 { return 1e-3 / (f + 1e-3) },
	} {
		for _, tolerance := range []float64{1e-2, 1e-3, 3e-4} {
			s, err := chebyshev.Fit(f, 7, tolerance)
			require.NoError(t, err)
			worst := 0.0
			for k := range 7001 {
				worst = max(worst, math.Abs(s.At(float64(k)/1000)-f(float64(k)/1000)))
			}
			assert.LessOrEqual(t, worst, tolerance, name)
			assert.Greater(t, worst, tolerance/4, "%s: the degree is higher than it need be", name)
		}
	}
}

func TestFitRelativeFollowsSmallValues(t *testing.T) {
	f := func(f float64) float64 { return math.Exp(-f) }
	s, reached, err := chebyshev.FitRelative(f, 14, 1e-3, 64)
	require.NoError(t, err)
	assert.LessOrEqual(t, reached, 1e-3)
	for k := range 15 {
		assert.InEpsilon(t, f(float64(k)), s.At(float64(k)), 5e-3)
	}
}

func TestAStepStaysPositive(t *testing.T) {
	step := func(f float64) float64 { return 1e-3 + min(math.Floor(f), 1) }
	relative, _, err := chebyshev.FitRelative(step, 3, 1e-3, 64)
	require.NoError(t, err)
	damped := chebyshev.Interpolate(step, 3, 64).Damped()
	for k := range 3001 {
		require.Positive(t, relative.At(float64(k)/1000))
		require.Positive(t, damped.At(float64(k)/1000))
	}
	assert.InDelta(t, 1.001, damped.At(2), 1e-3)
}

func TestApplyAndMomentsMatchTheEigenvectors(t *testing.T) {
	v := fixture.Graph(t)
	operator, err := chebyshev.On(t.Context(), v.Graph)
	require.NoError(t, err)
	spectrum, err := v.Graph.Spectrum(t.Context())
	require.NoError(t, err)
	x := dense.Of(v.Signals.Dense).Slice(0, 11, 0, v.Nodes)
	before, err := spectrum.GFT(x.Dense())
	require.NoError(t, err)
	for degree := range 7 {
		s := chebyshev.Series{Coefficients: []float64{0.3, -1, 2, 0.5, -0.7, 1.1, 0.2}[:degree+1], Bound: operator.Bound()}
		y := x.Clone()
		require.NoError(t, operator.Apply(t.Context(), y, s, y))
		after, err := spectrum.GFT(y.Dense())
		require.NoError(t, err)
		moments, err := operator.Moments(t.Context(), x, degree+1)
		require.NoError(t, err)
		for r := range x.Rows {
			for k, frequency := range spectrum.Frequencies() {
				require.InDelta(t, s.At(frequency)*before.At(r, k), after.At(r, k), 1e-10, "degree %d", degree)
			}
			require.InDelta(t, dense.Dot(x.Row(r), y.Row(r)), dense.Dot(s.Coefficients, moments.Row(r)), 1e-9, "degree %d", degree)
		}
	}
}

// BenchmarkProduct times 64 products with a panel of eight signals.
func BenchmarkProduct(b *testing.B) {
	for _, name := range []string{"sensor", "er"} {
		b.Run(name, func(b *testing.B) {
			rng := rand.New(rand.NewPCG(1, 2))
			family, err := graphgen.FamilyNamed(name)
			require.NoError(b, err)
			network, err := family.Generate(b.Context(), 100_000, rng)
			require.NoError(b, err)
			operator, err := chebyshev.On(b.Context(), network.Graph)
			require.NoError(b, err)
			s := chebyshev.Interpolate(math.Sin, operator.Bound(), 64)
			panels, release := operator.Borrow(3)
			defer release()
			random.Normals(panels[0], rng)
			for b.Loop() {
				require.NoError(b, operator.ApplyPanel(b.Context(), panels[1], s, panels[0], panels[2]))
			}
		})
	}
}
