package chebyshev

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// FitRelative returns the positive series of lowest degree whose relative error against the positive function f
// has a root mean square, over Chebyshev points, of at most tolerance; failing that, the closest positive one up to
// maxDegree. It also returns that error. Unlike Fit it follows f where f is small, and shrugs off narrow features.
func FitRelative(f func(float64) float64, bound, tolerance float64, maxDegree int) (Series, float64, error) {
	points := max(1024, 4*maxDegree)
	values := sample(f, bound, points)
	if _, err := peakOf(f, bound, values); err != nil {
		return Series{}, 0, err
	}
	// Lanczos builds the polynomials that are orthonormal under the weight 1/f², as their values divided by f.
	// The fit divided by f is then the projection of a vector of ones on them.
	x, next, least := make([]float64, points), make([]float64, points), slices.Min(values)
	for k, v := range values {
		x[k], next[k] = 2*node(k, points, 1)-1, least/v
	}
	var basis [][]float64
	ratio, best := make([]float64, points), make([]float64, points)
	degree, reached := 0, math.Inf(1)
	for len(basis) <= maxDegree && reached > tolerance {
		q := orthonormalised(next, basis)
		basis, next = append(basis, q), make([]float64, points)
		share, squares := 0.0, 0.0
		for k, v := range q {
			share += (1 - ratio[k]) * v
			next[k] = x[k] * v
		}
		dense.Axpy(ratio, share, q)
		for _, r := range ratio {
			squares += (r - 1) * (r - 1)
		}
		if slices.Min(ratio) > 0 {
			degree, reached = len(basis)-1, math.Sqrt(squares/float64(points))
			copy(best, ratio)
		}
	}
	for k, v := range values {
		best[k] *= v
	}
	s := Series{Coefficients: expand(best)[:degree+1], Bound: bound}
	s.matchZero(f(0), tolerance*f(0))
	return s, reached, nil
}

// orthonormalised turns v into a unit vector orthogonal to an orthonormal basis. The second pass removes rounding.
func orthonormalised(v []float64, basis [][]float64) []float64 {
	for range 2 {
		for _, q := range slices.Backward(basis) {
			dense.Axpy(v, -dense.Dot(v, q), q)
		}
	}
	dense.Scale(v, 1/math.Sqrt(dense.Dot(v, v)), v)
	return v
}
