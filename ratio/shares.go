package ratio

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
)

// likeliestShares returns the proportions x, summing to 1, that maximise the mean of log(components·x) to
// within gap. It minimises Σx - mean log(components·x) over x >= 0, which has the same solution, by a
// primal-dual interior-point method; the usual EM iteration needs many thousands of steps for that accuracy.
func likeliestShares(ctx context.Context, components dense.Matrix, gap float64) ([]float64, error) {
	const maxSteps = 200 // an interior-point method needs some tens; this only ends a fit that has stalled
	size := components.Cols
	s := shareSearch{
		components: components,
		x:          slices.Repeat([]float64{1 / float64(size)}, size), multipliers: slices.Repeat([]float64{1}, size),
		pull: make([]float64, size), dx: make([]float64, size), dz: make([]float64, size),
		densities: make([]float64, components.Rows), change: make([]float64, components.Rows),
		hessian: dense.Borrow(size, size),
	}
	defer dense.Release(s.hessian)
	centring := 0.1
	for range maxSteps {
		s.linearise(ctx)
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		// By concavity, no shares are likelier than x/Σx by more than this.
		if total := floats.Sum(s.x); math.Log(floats.Max(s.pull)*total) <= gap {
			floats.Scale(1/total, s.x)
			return s.x, nil
		}
		barrier := max(centring*floats.Dot(s.x, s.multipliers), gap/100) / float64(size)
		length, err := s.step(barrier)
		if err != nil {
			break
		}
		centring = min(max((1-length)*(1-length), 0.02), 0.5)
	}
	return nil, fmt.Errorf("%w: KLIEP did not converge", ErrDegenerate)
}

type shareSearch struct {
	components, hessian dense.Matrix
	x, multipliers      []float64
	dx, dz              []float64
	// pull is the gradient of the mean log density.
	pull []float64
	// densities is components·x, and change is components·dx.
	densities, change []float64
}

func (s *shareSearch) linearise(ctx context.Context) {
	size, perRow := len(s.x), 1/float64(s.components.Rows)
	scratch := dense.Borrow(blockRows, size)
	defer dense.Release(scratch)
	clear(s.pull)
	clear(s.hessian.Data)
	for block := range (span{0, s.components.Rows}).blocks(ctx) {
		values, scaled, densities := block.of(s.components), top(scratch, block.size()), s.densities[block.lo:block.hi]
		dense.MulVec(densities, values, s.x)
		for i, density := range densities {
			dense.Scale(scaled.Row(i), 1/density, values.Row(i))
			dense.Axpy(s.pull, perRow, scaled.Row(i))
		}
		dense.GemmUpper(s.hessian, 1, perRow, scaled, dense.Transposed, scaled, dense.Plain)
	}
}

// step moves towards the point where every x times its multiplier equals barrier, and returns how far it got.
func (s *shareSearch) step(barrier float64) (float64, error) {
	for l, x := range s.x {
		// The relative shift keeps duplicate components from making the matrix singular.
		s.hessian.Set(l, l, s.hessian.At(l, l)*(1+1e-12)+s.multipliers[l]/x)
		s.dx[l] = s.pull[l] - 1 + barrier/x
	}
	factor, err := dense.Factorize(s.hessian)
	if err != nil {
		return 0, err
	}
	factor.SolveVec(s.dx)
	for l, x := range s.x {
		s.dz[l] = (barrier-s.multipliers[l]*s.dx[l])/x - s.multipliers[l]
	}
	// Newton's model of the logarithm is poor once a density falls by much.
	dense.MulVec(s.change, s.components, s.dx)
	length := min(longestStep(s.x, s.dx, 0.995), longestStep(s.densities, s.change, 0.8))
	dualLength := longestStep(s.multipliers, s.dz, 0.995)
	dense.Axpy(s.x, length, s.dx)
	dense.Axpy(s.multipliers, dualLength, s.dz)
	return min(length, dualLength), nil
}

// longestStep returns the longest step, up to 1, that takes at most the given share from any of the values.
func longestStep(values, direction []float64, share float64) float64 {
	length := 1.0
	for i, d := range direction {
		if -d*length > share*values[i] {
			length = share * values[i] / -d
		}
	}
	return length
}
