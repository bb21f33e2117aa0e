package sparse

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/random"
)

// After k Lanczos steps from a random start, the largest Ritz value is below (1 - ε)·λ_max with probability at most
// 1.648·√n·exp(-√ε·(2k - 1)) (Kuczyński and Woźniakowski, 1992). These values make that 1e-9 at a million nodes.
const (
	lanczosSteps = 100
	shortfall    = 0.02
)

// boundOfUnitMatrix brackets the largest eigenvalue of the stored matrix, which is known to lie in [0, 1].
func (l *Laplacian) boundOfUnitMatrix(ctx context.Context) (lower, upper float64, err error) {
	n := l.Len()
	current, previous := make([]float64, n), make([]float64, n)
	random.Normals(current, rand.New(rand.NewPCG(1, 1)))
	dense.Scale(current, 1/math.Sqrt(dense.Dot(current, current)), current)
	var diagonal, beside []float64
	for beta := 0.0; len(diagonal) < lanczosSteps; current, previous = previous, current {
		if err := l.inChunks(ctx, func(_, from, to int) { l.multiplyVector(previous, current, -beta, from, to) }); err != nil {
			return 0, 0, err
		}
		alpha := dense.Dot(previous, current)
		dense.Axpy(previous, -alpha, current)
		beta = math.Sqrt(dense.Dot(previous, previous))
		diagonal, beside = append(diagonal, alpha), append(beside, beta)
		if beta < 1e-14 {
			break // the start lies in the span of the vectors so far, so the Ritz values are exact
		}
		dense.Scale(previous, 1/beta, previous)
	}
	steps := len(diagonal)
	if !(gonum.Implementation{}).Dsterf(steps, diagonal, beside) || !(diagonal[steps-1] > 0) {
		return 0, 1, nil
	}
	return diagonal[steps-1], min(1, diagonal[steps-1]/(1-shortfall)), nil
}

// multiplyVector sets some rows of dst to the stored matrix times x, plus keep times dst.
func (l *Laplacian) multiplyVector(dst, x []float64, keep float64, from, to int) {
	for i := from; i < to; i++ {
		sum, values := keep*dst[i], l.values[l.offsets[i]:l.offsets[i+1]]
		for k, j := range l.columns[l.offsets[i]:l.offsets[i+1]] {
			sum += values[k] * x[j]
		}
		dst[i] = sum
	}
}
