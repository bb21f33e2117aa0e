// Package cg solves a block of positive definite systems by preconditioned conjugate gradients.
//
// The systems advance together, so that one pass over a sparse matrix serves them all. Each has its own
// step sizes and stops by itself, so they may differ in matrix and size, and none affects another's answer.
package cg

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
)

// ErrNotConverged reports a system that was not solved within its budget.
var ErrNotConverged = errors.New("the sparse solve did not converge")

// Operator is a block of symmetric positive definite matrices, one for each system.
type Operator interface {
	// Apply sets each dst[s] to matrix s times x[s].
	Apply(ctx context.Context, dst, x [][]float64) error
	// Precondition sets dst to a positive definite approximation of the inverse of matrix s, times r.
	Precondition(s int, dst, r []float64)
}

// Settings say when to stop.
type Settings struct {
	// Tolerance bounds the length of each residual, as a share of its right-hand side's.
	Tolerance     float64
	MaxIterations int
	// Rough, if set, is a much cheaper operator that is within RoughError of the true one. Solving with it then
	// preconditions each step, as in Notay, "Flexible conjugate gradients", 2000.
	Rough Operator
}

// RoughError is the relative error at which rough solves and true products take about the least time in all.
const RoughError = 0.03

// system is the state of one solve, scaled so that its right-hand side's largest entry is 1.
type system struct {
	x, residual, direction, product            []float64
	scale, start, remaining, energy, curvature float64
}

// Solve returns the solution for each right-hand side.
func Solve(ctx context.Context, a Operator, rhs [][]float64, settings Settings) ([][]float64, error) {
	systems := make([]system, len(rhs))
	solutions, directions, products := make([][]float64, len(rhs)), make([][]float64, len(rhs)), make([][]float64, len(rhs))
	for s, b := range rhs {
		scratch := dense.Borrow(3, len(b))
		defer dense.Release(scratch)
		systems[s] = newSystem(b, scratch)
		solutions[s], directions[s], products[s] = systems[s].x, systems[s].direction, systems[s].product
	}
	for iteration := 0; ; iteration++ {
		worst := 0.0
		for s := range systems {
			worst = max(worst, systems[s].remaining)
		}
		if worst <= settings.Tolerance {
			return solutions, ctx.Err()
		}
		if iteration == settings.MaxIterations || math.IsNaN(worst) {
			return nil, fmt.Errorf("%w: the relative residual is %.2g after %d iterations, above %.2g",
				ErrNotConverged, worst, iteration, settings.Tolerance)
		}
		if err := turn(ctx, a, systems, settings); err != nil {
			return nil, err
		}
		if err := a.Apply(ctx, products, directions); err != nil {
			return nil, err
		}
		for s := range systems {
			if systems[s].remaining > settings.Tolerance && !systems[s].advance() {
				return nil, fmt.Errorf("%w: the matrix is not positive definite", ErrNotConverged)
			}
		}
	}
}

func newSystem(b []float64, scratch dense.Matrix) system {
	s := system{
		x: make([]float64, len(b)), residual: scratch.Row(0), direction: scratch.Row(1), product: scratch.Row(2),
		scale: floats.Norm(b, math.Inf(1)), energy: 1,
	}
	clear(s.direction)
	if s.scale != 0 {
		for i, v := range b {
			s.residual[i] = v / s.scale
		}
		s.start = dense.Dot(s.residual, s.residual)
		s.remaining = min(s.start, 1) // NaN if b is not finite
	}
	return s
}

// turn chooses the next conjugate direction of each system that is not yet solved.
func turn(ctx context.Context, a Operator, systems []system, settings Settings) error {
	if settings.Rough != nil {
		return turnRoughly(ctx, systems, settings)
	}
	for index := range systems {
		if s := &systems[index]; s.remaining > settings.Tolerance {
			a.Precondition(index, s.product, s.residual)
			energy := dense.Dot(s.product, s.residual)
			dense.Scale(s.direction, energy/s.energy, s.direction)
			dense.Axpy(s.direction, 1, s.product)
			s.energy = energy
		}
	}
	return nil
}

// turnRoughly makes each direction conjugate to the last explicitly, since a solve that stops early is not quite linear.
func turnRoughly(ctx context.Context, systems []system, settings Settings) error {
	residuals := make([][]float64, len(systems))
	for index, s := range systems {
		if residuals[index] = s.residual; s.remaining <= settings.Tolerance {
			clear(s.residual)
		}
	}
	guesses, err := Solve(ctx, settings.Rough, residuals, Settings{Tolerance: RoughError, MaxIterations: settings.MaxIterations})
	for index, guess := range guesses {
		if s := &systems[index]; s.remaining > settings.Tolerance {
			if s.curvature > 0 {
				dense.Axpy(guess, -dense.Dot(guess, s.product)/s.curvature, s.direction)
			}
			copy(s.direction, guess)
			s.energy = dense.Dot(s.direction, s.residual)
		}
	}
	return err
}

// advance steps along the direction, and reports whether the curvature was positive.
func (s *system) advance() bool {
	s.curvature = dense.Dot(s.direction, s.product)
	step := s.energy / s.curvature
	dense.Axpy(s.x, step*s.scale, s.direction)
	dense.Axpy(s.residual, -step, s.product)
	s.remaining = math.Sqrt(dense.Dot(s.residual, s.residual) / s.start)
	return s.curvature > 0
}
