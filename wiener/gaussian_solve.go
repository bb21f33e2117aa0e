package wiener

import (
	"context"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/markov"
)

// estimate collects the posterior given some values. variance has no rows when it is not wanted.
type estimate struct {
	values dense.Matrix
	// expected is the prior mean of the values' columns, and priorMean that of the nodes.
	expected, priorMean []float64
	mean, variance      dense.Matrix
}

func setRows(dst dense.Matrix, rows []int, values []float64) {
	for _, r := range rows {
		copy(dst.Row(r), values)
	}
}

// solveObserved factorises the covariance of each pattern's observed cells.
func (s system) solveObserved(ctx context.Context, out estimate, groups []gaps.Group) error {
	cost := 0.0
	for _, g := range groups {
		cost += math.Pow(float64(len(g.Observed)), 3)
	}
	return dense.Parallel(ctx, len(groups), cost, func(k int) error {
		g := groups[k]
		o, n := len(g.Observed), s.signal.Rows
		block, cross := dense.Borrow(o, o), dense.Borrow(o, n)
		defer dense.Release(block, cross)
		dense.Gather(block, s.observed, g.Observed, g.Observed)
		dense.Gather(cross, s.cross, g.Observed, nil)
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
		out.setMeans(g, factor, cross)
		return nil
	})
}

// setMeans sets the means of a pattern's rows, given the factorised covariance of its observed cells and their
// covariance with the nodes, which it may destroy. Rows go in batches that stay in the cache.
func (e estimate) setMeans(g gaps.Group, factor dense.Cholesky, cross dense.Matrix) {
	// About a megabyte for a thousand nodes.
	const batch = 120
	o, n := cross.Rows, cross.Cols
	solved := len(g.Rows) > n
	if solved {
		factor.Solve(cross)
	}
	expected := dense.Borrow(1, o)
	defer dense.Release(expected)
	dense.Gather(expected, dense.Wrap(1, len(e.expected), e.expected), nil, g.Observed)
	for rows := range slices.Chunk(g.Rows, max(batch, n)) {
		seen, recovered := dense.Borrow(len(rows), o), dense.Borrow(len(rows), n)
		dense.Gather(seen, e.values, rows, g.Observed)
		gaps.Centre(seen, seen, expected.Data, 0)
		if !solved {
			markov.SolveRows(factor, seen)
		}
		dense.Mul(recovered, seen, cross)
		gaps.AddMean(recovered, e.priorMean)
		for a, r := range rows {
			copy(e.mean.Row(r), recovered.Row(a))
		}
		dense.Release(seen, recovered)
	}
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
func (s system) solveMissing(ctx context.Context, out estimate, groups []gaps.Group) error {
	if len(groups) == 0 {
		return nil
	}
	precision, err := markov.Invert(s.observed)
	if err != nil {
		return err
	}
	residual := dense.Borrow(out.values.Rows, out.values.Cols)
	defer dense.Release(residual)
	gaps.Centre(residual, out.values, out.expected, 0)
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
			dense.Axpy(row, 1, out.priorMean)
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
