package main

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/solver"
)

// Multipliers minimises the augmented Lagrangian by Newton steps, then moves the multipliers, and repeats.
// It suits small problems whose P is definite.
type Multipliers struct{}

const (
	penalty   = 1e4
	maxRounds = 50
	maxSteps  = 100
)

// Solve implements solver.QPSolver.
func (Multipliers) Solve(ctx context.Context, p solver.Problem) (result solver.Result, err error) {
	if err := p.Validate(); err != nil {
		return result, err
	}
	if p.P == nil {
		return result, fmt.Errorf("%w: P must be definite", errors.ErrUnsupported)
	}
	l := lagrangian{Problem: p, y: make([]float64, len(p.Lower))}
	for i := range l.y {
		l.rows = append(l.rows, mat.Row(nil, i, p.A))
	}
	x := make([]float64, len(p.Q))
	for round := 1; round <= maxRounds; round++ {
		if err := ctx.Err(); err != nil {
			result.Status = solver.Cancelled
			return result, err
		}
		if x, err = l.minimise(x); err != nil {
			return result, err
		}
		l.y = l.forces(x)
		if result, err = p.Evaluate(x, l.y); err != nil {
			return result, err
		}
		result.Status, result.Iterations = solver.IterationLimit, round
		if max(result.PrimalResidual, result.DualResidual, result.Gap) <= solver.DefaultTolerance {
			result.Status = solver.Solved
			return result, nil
		}
	}
	return result, solver.ErrNotConverged
}

// lagrangian is the objective plus penalty/2 times the squared distance of Ax + y/penalty from its bounds.
type lagrangian struct {
	solver.Problem
	rows [][]float64
	y    []float64
}

// forces are the derivatives of that penalty by Ax, and so the next multipliers.
func (l lagrangian) forces(x []float64) []float64 {
	forces := make([]float64, len(l.rows))
	for i, row := range l.rows {
		shifted := floats.Dot(row, x) + l.y[i]/penalty
		forces[i] = penalty * (shifted - min(max(shifted, l.Lower[i]), l.Upper[i]))
	}
	return forces
}

func (l lagrangian) gradient(x []float64) []float64 {
	gradient := make([]float64, len(x))
	mat.NewVecDense(len(x), gradient).MulVec(l.P, mat.NewVecDense(len(x), x))
	floats.Add(gradient, l.Q)
	for i, force := range l.forces(x) {
		floats.AddScaled(gradient, force, l.rows[i])
	}
	return gradient
}

func (l lagrangian) minimise(x []float64) ([]float64, error) {
	n := len(x)
	for range maxSteps {
		gradient := l.gradient(x)
		if floats.Norm(gradient, 2) < solver.DefaultTolerance/1000 {
			break
		}
		hessian := mat.NewSymDense(n, nil)
		hessian.CopySym(l.P)
		for i, force := range l.forces(x) {
			if force != 0 {
				hessian.SymRankOne(hessian, penalty, mat.NewVecDense(n, l.rows[i]))
			}
		}
		var factors mat.Cholesky
		step := make([]float64, n)
		if !factors.Factorize(hessian) || factors.SolveVecTo(mat.NewVecDense(n, step), mat.NewVecDense(n, gradient)) != nil {
			return nil, fmt.Errorf("%w: P must be definite", errors.ErrUnsupported)
		}
		x = l.descend(x, step)
	}
	return x, nil
}

// descend bisects for the lowest point between x and x - step, trying the whole step first.
func (l lagrangian) descend(x, step []float64) []float64 {
	next := make([]float64, len(x))
	for low, high, length := 0.0, 1.0, 1.0; high-low > 1e-12; length = (low + high) / 2 {
		floats.AddScaledTo(next, x, -length, step)
		if floats.Dot(l.gradient(next), step) >= 0 {
			low = length
		} else {
			high = length
		}
	}
	return next
}
