package markov

import "github.com/graft-gsp/graft/internal/dense"

// SolveBlock works with the principal block of a positive definite matrix that one pattern of gaps picks out, as a
// Gaussian likelihood and its gradient do. It overwrites each row of b, which has a column for each index in at, with
// its solution under the block, and returns the block's inverse, borrowed, and its log-determinant.
func SolveBlock(a dense.Matrix, at []int, b dense.Matrix) (inverse dense.Matrix, logDet float64, err error) {
	block := dense.Borrow(len(at), len(at))
	defer dense.Release(block)
	dense.Gather(block, a, at, at)
	factor, err := dense.Factorize(block)
	if err != nil {
		return dense.Matrix{}, 0, err
	}
	SolveRows(factor, b)
	inverse = dense.Borrow(len(at), len(at))
	factor.Inverse(inverse)
	return inverse, factor.LogDet(), nil
}
