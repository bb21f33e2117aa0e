// Package chebyshev applies functions of a graph's Laplacian to signals without its eigenvectors, by
// approximating them with Chebyshev polynomials.
package chebyshev

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
)

var (
	// ErrNotFinite reports a function that is NaN or infinite at some frequency.
	ErrNotFinite = errors.New("response is not finite")
	// ErrTooRough reports a function that no polynomial of an affordable degree follows closely enough.
	ErrTooRough = errors.New("response is too rough for the tolerance")
)

// MaxDegree is the highest degree that Fit tries.
const MaxDegree = 4096

// Series is the function Σ Coefficients[k]·T_k(2λ/Bound - 1) of a frequency λ in [0, Bound].
type Series struct {
	Coefficients []float64
	Bound        float64
	// Jump is added at frequency zero alone. The eigenvectors of that frequency are known, so a function
	// may have any value there at no cost in degree. Moments do not see it.
	Jump float64
}

// Degree is the number of sparse products that applying s takes.
func (s Series) Degree() int { return len(s.Coefficients) - 1 }

// At returns the value at a frequency.
func (s Series) At(frequency float64) float64 {
	if frequency == 0 {
		return s.polynomialAt(0) + s.Jump
	}
	return s.polynomialAt(frequency)
}

func (s Series) polynomialAt(frequency float64) float64 {
	return Sum(s.Coefficients, 2*(frequency/s.Bound)-1)
}

// Sum returns Σ coefficients[k]·T_k(x), by Clenshaw's recurrence.
func Sum(coefficients []float64, x float64) float64 {
	var next, afterNext float64
	for _, c := range slices.Backward(coefficients[1:]) {
		next, afterNext = c+2*x*next-afterNext, next
	}
	return coefficients[0] + x*next - afterNext
}

// Damped returns s smoothed by Jackson's kernel: it does not ring, and is not negative if its function is not (Weiße
// et al., "The kernel polynomial method", 2006).
func (s Series) Damped() Series {
	n := float64(len(s.Coefficients) + 1)
	damped := Series{Coefficients: slices.Clone(s.Coefficients), Bound: s.Bound}
	for k := range damped.Coefficients {
		sin, cos := math.Sincos(math.Pi * float64(k) / n)
		damped.Coefficients[k] *= ((n-float64(k))*cos + sin/math.Tan(math.Pi/n)) / n
	}
	return damped
}

// Interpolate returns the first terms of f's Chebyshev expansion on (0, bound], up to that degree.
func Interpolate(f func(float64) float64, bound float64, degree int) Series {
	points := 256
	for points < 4*(degree+1) {
		points *= 2
	}
	return Series{Coefficients: expand(sample(f, bound, points))[:degree+1], Bound: bound}
}

// Fit returns a series of low degree whose error on [0, bound] is at most tolerance times the largest |f|.
// The error is measured at 4,096 or more frequencies, at least 16 for each degree.
func Fit(f func(float64) float64, bound, tolerance float64) (Series, error) {
	for points := 4096; ; points *= 2 {
		values := sample(f, bound, points)
		peak, err := peakOf(f, bound, values)
		if err != nil {
			return Series{}, err
		}
		// At a kink, the error between such samples can be a fifth larger than at them.
		const margin = 0.8
		all, allowed, limit := expand(values), margin*tolerance*peak, points/16
		reached := truncationError(all, limit, values)
		if !(reached <= allowed) {
			if limit < MaxDegree {
				continue
			}
			return Series{}, fmt.Errorf("%w: degree %d leaves an error of up to %.2g of its peak, above %.2g", ErrTooRough, limit, reached/peak/margin, tolerance)
		}
		// Bisection keeps a degree that passes, although the error need not fall at every degree.
		for fails := -1; limit-fails > 1; {
			if middle := (fails + limit + 1) / 2; truncationError(all, middle, values) <= allowed {
				limit = middle
			} else {
				fails = middle
			}
		}
		s := Series{Coefficients: slices.Clone(all[:limit+1]), Bound: bound}
		s.matchZero(f(0), allowed)
		return s, nil
	}
}

// matchZero gives s that value at frequency zero, unless it is near enough already.
func (s *Series) matchZero(value, allowed float64) {
	if jump := value - s.polynomialAt(0); math.Abs(jump) > allowed {
		s.Jump = jump
	}
}

// node returns the k-th of that many Chebyshev points of (0, bound), descending.
func node(k, points int, bound float64) float64 {
	cos := math.Cos(math.Pi * (float64(k) + 0.5) / float64(2*points))
	return bound * cos * cos
}

func sample(f func(float64) float64, bound float64, points int) []float64 {
	values := make([]float64, points)
	for k := range values {
		values[k] = f(node(k, points, bound))
	}
	return values
}

// peakOf returns the largest magnitude among f's samples and its value at zero, which must all be finite.
func peakOf(f func(float64) float64, bound float64, values []float64) (float64, error) {
	peak, frequency := math.Abs(f(0)), 0.0
	for k := 0; k < len(values) && peak <= math.MaxFloat64; k++ {
		if v := math.Abs(values[k]); !(v <= peak) {
			peak, frequency = v, node(k, len(values), bound)
		}
	}
	if !(peak <= math.MaxFloat64) {
		return 0, fmt.Errorf("%w: it is %g at frequency %g", ErrNotFinite, f(frequency), frequency)
	}
	return peak, nil
}

// expand returns the coefficients of the polynomial through samples at the Chebyshev points.
func expand(values []float64) []float64 {
	coefficients := fourier.NewQuarterWaveFFT(len(values)).CosSequence(nil, values)
	for k := range coefficients {
		coefficients[k] /= float64(2 * len(values))
	}
	coefficients[0] /= 2
	return coefficients
}

// truncationError returns the largest gap between samples and their expansion cut at that degree.
func truncationError(coefficients []float64, degree int, values []float64) (worst float64) {
	kept := make([]float64, len(values))
	copy(kept, coefficients[:degree+1])
	kept[0] *= 2
	for k, twice := range fourier.NewQuarterWaveFFT(len(values)).CosCoefficients(kept, kept) {
		worst = max(worst, math.Abs(twice/2-values[k]))
	}
	return worst
}
