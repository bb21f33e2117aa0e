package chebyshev

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// FitRelative returns the positive series of lowest degree whose relative error against the positive function f
// has a root mean square, over Chebyshev points, of at most tolerance; failing that, the lowest that comes within
// tolerance of the best up to maxDegree. It also returns that error. Unlike Fit it follows f where f is small,
// and is little swayed by narrow features.
func FitRelative(f func(float64) float64, bound, tolerance float64, maxDegree int) (Series, float64, error) {
	points := pointsFor(maxDegree)
	return fitRelative(f, bound, slices.Repeat([]float64{1 / float64(points)}, points), tolerance, maxDegree)
}

// FitRelative is the function of that name with the mean taken over the graph's own frequencies, so that
// no degrees are spent where it has few.
func (o Operator) FitRelative(f func(float64) float64, tolerance float64, maxDegree int) (Series, float64, error) {
	// A small even share keeps the series bounded at the rare frequencies, such as those of hubs.
	const evenShare = 0.02
	points := pointsFor(maxDegree)
	weights := sample(o.density().At, o.Bound(), points)
	for k, density := range weights {
		weights[k] = (evenShare + (1-evenShare)*max(density, 0)) / float64(points)
	}
	return fitRelative(f, o.Bound(), weights, tolerance, maxDegree)
}

// density returns the smoothed density of the graph's frequencies, relative to that of the Chebyshev points.
// It goes through the sketch's moments, which rounding hardly moves, unlike the sketch's single frequencies.
func (o Operator) density() Series {
	const moments = 200 // as many as the sketch has right
	sketch, s := o.Sketch(), Series{Coefficients: make([]float64, moments), Bound: o.Bound()}
	for i, share := range sketch.Shares {
		angle := math.Acos(min(max(2*(sketch.Frequencies[i]/o.Bound())-1, -1), 1))
		for k := range s.Coefficients {
			s.Coefficients[k] += 2 * share * math.Cos(float64(k)*angle)
		}
	}
	s.Coefficients[0] /= 2
	return s.Damped()
}

// FitRoot approximates √f for an f that may have zeros and poles. Lifted by its mean, the root is fitted in
// relative terms near a pole and in absolute terms near a zero. The value at frequency zero is exact.
func (o Operator) FitRoot(f func(float64) float64, tolerance float64, maxDegree int) (Series, error) {
	// The mean is only a scale for the errors, so a coarse grid is enough.
	const points = 256
	lift := 0.0
	for k := range points {
		lift += math.Sqrt(f(o.Bound()*float64(k+1)/points)) / points
	}
	if !(lift > 0) || math.IsInf(lift, 0) {
		lift = 1 // the fit names the frequency at fault, if there is one
	}
	s, _, err := o.FitRelative(func(frequency float64) float64 { return math.Sqrt(f(frequency)) + lift }, tolerance/2, maxDegree)
	if err != nil {
		return Series{}, err
	}
	s.Coefficients[0] -= lift
	s.Jump += math.Sqrt(f(0)) - s.At(0)
	return s, nil
}

func pointsFor(maxDegree int) int { return max(1024, 4*maxDegree) }

// fitRelative takes a weight for each Chebyshev point. They sum to one.
func fitRelative(f func(float64) float64, bound float64, weights []float64, tolerance float64, maxDegree int) (Series, float64, error) {
	points := len(weights)
	values := sample(f, bound, points)
	if _, err := peakOf(f, bound, values); err != nil {
		return Series{}, 0, err
	}
	// Lanczos builds the polynomials that are orthonormal under weight/f², as their values times √weight/f.
	// The fit, on that scale, is then the projection of √weight on them.
	x, target, next, least := make([]float64, points), make([]float64, points), make([]float64, points), slices.Min(values)
	for k, v := range values {
		x[k], target[k] = 2*node(k, points, 1)-1, math.Sqrt(weights[k])
		next[k] = target[k] * (least / v)
	}
	var (
		basis          [][]float64
		shares, misses []float64 // by degree; the squared error counts as infinite if the fit is not positive
	)
	residual, best := slices.Clone(target), math.Inf(1)
	for len(basis) <= maxDegree && best > tolerance*tolerance {
		q := orthonormalised(next, basis)
		share := dense.Dot(residual, q)
		dense.Axpy(residual, -share, q)
		miss := dense.Dot(residual, residual)
		next = make([]float64, points)
		for k, v := range q {
			if next[k] = x[k] * v; !(residual[k] < target[k]) {
				miss = math.Inf(1)
			}
		}
		basis, shares, misses, best = append(basis, q), append(shares, share), append(misses, miss), min(best, miss)
	}
	if best > tolerance*tolerance {
		best += tolerance * tolerance
	}
	degree, fitted := slices.IndexFunc(misses, func(miss float64) bool { return miss <= best }), make([]float64, points)
	for k, q := range basis[:degree+1] {
		dense.Axpy(fitted, shares[k], q)
	}
	for k, v := range values {
		fitted[k] *= v / target[k]
	}
	s := Series{Coefficients: expand(fitted)[:degree+1], Bound: bound}
	s.matchZero(f(0), tolerance*f(0))
	return s, math.Sqrt(misses[degree]), nil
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
