package nodestats

import (
	"math"

	"github.com/graft-gsp/graft/gsp"
)

// Average returns the mean of the known values, or zero if there are none.
func Average(values []float64, known []bool) float64 {
	average, count := 0.0, 0.0
	for i, v := range values {
		if known[i] {
			count++
			average += (v - average) / count
		}
	}
	return average
}

// Spread sets each unknown value to the known values' average, plus trust times its neighbours' departure from it.
// Trust is the coefficient of a spatial autoregression; at one, this is harmonic interpolation.
func Spread(g *gsp.Graph, values []float64, known []bool, trust float64) {
	// Gauss-Seidel needs about d² sweeps for nodes d edges from a known one, so the limit serves depths of a few dozen.
	// The tolerance is far below the error of any such guess.
	const sweeps, tolerance = 2000, 1e-7
	level := Average(values, known)
	var unknown []int
	for i := range values {
		if !known[i] {
			values[i] = level
			if g.Degree(i) > 0 {
				unknown = append(unknown, i)
			}
		}
	}
	for range sweeps {
		change, size := 0.0, 0.0
		for _, i := range unknown {
			sum := 0.0
			for j, w := range g.Neighbours(i) {
				sum += w * (values[j] - level)
			}
			departure := trust * sum / g.Degree(i)
			change, size = max(change, math.Abs(level+departure-values[i])), max(size, math.Abs(departure))
			values[i] = level + departure
		}
		if change <= tolerance*size {
			return
		}
	}
}

// Carry is Spread with the trust fitted by regressing each known value on the mean of its known neighbours.
// It returns the variance to expect of the unknown values' errors.
func Carry(g *gsp.Graph, values []float64, known []bool) float64 {
	// The slope is shrunk towards one by a pseudo-count of nodes, so that chance cannot make it zero on a small
	// graph.
	const pseudoCount = 8
	level := Average(values, known)
	var xx, xy, yy, count float64
	for i, v := range values {
		if !known[i] {
			continue
		}
		sum, weight := 0.0, 0.0
		for j, w := range g.Neighbours(i) {
			if known[j] {
				sum, weight = sum+w*(values[j]-level), weight+w
			}
		}
		x, y := 0.0, v-level
		if weight > 0 {
			x = sum / weight
		}
		xx, xy, yy, count = xx+x*x, xy+x*y, yy+y*y, count+1
	}
	trust := 1.0
	if xx > 0 {
		trust = (count*min(max(xy/xx, 0), 1) + pseudoCount) / (count + pseudoCount)
	}
	Spread(g, values, known, trust)
	// The variance is that of Student's predictive distribution, after two fitted parameters: the average and the
	// trust.
	return max(0, yy-2*trust*xy+trust*trust*xx) / max(count-4, 1) * (1 + 1/max(count, 1))
}
