// Package solver solves convex quadratic programs.
package solver

import (
	"context"

	"gonum.org/v1/gonum/mat"
)

// Problem is: minimise x'Px/2 + Q'x subject to Lower <= Ax <= Upper. Infinite bounds are math.Inf.
type Problem struct {
	P            mat.Symmetric
	Q            []float64
	A            mat.Matrix
	Lower, Upper []float64
}

// Result is a solver's last iterate.
type Result struct {
	// X is the solution and Y its multipliers: Px + Q + A'Y = 0.
	X, Y []float64
}

// QPSolver solves quadratic programs. A nil error means solved to the solver's tolerance.
type QPSolver interface {
	Solve(context.Context, Problem) (Result, error)
}
