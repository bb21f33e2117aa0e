package nodestats

import (
	"math"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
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
	// The sweeps work on the unknown nodes alone, numbered anew, since what the known ones add is the same in each.
	var unknown []int
	place := make([]int32, len(values))
	for i := range values {
		if !known[i] {
			values[i] = level
			if g.Degree(i) > 0 {
				place[i], unknown = int32(len(unknown)), append(unknown, i)
			}
		}
	}
	type term struct {
		place int32
		gain  float64
	}
	var terms []term
	ends, fromKnown, departures := make([]int, len(unknown)+1), make([]float64, len(unknown)), make([]float64, len(unknown))
	for k, i := range unknown {
		for j, w := range g.Neighbours(i) {
			if gain := trust * w / g.Degree(i); known[j] {
				fromKnown[k] += gain * (values[j] - level)
			} else {
				terms = append(terms, term{place[j], gain})
			}
		}
		ends[k+1] = len(terms)
	}
	for range sweeps {
		change, size := 0.0, 0.0
		for k, departure := range fromKnown {
			for _, t := range terms[ends[k]:ends[k+1]] {
				departure += t.gain * departures[t.place]
			}
			change, size, departures[k] = max(change, math.Abs(departure-departures[k])), max(size, math.Abs(departure)), departure
		}
		if change <= tolerance*size {
			break
		}
	}
	for k, i := range unknown {
		values[i] += departures[k]
	}
}

// neighbourhood returns the weighted mean departure from a level of a node's known neighbours, or zero if it has none.
func neighbourhood(g *gsp.Graph, node int, values []float64, known []bool, level float64) float64 {
	sum, weight := 0.0, 0.0
	for j, w := range g.Neighbours(node) {
		if known[j] {
			sum, weight = sum+w*(values[j]-level), weight+w
		}
	}
	if weight == 0 {
		return 0
	}
	return sum / weight
}

// Carry is Spread with the trust fitted by regressing each known value on the mean of its known neighbours.
// It returns the variance to expect of the unknown values' errors.
func Carry(g *gsp.Graph, values []float64, known []bool) float64 {
	level, around := Average(values, known), make([]float64, len(values))
	dense.InRanges(len(values), 100*float64(g.EdgeCount()), func(from, to int) {
		for i := from; i < to; i++ {
			if known[i] {
				around[i] = neighbourhood(g, i, values, known, level)
			}
		}
	})
	trust := fitTrust(values, around, known, level)
	var squares, count float64
	for i, v := range values {
		if known[i] {
			miss := v - level - trust*around[i]
			squares, count = squares+miss*miss, count+1
		}
	}
	Spread(g, values, known, trust)
	// The variance is that of Student's predictive distribution, after two fitted parameters: the average and the trust.
	return squares / max(count-4, 1) * (1 + 1/max(count, 1))
}

func fitTrust(values, around []float64, known []bool, level float64) float64 {
	// The slope is shrunk towards one by a pseudo-count of nodes, so that chance cannot make it zero on a small graph.
	const pseudoCount = 12
	var xx, xy, count float64
	for i, v := range values {
		if known[i] {
			x := around[i]
			xx, xy, count = xx+x*x, xy+x*(v-level), count+1
		}
	}
	if xx == 0 {
		return 1
	}
	return (count*min(max(xy/xx, 0), 1) + pseudoCount) / (count + pseudoCount)
}
