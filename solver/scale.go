package solver

import "math"

// powerOfTwo returns the power of two nearest to v, by which multiplication is exact.
func powerOfTwo(v float64) float64 {
	_, exponent := math.Frexp(v * math.Sqrt2)
	return math.Ldexp(1, exponent-1)
}
