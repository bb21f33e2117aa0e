package cokriging

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
)

func TestTheBridgeIsKrigingInTime(t *testing.T) {
	s := stencil{Persistence: 0.8, Noise: 0.3}
	times, seen := []float64{0, 1, 2, 4.5, 5.5, 6}, []bool{false, true, false, true, false, true}
	steps, values := []float64{math.Inf(1), 1, 1, 2.5, 1, 0.5}, []float64{0, 2, 0, -1, 0, 0.5}
	s.bridge(seen, steps).fill(values, make([]float64, 6), make([]float64, 6))

	covariance := func(a, b int) float64 { return (1 - s.Noise) * math.Pow(s.Persistence, math.Abs(times[a]-times[b])) }
	known, among := []int{1, 3, 5}, mat.NewDense(3, 3, nil)
	among.Apply(func(a, b int, _ float64) float64 { return covariance(known[a], known[b]) }, among)
	for k := range known {
		among.Set(k, k, 1)
	}
	var weights mat.VecDense
	require.NoError(t, weights.SolveVec(among, mat.NewVecDense(3, []float64{2, -1, 0.5})))
	for _, gap := range []int{0, 2, 4} {
		want := mat.Dot(&weights, mat.NewVecDense(3, []float64{covariance(gap, 1), covariance(gap, 3), covariance(gap, 5)}))
		assert.InDelta(t, want, values[gap], 1e-12)
	}
}

func TestEachPatternGetsItsOwnRegression(t *testing.T) {
	rng, nan := rand.New(rand.NewPCG(1, 1)), math.NaN()
	samples := make([][]float64, 20000)
	for k := range samples {
		a := rng.NormFloat64()
		b := 0.6*a + 0.8*rng.NormFloat64()
		if samples[k] = []float64{2*a - b + rng.NormFloat64(), a, b}; k%3 > 0 {
			samples[k][k%3] = nan
		}
	}
	m, known := fitRegression(samples, nil, nil).Pooled, slopes{}
	// The target has variance 3.6, and covariances 1.4 and 0.2 with the predictors.
	for _, c := range []struct{ a, b, value, explained float64 }{{1, 1, 1, 2.6 / 3.6}, {1, nan, 1.4, 1.96 / 3.6}, {nan, 1, 0.2, 0.04 / 3.6}, {nan, nan, 0, 0}} {
		value, explained := known.predict(m, []float64{0, c.a, c.b})
		assert.InDelta(t, c.value, value, 0.04)
		assert.InDelta(t, c.explained, explained, 0.02)
	}
}

func TestDonorsInterpolateHarmonically(t *testing.T) {
	g, err := gsp.NewIndexedGraph([]string{"a", "b", "c", "d", "alone"}, []gsp.Link{{From: 0, To: 1, Weight: 1}, {From: 1, To: 2, Weight: 1}, {From: 2, To: 3, Weight: 1}})
	require.NoError(t, err)
	usable := []bool{true, true, false, true, true}
	s := donors(g, 1, usable)
	assert.Equal(t, []int{0, 3}, s.From)
	assert.InDeltaSlice(t, []float64{2.0 / 3, 1.0 / 3}, s.Weights, 1e-3)
	assert.Empty(t, donors(g, 4, usable).From)
}
