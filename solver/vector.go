package solver

import (
	"math"
	"slices"
)

// epsilon is the spacing of float64 values at 1.
const epsilon = 0x1p-52

// vectors points each of dst at n zeros, with one allocation for all.
func vectors(n int, dst ...*[]float64) {
	block := make([]float64, n*len(dst))
	for k, vector := range dst {
		*vector = block[k*n : (k+1)*n : (k+1)*n]
	}
}

func filled(n int, value float64) []float64 { return slices.Repeat([]float64{value}, n) }

// maxAbs returns the largest magnitude in x, or NaN if x holds one.
func maxAbs(x []float64) float64 {
	// Magnitudes order as their bits do, with NaN on top.
	var even, odd uint64
	for ; len(x) >= 2; x = x[2:] {
		even, odd = max(even, math.Float64bits(x[0])<<1), max(odd, math.Float64bits(x[1])<<1)
	}
	for _, v := range x {
		even = max(even, math.Float64bits(v)<<1)
	}
	return math.Float64frombits(max(even, odd) >> 1)
}

func clamp(v, lower, upper float64) float64 {
	if v < lower {
		return lower
	}
	if v > upper {
		return upper
	}
	return v
}

// firstNonFinite returns the place of the first NaN or infinity, or -1.
func firstNonFinite(x []float64) int {
	for i, v := range x {
		if !(math.Abs(v) <= math.MaxFloat64) {
			return i
		}
	}
	return -1
}

// exactSum adds products in twice the working precision. It also keeps the sum of their magnitudes,
// and the variance of the error to expect of plain arithmetic.
type exactSum struct{ high, low, magnitude, variance float64 }

func (s exactSum) plus(a, b float64) exactSum {
	product := float64(a * b)
	sum := s.high + product
	part := sum - s.high
	lost := (s.high - (sum - part)) + (product - part) + math.FMA(a, b, -product)
	if lost != 0 {
		// The error itself could be small by luck, which another order would not share. So count the root mean square
		// of a rounding: uniform within half a unit in the last place, that is about a fifth of epsilon over a binade.
		const typical = epsilon / 5
		s.variance += typical * typical * (sum*sum + product*product)
	}
	return exactSum{sum, s.low + lost, s.magnitude + math.Abs(product), s.variance}
}

func (s exactSum) add(other exactSum) exactSum {
	sum := s.plus(1, other.high)
	return exactSum{sum.high, sum.low + other.low, s.magnitude + other.magnitude, sum.variance + other.variance}
}

func (s exactSum) value() float64 { return s.high + s.low }

func exactDot(index []int32, value, x []float64) (sum exactSum) {
	for k, j := range index {
		sum = sum.plus(value[k], x[j])
	}
	return sum
}
