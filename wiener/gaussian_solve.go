package wiener

import (
	"context"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/markov"
)

// estimate collects the centred posterior. variance has no rows when it is not wanted.
type estimate struct{ mean, variance dense.Matrix }

func setRows(dst dense.Matrix, rows []int, values []float64) {
	for _, r := range rows {
		copy(dst.Row(r), values)
	}
}

// solveObserved factorises the covariance of each pattern's observed cells.
func (s system) solveObserved(ctx context.Context, out estimate, residual dense.Matrix, groups []gaps.Group) error {
	cost := 0.0
	for _, g := range groups {
		cost += math.Pow(float64(len(g.Observed)), 3)
	}
	return dense.Parallel(ctx, len(groups), cost, func(k int) error {
		g := groups[k]
		o, n := len(g.Observed), s.signal.Rows
		block, cross := dense.Borrow(o, o), dense.Borrow(o, n)
		seen, recovered := dense.Borrow(len(g.Rows), o), dense.Borrow(len(g.Rows), n)
		defer dense.Release(block, cross, seen, recovered)
		dense.Gather(block, s.observed, g.Observed, g.Observed)
		dense.Gather(cross, s.cross, g.Observed, nil)
		dense.Gather(seen, residual, g.Rows, g.Observed)
		factor, err := dense.Factorize(block)
		if err != nil {
			return err
		}
		if out.variance.Rows > 0 {
			variance := explained(factor, cross.Clone())
			for i, v := range variance {
				variance[i] = s.signal.At(i, i) - v
			}
			setRows(out.variance, g.Rows, variance)
		}
		if len(g.Rows) > n {
			factor.Solve(cross)
		} else {
			markov.SolveRows(factor, seen)
		}
		dense.Mul(recovered, seen, cross)
		for a, r := range g.Rows {
			copy(out.mean.Row(r), recovered.Row(a))
		}
		return nil
	})
}

// explained returns the diagonal of b'A⁻¹b for the factorised A. It destroys b.
func explained(factor dense.Cholesky, b dense.Matrix) []float64 {
	factor.Forward(b)
	sums := make([]float64, b.Cols)
	for a := range b.Rows {
		for i, v := range b.Row(a) {
			sums[i] += v * v
		}
	}
	return sums
}

// solveMissing completes the noisy signal y through its precision K, then removes the noise: x = y - σ²Ky.
func (s system) solveMissing(ctx context.Context, out estimate, residual dense.Matrix, groups []gaps.Group) error {
	if len(groups) == 0 {
		return nil
	}
	precision, err := markov.Invert(s.observed)
	if err != nil {
		return err
	}
	var visit markov.Visitor
	if out.variance.Rows > 0 {
		visit = func(_ int, g gaps.Group, factor dense.Cholesky) {
			setRows(out.variance, g.Rows, s.missingVariance(precision, g, factor))
		}
	}
	if err := markov.Fill(ctx, residual, precision, groups, visit); err != nil {
		return err
	}
	pull := dense.Borrow(residual.Rows, residual.Cols)
	defer dense.Release(pull)
	dense.Mul(pull, residual, precision)
	for _, g := range groups {
		for _, r := range g.Rows {
			row := out.mean.Row(r)
			copy(row, residual.Row(r))
			for _, j := range g.Observed {
				row[j] -= s.noise[j] * pull.At(r, j)
			}
		}
	}
	return nil
}

func (s system) missingVariance(precision dense.Matrix, g gaps.Group, factor dense.Cholesky) []float64 {
	// Unit columns at the missing cells give the diagonal of their covariance from the same solve.
	coupling := dense.Borrow(len(g.Missing), precision.Cols)
	defer dense.Release(coupling)
	dense.Gather(coupling, precision, g.Missing, nil)
	for a, i := range g.Missing {
		row := coupling.Row(a)
		for _, j := range g.Missing {
			row[j] = 0
		}
		row[i] = 1
	}
	variance := explained(factor, coupling)
	for _, i := range g.Missing {
		variance[i] -= s.noise[i]
	}
	for _, i := range g.Observed {
		variance[i] = s.noise[i] * (1 - s.noise[i]*(precision.At(i, i)-variance[i]))
	}
	return variance
}
