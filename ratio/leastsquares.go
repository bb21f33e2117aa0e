package ratio

import (
	"cmp"
	"context"
	"fmt"

	"github.com/graft-gsp/graft/internal/dense"
)

// leastSquares minimises θ'Hθ/2 - h'θ, which is half the mean squared error of the ratio, less a constant.
// ULSIF, RuLSIF and LSIF differ in how H is mixed and in how θ is kept non-negative.
type leastSquares struct {
	name         string
	kernel       kernelSettings
	ridge, alpha float64
	leaveOneOut  bool
	solve        coefficientSolver
}

// coefficientSolver sets a row of thetas for each of the ascending ridges.
type coefficientSolver func(ctx context.Context, thetas dense.Matrix, q quadratic, ridges []float64) error

// quadratic is the loss θ'·gram·θ/2 - mean'θ.
type quadratic struct {
	gram dense.Matrix
	mean []float64
}

func borrowQuadratic(size int) quadratic {
	return quadratic{gram: dense.Borrow(size, size), mean: make([]float64, size)}
}

func (q quadratic) release() { dense.Release(q.gram) }

// factorise factorises gram + ridge·I in scratch.
func (q quadratic) factorise(scratch dense.Matrix, ridge float64) (dense.Cholesky, error) {
	dense.Copy(scratch, q.gram)
	scratch.AddDiagonal(ridge)
	factor, err := dense.Factorize(scratch)
	if err != nil {
		return factor, fmt.Errorf("%w: a ridge of %v is too small for these kernels", ErrDegenerate, ridge)
	}
	return factor, nil
}

func solveClipped(_ context.Context, thetas dense.Matrix, q quadratic, ridges []float64) error {
	if len(ridges) > 1 && q.solveShifted(thetas, ridges) {
		clipNegative(thetas.Data)
		return nil
	}
	scratch := dense.Borrow(q.gram.Rows, q.gram.Rows)
	defer dense.Release(scratch)
	for r, ridge := range ridges {
		factor, err := q.factorise(scratch, ridge)
		if err != nil {
			return err
		}
		copy(thetas.Row(r), q.mean)
		factor.SolveVec(thetas.Row(r))
	}
	clipNegative(thetas.Data)
	return nil
}

func clipNegative(values []float64) {
	for i, v := range values {
		values[i] = max(v, 0)
	}
}

func (e leastSquares) validate() error {
	return cmp.Or(e.kernel.validate(), checkSetting("ridge", e.ridge, unlimited))
}

func (e leastSquares) fit(ctx context.Context, samples Samples) (Ratio, error) {
	if err := e.validate(); err != nil {
		return nil, err
	}
	k, err := e.kernel.prepare(ctx, samples)
	if err != nil {
		return nil, err
	}
	defer k.release()
	ridges := candidates(e.ridge, k.folds, 0.1, []float64{1e-3, 1e-2, 0.1, 1})
	best, err := e.searchWidths(ctx, k, ridges)
	if err != nil {
		return nil, err
	}
	defer best.whole.release()
	theta := dense.New(1, k.centres.Rows)
	if err := e.solve(ctx, theta, best.whole, []float64{best.ridge}); err != nil {
		return nil, err
	}
	return k.newMixture(ctx, best.width, logarithms(theta.Data), fmt.Sprintf("%s, ridge %.3g", k.describe(e.name, best.width), best.ridge))
}
