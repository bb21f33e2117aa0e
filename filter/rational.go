package filter

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/chebyshev"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/solver"
)

// Diagnosed is a Response that tells how it was fitted.
type Diagnosed interface {
	Diagnostics() Diagnostics
}

// Diagnostics tell how a response was fitted.
type Diagnostics struct {
	// NumeratorOrder and DenominatorOrder are those of the fit that was kept.
	NumeratorOrder, DenominatorOrder int
	// Solves counts the quadratic programs behind the fit, apart from those of cross-validation.
	Solves int
	// Status is the solver's, for the fit that was kept.
	Status solver.Status
	// RelativeError is the root mean square of response minus target, over that of the target.
	RelativeError float64
	// RefinementError is the solver's failure that cut refinement short, or nil.
	RefinementError error
}

// Rational is the response that Polynomial and ARMA fit: a ratio of two polynomials. It is finite and
// non-negative everywhere, and keeps its end values outside [0, MaxFrequency].
type Rational struct {
	// Chebyshev coefficients on [0, top].
	numerator, denominator []float64
	top, scale, margin     float64
	diagnostics            Diagnostics
}

// At implements Response.
func (r *Rational) At(frequency float64) float64 {
	if len(r.numerator) == 0 {
		return 0
	}
	return r.scale * r.unitAt(onUnitInterval(frequency, r.top))
}

// unitAt is the response to the scaled target.
func (r *Rational) unitAt(x float64) float64 {
	return quotient(chebyshev.Sum(r.numerator, x), chebyshev.Sum(r.denominator, x), r.margin)
}

func (r *Rational) denominatorAt(x float64) float64 {
	return max(chebyshev.Sum(r.denominator, x), r.margin/2)
}

// quotient returns b/a. The constraints hold only on a grid, hence the floors.
func quotient(b, a, margin float64) float64 { return max(b, 0) / max(a, margin/2) }

// MaxFrequency returns the highest frequency of the target.
func (r *Rational) MaxFrequency() float64 { return r.top }

// Diagnostics implements Diagnosed.
func (r *Rational) Diagnostics() Diagnostics { return r.diagnostics }

// Coefficients returns the response on [0, MaxFrequency] in the paper's power basis, lowest power first:
// Σ numerator[l]·λ^l / Σ denominator[m]·λ^m, with denominator[0] = 1. That basis is ill-conditioned, so
// prefer At for evaluation.
func (r *Rational) Coefficients() (numerator, denominator []float64) {
	if len(r.numerator) == 0 {
		return []float64{0}, []float64{1}
	}
	numerator, denominator = r.inPowers(r.numerator), r.inPowers(r.denominator)
	floats.Scale(r.scale, numerator)
	denominator[0] = 1
	return numerator, denominator
}

func (r *Rational) inPowers(series []float64) []float64 {
	powers := make([]float64, len(series))
	dense.TMulVec(powers, powerBasis(len(series), r.top), series)
	return powers
}

// String gives the family and its orders.
func (r *Rational) String() string {
	d := r.diagnostics
	if d.DenominatorOrder == 0 {
		return fmt.Sprintf("polynomial of order %d", d.NumeratorOrder)
	}
	return fmt.Sprintf("ARMA of orders %d/%d", d.NumeratorOrder, d.DenominatorOrder)
}

// onUnitInterval maps [0, top] to [-1, 1], and what lies outside to the nearer end.
func onUnitInterval(frequency, top float64) float64 {
	if top == 0 {
		return -1
	}
	return 2*min(max(frequency/top, 0), 1) - 1
}

// chebyshevBasis returns the matrix whose row k holds T_k at the points.
func chebyshevBasis(points []float64, size int) dense.Matrix {
	basis := dense.New(size, len(points))
	for i, x := range points {
		previous, current := x, 1.0
		for k := range size {
			basis.Set(k, i, current)
			previous, current = current, 2*x*current-previous
		}
	}
	return basis
}

// basisAtZero returns T_k at frequency 0.
func basisAtZero(k int) float64 { return float64(1 - 2*(k%2)) }

// powerBasis returns the matrix whose row k holds T_k(2λ/top - 1) in powers of λ.
func powerBasis(size int, top float64) dense.Matrix {
	m := dense.New(size, size)
	m.Set(0, 0, 1)
	for k := 1; k < size; k++ {
		row, last := m.Row(k), m.Row(k-1)
		floats.AddScaled(row, -1, last)
		floats.AddScaled(row[1:], 2/top, last[:size-1])
		if k > 1 {
			floats.Scale(2, row)
			floats.Sub(row, m.Row(k-2))
		}
	}
	return m
}
