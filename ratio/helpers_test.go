package ratio

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
)

type namedEstimator struct {
	name string
	RatioEstimator
}

func estimators() []namedEstimator {
	return []namedEstimator{
		{"ulsif", ULSIF{}}, {"ulsif-loo", ULSIF{LeaveOneOut: true}}, {"rulsif", RuLSIF{}}, {"lsif", LSIF{}},
		{"kliep", KLIEP{}}, {"kmm", KMM{}}, {"gaussian", Gaussian{}}, {"logistic", Logistic{}},
	}
}

func eachEstimator(t *testing.T, test func(*testing.T, RatioEstimator)) {
	t.Helper()
	for _, e := range estimators() {
		t.Run(e.name, func(t *testing.T) {
			t.Parallel()
			test(t, e.RatioEstimator)
		})
	}
}

func draw(seed uint64, rows, columns int, mean, deviation float64) *mat.Dense {
	rng := rand.New(rand.NewPCG(seed, 2))
	m := mat.NewDense(rows, columns, nil)
	m.Apply(func(_, _ int, _ float64) float64 { return mean + deviation*rng.NormFloat64() }, m)
	return m
}

// shifted draws a standard normal history, and a current sample whose mean is that far away.
func shifted(seed uint64, historical, current, columns int, distance float64) Samples {
	return Samples{
		Historical: draw(2*seed, historical, columns, 0, 1),
		Current:    draw(2*seed+1, current, columns, distance/math.Sqrt(float64(columns)), 1),
	}
}

func mapped(m mat.Matrix, f func(column int, v float64) float64) *mat.Dense {
	var out mat.Dense
	out.Apply(func(_, j int, v float64) float64 { return f(j, v) }, m)
	return &out
}

func (s Samples) mapped(f func(column int, v float64) float64) Samples {
	return Samples{Historical: mapped(s.Historical, f), Current: mapped(s.Current, f)}
}

// checker is what the helpers need of testing.T and of rapid.T.
type checker interface {
	require.TestingT
	Context() context.Context
}

func fit(t checker, e RatioEstimator, s Samples) Ratio {
	r, err := e.Fit(t.Context(), s)
	require.NoError(t, err)
	return r
}

func logRatiosAt(t checker, r Ratio, points mat.Matrix) []float64 {
	values, err := r.LogRatio(points)
	require.NoError(t, err)
	return values
}

func ratiosAt(t checker, r Ratio, points mat.Matrix) []float64 {
	values := logRatiosAt(t, r, points)
	for i, v := range values {
		values[i] = math.Exp(v)
	}
	return values
}

func weightsOf(t checker, e RatioEstimator, s Samples) Weights {
	w, err := Weigh(logRatiosAt(t, fit(t, e, s), s.Historical), Tempering{})
	require.NoError(t, err)
	return w
}
