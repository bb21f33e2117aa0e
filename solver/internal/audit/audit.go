// Package audit checks a solver's claims in plain arithmetic, and shares no code with the solvers.
package audit

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/solver"
	"github.com/graft-gsp/graft/solver/internal/planted"
)

// Claim returns an error if a solver's answer to a case is untrue. Giving up is not untrue.
func Claim(c planted.Case, result solver.Result, err error, tolerance float64) error {
	infeasible, unbounded := errors.Is(err, solver.ErrInfeasible), errors.Is(err, solver.ErrUnbounded)
	switch {
	case (err == nil) != (result.Status == solver.Solved),
		infeasible != (result.Status == solver.Infeasible),
		unbounded != (result.Status == solver.Unbounded):
		return fmt.Errorf("the status %q does not go with the error %q", result.Status, fmt.Sprint(err))
	case (err == nil || infeasible || unbounded) && result.Status != c.Want:
		return fmt.Errorf("the status is %q, want %q", result.Status, c.Want)
	case errors.Is(err, solver.ErrInvalidProblem), errors.Is(err, solver.ErrNotConvex):
		return fmt.Errorf("a valid convex problem was refused: %w", err)
	case err == nil:
		return Solution(c.Problem, result, tolerance)
	case infeasible && result.Certificate != nil:
		return farkas(c.Problem, result.Certificate)
	case unbounded && result.Certificate != nil:
		return ray(c.Problem, result.Certificate)
	}
	return nil
}

// Measure returns the objective, the residuals and the gap at a point of the right size.
func Measure(p solver.Problem, x, y []float64) solver.Result {
	px, _ := product(p.P, x, len(x))
	ax, _ := product(p.A, x, len(y))
	aty, _ := product(transpose(p.A), y, len(x))
	quadratic, linear := floats.Dot(x, px), floats.Dot(x, p.Q)
	out := solver.Result{X: x, Y: y, Objective: quadratic/2 + linear, Gap: math.Abs(quadratic + linear + support(p, y))}
	for i, v := range ax {
		out.PrimalResidual = max(out.PrimalResidual, p.Lower[i]-v, v-p.Upper[i])
	}
	for j, v := range px {
		out.DualResidual = max(out.DualResidual, math.Abs(v+p.Q[j]+aty[j]))
	}
	return out
}

// Solution checks the KKT conditions, and the figures that the result gives for them.
func Solution(p solver.Problem, result solver.Result, tolerance float64) error {
	if len(result.X) != len(p.Q) || len(result.Y) != len(p.Lower) {
		return fmt.Errorf("the result's X has %d values and its Y %d, want %d and %d", len(result.X), len(result.Y), len(p.Q), len(p.Lower))
	}
	measured := Measure(p, result.X, result.Y)
	for _, figure := range []struct {
		name             string
		actual, reported float64
	}{
		{"primal residual", measured.PrimalResidual, result.PrimalResidual},
		{"dual residual", measured.DualResidual, result.DualResidual},
		{"duality gap", measured.Gap, result.Gap},
	} {
		if !(figure.actual <= tolerance) {
			return fmt.Errorf("the error is nil, but the %s is %.3g, above %g", figure.name, figure.actual, tolerance)
		}
		if !(math.Abs(figure.reported-figure.actual) <= tolerance) {
			return fmt.Errorf("the %s is reported as %.3g, but is %.3g", figure.name, figure.reported, figure.actual)
		}
	}
	if !(math.Abs(result.Objective-measured.Objective) <= tolerance*max(1, math.Abs(measured.Objective))) {
		return fmt.Errorf("the objective is reported as %g, but is %g", result.Objective, measured.Objective)
	}
	return nil
}

// slack is how far a certificate's equations may miss, against the largest of their terms.
const slack = 1e-4

func farkas(p solver.Problem, y []float64) error {
	if len(y) != len(p.Lower) {
		return fmt.Errorf("the certificate has %d values, want one for each of %d rows", len(y), len(p.Lower))
	}
	aty, size := product(transpose(p.A), y, len(p.Q))
	if miss, bounds := floats.Norm(aty, math.Inf(1)), support(p, y); !(miss <= slack*size && bounds < 0) {
		return fmt.Errorf("the certificate y proves nothing: |A'y| is %.3g, want 0, and it weights the bounds to %.3g, want less than 0", miss, bounds)
	}
	return nil
}

func ray(p solver.Problem, d []float64) error {
	if len(d) != len(p.Q) {
		return fmt.Errorf("the certificate has %d values, want one for each of %d unknowns", len(d), len(p.Q))
	}
	pd, size := product(p.P, d, len(d))
	if miss, slope := floats.Norm(pd, math.Inf(1)), floats.Dot(p.Q, d); !(miss <= slack*size && slope < 0) {
		return fmt.Errorf("the certificate d proves nothing: |Pd| is %.3g, want 0, and Q'd is %.3g, want less than 0", miss, slope)
	}
	ad, size := product(p.A, d, len(p.Lower))
	for i, v := range ad {
		if v > slack*size && !math.IsInf(p.Upper[i], 1) || v < -slack*size && !math.IsInf(p.Lower[i], -1) {
			return fmt.Errorf("the certificate proves nothing: it runs into a bound of row %d", i)
		}
	}
	return nil
}

// support weights each bound by its multiplier.
func support(p solver.Problem, y []float64) (sum float64) {
	for i, v := range y {
		if v > 0 {
			sum += v * p.Upper[i]
		} else if v != 0 {
			sum += v * p.Lower[i]
		}
	}
	return sum
}

// product returns m·x, with nil for zeros, and the largest of its terms.
func product(m mat.Matrix, x []float64, rows int) (out []float64, largest float64) {
	out = make([]float64, rows)
	planted.EachEntry(m, func(i, j int, v float64) {
		out[i] += v * x[j]
		largest = max(largest, math.Abs(v*x[j]))
	})
	return out, largest
}

func transpose(m mat.Matrix) mat.Matrix {
	if m == nil {
		return nil
	}
	return m.T()
}
