package filter_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/solver"
)

func evenly(count int, top float64) []float64 { return floats.Span(make([]float64, count), 0, top) }

func targetOf(frequencies []float64, amplitude filter.ResponseFunc) filter.Target {
	return filter.Target{Frequencies: frequencies, Amplitudes: responseAt(amplitude, frequencies)}
}

// raggedTarget is a low-pass shape under log-normal scatter, as a real periodogram is.
func raggedTarget(seed uint64, count int, scatter float64) filter.Target {
	rng := rand.New(rand.NewPCG(seed, 3))
	frequencies := make([]float64, count)
	for i := 1; i < count; i++ {
		frequencies[i] = 12 * rng.Float64()
	}
	slices.Sort(frequencies)
	return targetOf(frequencies, func(f float64) float64 { return (1 + 4/(1+3*f)) * math.Exp(scatter*rng.NormFloat64()) })
}

func drawTarget(t *rapid.T) filter.Target {
	return raggedTarget(rapid.Uint64().Draw(t, "seed"), rapid.IntRange(2, 80).Draw(t, "frequencies"), rapid.Float64Range(0, 2).Draw(t, "scatter"))
}

func fitRational(t require.TestingT, f filter.GraphFilter, target filter.Target, qp solver.QPSolver) *filter.Rational {
	r, err := f.Fit(context.Background(), target, qp)
	require.NoError(t, err)
	return r.(*filter.Rational)
}

func trueError(r filter.Response, target filter.Target) float64 {
	return floats.Distance(responseAt(r, target.Frequencies), target.Amplitudes, 2) / floats.Norm(target.Amplitudes, 2)
}

func powerSum(coefficients []float64, x float64) (sum float64) {
	for _, c := range slices.Backward(coefficients) {
		sum = sum*x + c
	}
	return sum
}

func TestExactShapesGiveBackTheirCoefficients(t *testing.T) {
	numerator, denominator := []float64{2, -0.3, 0.05}, []float64{1, 0.7}
	target := targetOf(evenly(50, 9), func(f float64) float64 { return powerSum(numerator, f) / powerSum(denominator, f) })
	b, a := fitRational(t, filter.ARMA{NumeratorOrder: 2, DenominatorOrder: 1, Ridge: 1e-14}, target, nil).Coefficients()
	assert.InDeltaSlice(t, numerator, b, 1e-7)
	assert.InDeltaSlice(t, denominator, a, 1e-7)

	target = targetOf(evenly(50, 9), func(f float64) float64 { return powerSum(numerator, f) })
	b, a = fitRational(t, filter.Polynomial{Ridge: 1e-14}, target, nil).Coefficients()
	assert.InDeltaSlice(t, append(numerator, 0), b, 1e-9)
	assert.Equal(t, []float64{1}, a)
}

// The exported polynomials have no floors, so they show what the constraints alone achieve.
func TestConstraintsHoldBetweenFrequencies(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		target := drawTarget(t)
		r := fitRational(t, filter.ARMA{SingleSolve: rapid.Bool().Draw(t, "single")}, target, nil)
		b, a := r.Coefficients()
		rms := floats.Norm(target.Amplitudes, 2) / math.Sqrt(float64(len(target.Amplitudes)))
		for _, f := range slices.Concat(target.Frequencies, evenly(65, r.MaxFrequency())) {
			require.GreaterOrEqual(t, powerSum(a, f), 0.05-2e-6)
			require.GreaterOrEqual(t, powerSum(b, f), -2e-6*rms)
			require.InDelta(t, powerSum(b, f)/powerSum(a, f), r.At(f), 1e-4*rms)
		}
		for _, f := range evenly(1000, r.MaxFrequency()) {
			require.Positive(t, powerSum(a, f), "a pole near %v", f)
			require.GreaterOrEqual(t, r.At(f), 0.0)
		}
		require.Equal(t, r.At(r.MaxFrequency()), r.At(3*r.MaxFrequency()))
	})
}

func TestRefinementNeverLosesToTheSingleSolveOrThePolynomial(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		target := drawTarget(t)
		refined := fitRational(t, filter.ARMA{}, target, nil)
		require.NoError(t, refined.Diagnostics().RefinementError)
		require.InDelta(t, trueError(refined, target), refined.Diagnostics().RelativeError, 1e-9)
		for _, rival := range []filter.GraphFilter{filter.ARMA{SingleSolve: true}, filter.Polynomial{}} {
			require.LessOrEqual(t, trueError(refined, target), trueError(fitRational(t, rival, target, nil), target)+1e-9)
		}
	})
}

func TestRefinementBeatsBothOnRaggedTargets(t *testing.T) {
	total := func(f filter.GraphFilter) (sum float64) {
		for seed := range uint64(30) {
			target := raggedTarget(seed, 100, 0.1)
			sum += trueError(fitRational(t, f, target, nil), target)
		}
		return sum
	}
	refined := total(filter.ARMA{})
	assert.Less(t, refined, 0.5*total(filter.ARMA{SingleSolve: true}))
	assert.Less(t, refined, 0.75*total(filter.Polynomial{}))
}

func TestThePolynomialIsKeptWhereScatterMisleadsEverySolve(t *testing.T) {
	target := raggedTarget(3, 100, 0.3)
	refined := fitRational(t, filter.ARMA{}, target, nil)
	assert.Equal(t, "polynomial of order 3", refined.String())
	assert.Less(t, trueError(refined, target), 0.6*trueError(fitRational(t, filter.ARMA{SingleSolve: true}, target, nil), target))
}

func TestResponsesScaleWithTheirTarget(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		target := drawTarget(t)
		factors := rapid.SampledFrom([]float64{1e-9, 1e9, 1e-200, 1e200})
		across, up := factors.Draw(t, "frequency factor"), factors.Draw(t, "amplitude factor")
		scaled := filter.Target{Frequencies: slices.Clone(target.Frequencies), Amplitudes: slices.Clone(target.Amplitudes)}
		floats.Scale(across, scaled.Frequencies)
		floats.Scale(up, scaled.Amplitudes)
		for _, f := range []filter.GraphFilter{filter.ARMA{}, filter.Polynomial{}} {
			got := responseAt(fitRational(t, f, scaled, nil), scaled.Frequencies)
			floats.Scale(1/up, got)
			require.InDeltaSlice(t, responseAt(fitRational(t, f, target, nil), target.Frequencies), got, 1e-5*floats.Max(target.Amplitudes))
		}
	})
}

func TestSolversAgreeOnRaggedTargets(t *testing.T) {
	for seed := range uint64(10) {
		target := raggedTarget(seed, 60, 0.15*float64(seed))
		want := responseAt(fitRational(t, filter.ARMA{}, target, nil), target.Frequencies)
		for _, qp := range everySolver() {
			got := responseAt(fitRational(t, filter.ARMA{}, target, qp), target.Frequencies)
			assert.InDeltaSlice(t, want, got, 1e-4*floats.Max(want), "%T, seed %d", qp, seed)
		}
	}
}

// With no constraint binding, the paper's program is a ridge regression in powers of the frequency.
func TestPowerPenaltiesAreThePapers(t *testing.T) {
	target := targetOf(evenly(30, 2), func(f float64) float64 { return 7 * (1 + math.Exp(-f)) })
	alpha, beta := mat.NewSymDense(2, []float64{3, 1, 1, 2}), mat.NewSymDense(2, []float64{0.2, -0.1, -0.1, 0.5})
	design := mat.NewDense(30, 4, nil)
	for i, f := range target.Frequencies {
		design.SetRow(i, []float64{-target.Amplitudes[i] * f, -target.Amplitudes[i] * f * f, 1, f})
	}
	normal := mat.NewDense(4, 4, []float64{3, 1, 0, 0, 1, 2, 0, 0, 0, 0, 0.2, -0.1, 0, 0, -0.1, 0.5})
	var gram mat.Dense
	gram.Mul(design.T(), design)
	normal.Add(normal, &gram)
	var moment, want mat.VecDense
	moment.MulVec(design.T(), mat.NewVecDense(30, target.Amplitudes))
	require.NoError(t, want.SolveVec(normal, &moment))

	b, a := fitRational(t, filter.ARMA{
		NumeratorOrder: 1, DenominatorOrder: 2, SingleSolve: true, PowerPenalties: true, DenominatorPenalty: alpha, NumeratorPenalty: beta,
	}, target, nil).Coefficients()
	assert.InDeltaSlice(t, want.RawVector().Data, slices.Concat(a[1:], b), 1e-8)
}

func TestChebyshevPenaltiesReplaceTheRidge(t *testing.T) {
	target := raggedTarget(1, 40, 0.2)
	diagonal := func(values ...float64) mat.Symmetric { return mat.NewDiagDense(len(values), values) }
	assert.Equal(t, fitRational(t, filter.ARMA{Ridge: 0.01}, target, nil), fitRational(t, filter.ARMA{
		DenominatorPenalty: diagonal(0.01, 0.01, 0.01), NumeratorPenalty: diagonal(0.01, 0.01, 0.01, 0.01),
	}, target, nil))
	line := fitRational(t, filter.Polynomial{Order: 1, Ridge: 1e-12}, target, nil)
	stiff := fitRational(t, filter.Polynomial{Penalty: diagonal(0, 0, 1e8, 1e8)}, target, nil)
	assert.InDeltaSlice(t, responseAt(line, target.Frequencies), responseAt(stiff, target.Frequencies), 1e-6)
}

func TestCrossValidationFindsTheOrders(t *testing.T) {
	for _, c := range []struct {
		filter                 filter.GraphFilter
		numerator, denominator []float64
		want                   string
	}{
		{filter.Polynomial{SelectOrder: true}, []float64{2}, []float64{1}, "polynomial of order 0"},
		{filter.Polynomial{SelectOrder: true}, []float64{5, -2, 0.3}, []float64{1}, "polynomial of order 2"},
		{filter.Polynomial{SelectOrder: true, Order: 1}, []float64{5, -2, 0.4}, []float64{1}, "polynomial of order 1"},
		{filter.ARMA{SelectOrder: true}, []float64{1, 0.5}, []float64{1}, "polynomial of order 1"},
		{filter.ARMA{SelectOrder: true}, []float64{4}, []float64{1, 2}, "ARMA of orders 0/1"},
		{filter.ARMA{SelectOrder: true}, []float64{1}, []float64{1, -0.5, 0.08}, "ARMA of orders 0/2"},
	} {
		rng := rand.New(rand.NewPCG(1, 2))
		target := targetOf(evenly(120, 7), func(f float64) float64 {
			return powerSum(c.numerator, f)/powerSum(c.denominator, f) + 0.01*rng.NormFloat64()
		})
		assert.Equal(t, c.want, fitRational(t, c.filter, target, nil).String())
	}
}

func TestDegenerateTargets(t *testing.T) {
	for _, c := range []struct {
		name                          string
		frequencies, amplitudes, want []float64
	}{
		{"one frequency", []float64{3}, []float64{2}, []float64{2}},
		{"no edges", []float64{0, 0, 0}, []float64{1, 2, 6}, []float64{3, 3, 3}},
		{"complete graph", []float64{0, 4, 4, 4}, []float64{5, 1, 2, 3}, []float64{5, 2, 2, 2}},
		{"silence", []float64{0, 1, 2, 3}, []float64{0, 0, 0, 0}, []float64{0, 0, 0, 0}},
		{"power only at zero", []float64{0, 2, 2, 2}, []float64{4, 0, 0, 0}, []float64{4, 0, 0, 0}},
	} {
		target := filter.Target{Frequencies: c.frequencies, Amplitudes: c.amplitudes}
		for _, f := range []filter.GraphFilter{filter.ARMA{}, filter.Polynomial{}, filter.ARMA{SelectOrder: true}} {
			for _, qp := range everySolver() {
				r := fitRational(t, f, target, qp)
				assert.InDeltaSlice(t, c.want, responseAt(r, c.frequencies), 0.01, "%s, %#v, %T", c.name, f, qp)
				b, a := r.Coefficients()
				assert.False(t, floats.HasNaN(slices.Concat(b, a, responseAt(r, evenly(50, 9)))), c.name)
			}
		}
	}
}

func TestHighOrdersFit(t *testing.T) {
	for seed := range uint64(6) {
		target := raggedTarget(seed, 10+30*int(seed), 0.5)
		plain := trueError(fitRational(t, filter.Polynomial{}, target, nil), target)
		for _, f := range []filter.GraphFilter{filter.Polynomial{Order: 32}, filter.ARMA{NumeratorOrder: 12, DenominatorOrder: 12}} {
			assert.Less(t, trueError(fitRational(t, f, target, nil), target), plain)
		}
	}
}

// restoring solves each program under the constraints of the first one of its size, which has them all.
type restoring map[int]solver.Problem

func (s restoring) Solve(ctx context.Context, p solver.Problem) (solver.Result, error) {
	if _, seen := s[len(p.Q)]; !seen {
		s[len(p.Q)] = p
	}
	whole := s[len(p.Q)]
	whole.P, whole.Q = p.P, p.Q
	return solver.ActiveSet{}.Solve(ctx, whole)
}

func TestLeavingOutSlackConstraintsChangesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		target := drawTarget(t)
		want := responseAt(fitRational(t, filter.ARMA{}, target, restoring{}), target.Frequencies)
		require.InDeltaSlice(t, want, responseAt(fitRational(t, filter.ARMA{}, target, nil), target.Frequencies), 1e-5*floats.Max(want))
	})
}
