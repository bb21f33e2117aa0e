package filter

import (
	"cmp"
	"context"
	"fmt"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/cg"
	"github.com/graft-gsp/graft/internal/chebyshev"
	"github.com/graft-gsp/graft/internal/dense"
)

// SparseSolve applies a fitted response b/a by solving a(L)y = b(L)x with conjugate gradients, in memory linear
// in the edges. The response's MaxFrequency must reach the graph's highest frequency, as it does when it was
// fitted up to the graph's last eigenvalue or its FrequencyBound. Chebyshev has no such limit.
type SparseSolve struct {
	// Tolerance bounds each residual, as a share of |b(L)x|. The default is 1e-10.
	Tolerance float64
	// MaxIterations is 2,000 by default.
	MaxIterations int
}

// On prepares the solves on g. The response must be a *Rational, as Polynomial and ARMA give.
func (s SparseSolve) On(ctx context.Context, g *gsp.Graph, f Response) (*Operator, error) {
	if err := checkApplication(g, f, s.Tolerance); err != nil {
		return nil, err
	}
	if s.MaxIterations < 0 {
		return nil, fmt.Errorf("%w: MaxIterations is %d", ErrInvalidSetting, s.MaxIterations)
	}
	r, ok := f.(*Rational)
	if !ok || len(r.numerator) == 0 {
		return nil, fmt.Errorf("%w: sparse solves need a fitted polynomial or ARMA response, not a %T", ErrInvalidResponse, f)
	}
	operator, err := chebyshev.On(ctx, g)
	if err != nil {
		return nil, err
	}
	if !r.covers(operator) {
		return nil, fmt.Errorf("%w: it was fitted up to frequency %g, and the graph has frequency %g",
			ErrInvalidResponse, r.top, operator.Sketch().Highest())
	}
	numerator, a := r.rebased(r.numerator, r.scale, operator), denominator{operator, r.rebased(r.denominator, 1, operator)}
	settings := cg.Settings{Tolerance: cmp.Or(s.Tolerance, 1e-10), MaxIterations: cmp.Or(s.MaxIterations, 2000)}
	return &Operator{graph: g, apply: func(ctx context.Context, dst, x dense.Matrix) error {
		if err := operator.Apply(ctx, dst, numerator, x); err != nil {
			return err
		}
		return operator.EachPanel(ctx, dst.Rows, func(from, to int) error {
			return a.solve(ctx, dst.Slice(from, to, 0, dst.Cols), settings)
		})
	}}, nil
}

// covers reports whether the graph's frequencies lie in the fitted range, where r is a ratio of polynomials.
func (r *Rational) covers(operator chebyshev.Operator) bool {
	return len(r.numerator) > 0 && operator.Sketch().Highest() <= r.top*(1+1e-9)
}

// withoutKink is At, but carries on smoothly beyond the fitted range, which takes a far lower degree.
func (r *Rational) withoutKink(frequency float64) float64 {
	if frequency <= r.top || r.top == 0 {
		return r.At(frequency)
	}
	x := 2*frequency/r.top - 1
	return r.scale * chebyshev.Sum(r.numerator, x) / r.denominatorAt(x)
}

// rebased turns one of r's polynomials into a series on the operator's interval.
func (r *Rational) rebased(polynomial []float64, gain float64, operator chebyshev.Operator) chebyshev.Series {
	top := cmp.Or(r.top, operator.Bound())
	at := func(frequency float64) float64 { return gain * chebyshev.Sum(polynomial, 2*frequency/top-1) }
	return chebyshev.Interpolate(at, operator.Bound(), len(polynomial)-1)
}

// denominator is the matrix a(L).
type denominator struct {
	operator chebyshev.Operator
	series   chebyshev.Series
}

// solve overwrites each row b with a(L)⁻¹b.
func (d denominator) solve(ctx context.Context, rows dense.Matrix, settings cg.Settings) error {
	rhs := make([][]float64, rows.Rows)
	for s := range rhs {
		rhs[s] = rows.Row(s)
	}
	solutions, err := cg.Solve(ctx, d, rhs, settings)
	for s, x := range solutions {
		copy(rows.Row(s), x)
	}
	return err
}

// Apply implements cg.Operator.
func (d denominator) Apply(ctx context.Context, dst, x [][]float64) error {
	block := dense.Borrow(len(x), d.operator.Len())
	defer dense.Release(block)
	for s := range x {
		copy(block.Row(s), x[s])
	}
	err := d.operator.Apply(ctx, block, d.series, block)
	for s := range dst {
		copy(dst[s], block.Row(s))
	}
	return err
}

// Precondition implements cg.Operator. The fit keeps a(λ) away from zero, so the matrix needs none.
func (denominator) Precondition(_ int, dst, r []float64) { copy(dst, r) }
