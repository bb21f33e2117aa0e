package nodestats

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/internal/dense"
)

func TestWeightedMomentsAreGonums(t *testing.T) {
	values := dense.Wrap(4, 2, []float64{1, 5, 2, math.NaN(), 4, 7, 8, 6})
	m := MeasureWeighted(values, Measure(values), []float64{1, 2, 0, 3})
	for j, c := range []struct{ x, w []float64 }{{[]float64{1, 2, 8}, []float64{1, 2, 3}}, {[]float64{5, 6}, []float64{1, 3}}} {
		mean, variance := stat.PopMeanVariance(c.x, c.w)
		assert.InDelta(t, mean, m.Mean[j], 1e-12)
		assert.InDelta(t, variance, m.Squares[j]/m.Count[j], 1e-12)
	}
	assert.InDeltaSlice(t, []float64{36.0 / 14, 1.6}, m.Count, 1e-12)
}

func TestReweighStepsAsFarAsThePresentWent(t *testing.T) {
	const nodes = 30
	g, plain := chain(t, nodes), Measure(normals(200, nodes, 1, func(_ int, z float64) float64 { return z }))
	weighted := Measure(normals(20, nodes, 2, func(i int, z float64) float64 { return z + 3*math.Sin(float64(i*i)) }))
	for _, step := range []float64{0, 0.6, 1.5} {
		current := None(nodes)
		for i := 1; i < nodes; i++ {
			current.Count[i], current.Mean[i] = 10, 7+plain.Mean[i]+step*(weighted.Mean[i]-plain.Mean[i])
		}
		got := Reweigh(g, plain, weighted, current)
		for _, i := range []int{0, 5} {
			assert.InDelta(t, plain.Mean[i]+step*(weighted.Mean[i]-plain.Mean[i]), got.Mean[i], 1e-3, "step %g", step)
		}
	}
}

func TestASwingThatNodesShareDoesNotShrinkTheirDifferences(t *testing.T) {
	values := normals(6, 5, 3, func(i int, z float64) float64 { return float64(i)/2 + 0.01*z })
	for k := range values.Data {
		values.Data[k] += 3 * math.Sin(float64(k/5))
	}
	m := Measure(values)
	means := EstimateSharing(chain(t, 5), m, None(5), CommonShare(values, m)).Mean
	assert.InDelta(t, 2, means[4]-means[0], 0.03)
	independent := normals(200, 5, 4, func(_ int, z float64) float64 { return z })
	assert.Less(t, CommonShare(independent, Measure(independent)), 0.06)
}
