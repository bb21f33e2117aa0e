package lowrank

import (
	"context"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
)

const (
	// An outage is a gap in one node that lasts this share of the series, or more.
	outageShare = 0.1
	// The factor model that bridges outages has at most that many factors, and is fitted in that many rounds.
	maxFactors, factorRounds = 8, 6
)

// outsideOutages returns a matrix that is 0 in the outages of values and 1 elsewhere, and whether there is an outage.
func outsideOutages(values dense.Matrix) (mask dense.Matrix, found bool) {
	shortest, runs := max(int(outageShare*float64(values.Rows)), 2), make([]int, values.Cols)
	mask = dense.New(values.Rows, values.Cols)
	for t := range values.Rows {
		for j, v := range values.Row(t) {
			if runs[j]++; !math.IsNaN(v) {
				runs[j] = 0
			}
			if runs[j] < shortest {
				mask.Set(t, j, 1)
			} else if runs[j] == shortest {
				found = true
				for u := t - shortest + 1; u < t; u++ {
					mask.Set(u, j, 0)
				}
			}
		}
	}
	return mask, found
}

// bridgeOutages replaces the guess x in the outages of values by a factor model's, fitted to the other cells by
// alternating least squares. A guess from the node's own past is unrelated to the other nodes, and the completion
// would take that for a fact about the node, and unlearn it only slowly.
func bridgeOutages(ctx context.Context, x, values dense.Matrix) error {
	mask, found := outsideOutages(values)
	n := x.Cols
	if !found || n < 2 {
		return nil
	}
	x = x.Slice(0, values.Rows, 0, n)
	kept, gram, pairs := x.Clone(), dense.New(n, n), dense.New(n, n)
	dense.Multiply(kept.Data, kept.Data, mask.Data)
	dense.Gram(gram, kept)
	dense.Gram(pairs, mask)
	// Each pair counts its own rows, or the outages themselves would become factors. One that never meets has
	// the product of its means.
	means := make([]float64, n)
	for t := range x.Rows {
		dense.Axpy(means, 1/float64(x.Rows), x.Row(t))
	}
	dense.AddOuter(gram, 1, means, means)
	for i, count := range pairs.Data {
		gram.Data[i] /= count + 1
	}
	variances, vectors, err := dense.SymEigen(ctx, gram)
	if err != nil {
		return err
	}
	loadings := dense.New(n, min((n+2)/3, maxFactors))
	for k := range loadings.Cols {
		for j, v := range vectors.Row(n - 1 - k) {
			loadings.Set(j, k, v*math.Sqrt(max(variances[n-1-k], 0)))
		}
	}
	noise := max(variances[(n-1)/2], 0) + lastSmoothing
	var scores dense.Matrix
	for range factorRounds {
		if scores, err = regress(ctx, kept, mask, dense.Plain, loadings, noise); err != nil {
			return err
		}
		if loadings, err = regress(ctx, kept, mask, dense.Transposed, scores, 1); err != nil {
			return err
		}
	}
	for t := range x.Rows {
		if row := mask.Row(t); dense.Dot(row, row) > 0 {
			for j, m := range row {
				if m == 0 {
					x.Set(t, j, dense.Dot(scores.Row(t), loadings.Row(j)))
				}
			}
		}
	}
	return nil
}

// regress returns the coefficients of a ridge regression of each row of op(y) on the factors, over the cells where
// the mask is 1. y is zero at the others.
func regress(ctx context.Context, y, mask dense.Matrix, op dense.Op, factors dense.Matrix, ridge float64) (dense.Matrix, error) {
	rows, k := y.Rows, factors.Cols
	if op == dense.Transposed {
		rows = y.Cols
	}
	outers, grams, coefficients := dense.New(factors.Rows, k*k), dense.New(rows, k*k), dense.New(rows, k)
	for i := range factors.Rows {
		dense.AddOuter(dense.Wrap(k, k, outers.Row(i)), 1, factors.Row(i), factors.Row(i))
	}
	dense.Gemm(grams, 0, 1, mask, op, outers, dense.Plain)
	dense.Gemm(coefficients, 0, 1, y, op, factors, dense.Plain)
	for i := range rows {
		gram := dense.Wrap(k, k, grams.Row(i))
		gram.AddDiagonal(ridge)
		factor, err := dense.Factorize(gram)
		if err != nil {
			return dense.Matrix{}, err
		}
		factor.SolveVec(coefficients.Row(i))
	}
	return coefficients, ctx.Err()
}
