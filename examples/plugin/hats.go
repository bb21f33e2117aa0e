package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/solver"
)

const defaultKnots = 8

// Hats fits a non-negative response that is straight between evenly spaced knots.
type Hats struct {
	// Knots defaults to 8.
	Knots int
}

// Fit implements filter.GraphFilter. The unknowns of its program are the response's heights at the knots.
func (h Hats) Fit(ctx context.Context, target filter.Target, qp solver.QPSolver) (filter.Response, error) {
	knots := cmp.Or(h.Knots, defaultKnots)
	if knots < 2 || knots > 1000 {
		return nil, fmt.Errorf("%w: knots is %d, want 2 to 1000", filter.ErrInvalidSetting, knots)
	}
	if err := target.Validate(); err != nil {
		return nil, err
	}
	// A solver's tolerance is absolute, so the program is posed in units of the largest amplitude.
	unit := cmp.Or(floats.Max(target.Amplitudes), 1)
	line := brokenLine{top: cmp.Or(floats.Max(target.Frequencies), 1), heights: make([]float64, knots)}
	hessian, gradient := mat.NewSymDense(knots, nil), make([]float64, knots)
	// addSquare adds weight·(a·x[k] + b·x[k+1] - want)²/2 to the objective.
	addSquare := func(k int, a, b, want, weight float64) {
		hessian.SetSym(k, k, hessian.At(k, k)+weight*a*a)
		hessian.SetSym(k, k+1, hessian.At(k, k+1)+weight*a*b)
		hessian.SetSym(k+1, k+1, hessian.At(k+1, k+1)+weight*b*b)
		gradient[k] -= weight * a * want
		gradient[k+1] -= weight * b * want
	}
	for i, frequency := range target.Frequencies {
		k, along := line.locate(frequency)
		addSquare(k, 1-along, along, target.Amplitudes[i]/unit, 1/float64(len(target.Frequencies)))
	}
	// A slight cost on slopes settles the knots that have no frequency near them.
	for k := range knots - 1 {
		addSquare(k, -1, 1, 0, 1e-4)
	}
	result, err := qp.Solve(ctx, solver.Problem{
		P: hessian, Q: gradient, A: mat.NewDiagDense(knots, slices.Repeat([]float64{1}, knots)),
		Lower: make([]float64, knots), Upper: slices.Repeat([]float64{math.Inf(1)}, knots),
	})
	if err != nil {
		return nil, fmt.Errorf("%w: %w", filter.ErrSolver, err)
	}
	for k, height := range result.X {
		line.heights[k] = unit * max(height, 0)
	}
	return line, nil
}

// brokenLine has its knots from 0 to top, and keeps its end values beyond them.
type brokenLine struct {
	top     float64
	heights []float64
}

func (l brokenLine) At(frequency float64) float64 {
	k, along := l.locate(frequency)
	return (1-along)*l.heights[k] + along*l.heights[k+1]
}

// locate returns the knot at or below a frequency, and the share of the way to the next.
func (l brokenLine) locate(frequency float64) (knot int, along float64) {
	position := min(max(frequency/l.top, 0), 1) * float64(len(l.heights)-1)
	knot = min(max(int(position), 0), len(l.heights)-2)
	return knot, position - float64(knot)
}
