package ratio

import (
	"context"

	"github.com/graft-gsp/graft/internal/dense"
)

// leaveOneOutScores returns, for each ridge, uLSIF's mean loss on row i of both samples when fitted without them.
//
// With n historical and m current rows, and kernel values u and v at the two rows left out,
// θ = (n-1)/(n·(m-1)) · (B - u·u'/n)⁻¹·(m·h - v) for B = H + ridge·(n-1)/n·I, and the Sherman-Morrison formula
// gives that inverse from B's.
func leaveOneOutScores(ctx context.Context, k *kernelFit, width float64, whole quadratic, ridges []float64) ([]float64, error) {
	n, m, size := float64(k.data.historical.Rows), float64(k.data.current.Rows), k.centres.Rows
	pairs := span{0, min(k.data.historical.Rows, k.data.current.Rows)}
	scratch, inverse := dense.Borrow(size, size), dense.Borrow(size, size)
	uBlock, vBlock, uSolved, vSolved := k.borrowBlock(), k.borrowBlock(), k.borrowBlock(), k.borrowBlock()
	defer dense.Release(scratch, inverse, uBlock, vBlock, uSolved, vSolved)
	scores, meanSolved, theta := make([]float64, len(ridges)), make([]float64, size), make([]float64, size)
	for r, ridge := range ridges {
		factor, err := whole.factorise(scratch, ridge*(n-1)/n)
		if err != nil {
			return nil, err
		}
		factor.Inverse(inverse)
		dense.MulVec(meanSolved, inverse, whole.mean)
		for block := range pairs.blocks(ctx) {
			us, vs := k.historical.kernels(uBlock, block, width), k.current.kernels(vBlock, block, width)
			dense.Mul(top(uSolved, block.size()), us, inverse)
			dense.Mul(top(vSolved, block.size()), vs, inverse)
			for i := range block.size() {
				u := us.Row(i)
				dense.Scale(theta, m, meanSolved)
				dense.Axpy(theta, -1, vSolved.Row(i))
				dense.Axpy(theta, dense.Dot(u, theta)/(n-dense.Dot(u, uSolved.Row(i))), uSolved.Row(i))
				dense.Scale(theta, (n-1)/(n*(m-1)), theta)
				clipNegative(theta)
				atHistorical := dense.Dot(u, theta)
				scores[r] += (atHistorical*atHistorical/2 - dense.Dot(vs.Row(i), theta)) / float64(pairs.size())
			}
		}
	}
	return scores, ctx.Err()
}
