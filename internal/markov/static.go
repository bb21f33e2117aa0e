// Package markov conditions zero-mean Gaussian snapshots on their observed cells, working with
// precision matrices, so that the cost follows the number of missing cells.
package markov

import (
	"context"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
)

// Lanes is the number of parts that work is cut into. It is fixed so that sums do not depend on the number of threads.
const Lanes = 4

// Invert returns the inverse of a positive definite matrix.
func Invert(a dense.Matrix) (dense.Matrix, error) {
	scratch := dense.Borrow(a.Rows, a.Cols)
	defer dense.Release(scratch)
	dense.Copy(scratch, a)
	factor, err := dense.Factorize(scratch)
	if err != nil {
		return dense.Matrix{}, err
	}
	inverse := dense.New(a.Rows, a.Cols)
	factor.Inverse(inverse)
	return inverse, nil
}

// Visitor sees the factorised precision of a group's missing cells. Calls on one lane never overlap.
type Visitor func(lane int, group gaps.Group, factor dense.Cholesky)

// Fill sets the missing cells of the groups' rows of z, which hold zero, to their conditional means,
// for independent rows of the given precision. visit may be nil.
func Fill(ctx context.Context, z, precision dense.Matrix, groups []gaps.Group, visit Visitor) error {
	pull := dense.Borrow(z.Rows, z.Cols)
	defer dense.Release(pull)
	dense.Mul(pull, z, precision)
	cost := 0.0
	for _, g := range groups {
		cost += math.Pow(float64(len(g.Missing)), 3)
	}
	return dense.Parallel(ctx, Lanes, cost, func(lane int) error {
		for k := lane; k < len(groups); k += Lanes {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := fillGroup(z, pull, precision, groups[k], lane, visit); err != nil {
				return err
			}
		}
		return nil
	})
}

func fillGroup(z, pull, precision dense.Matrix, g gaps.Group, lane int, visit Visitor) error {
	m := len(g.Missing)
	block := dense.Borrow(m, m)
	defer dense.Release(block)
	dense.GatherUpper(block, precision, g.Missing)
	factor, err := dense.Factorize(block)
	if err != nil {
		return err
	}
	solved := dense.Borrow(len(g.Rows), m)
	defer dense.Release(solved)
	dense.Gather(solved, pull, g.Rows, g.Missing)
	SolveRows(factor, solved)
	for k, r := range g.Rows {
		row := z.Row(r)
		for a, v := range solved.Row(k) {
			row[g.Missing[a]] = -v
		}
	}
	if visit != nil {
		visit(lane, g, factor)
	}
	return nil
}

// SolveRows overwrites each row of b with its solution under the factorised matrix.
func SolveRows(factor dense.Cholesky, b dense.Matrix) {
	if b.Cols == 0 {
		return
	}
	if b.Rows < 8 {
		for r := range b.Rows {
			factor.SolveVec(b.Row(r))
		}
		return
	}
	columns := dense.Borrow(b.Cols, b.Rows)
	defer dense.Release(columns)
	dense.Transpose(columns, b)
	factor.Solve(columns)
	dense.Transpose(b, columns)
}

// scatterAdd adds weight·block to the listed rows and columns of dst.
func scatterAdd(dst dense.Matrix, weight float64, block dense.Matrix, rows, cols []int) {
	for a, i := range rows {
		out := dst.Row(i)
		for b, v := range block.Row(a) {
			out[cols[b]] += weight * v
		}
	}
}

// Diagonal returns a copy of the diagonal of a matrix's leading square.
func Diagonal(m dense.Matrix) []float64 {
	diagonal := make([]float64, m.Rows)
	for i := range diagonal {
		diagonal[i] = m.At(i, i)
	}
	return diagonal
}
