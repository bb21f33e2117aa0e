package ratio

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/solver"
)

// LSIF is constrained least-squares importance fitting. Where ULSIF clips negative coefficients, it solves
// the quadratic program: minimise θ'(H + Ridge·I)θ/2 - h'θ + Sparsity·max(h)·Σθ subject to θ >= 0.
type LSIF struct {
	// Solver solves the programs. The default is solver.ActiveSet.
	Solver solver.QPSolver
	// Sparsity, below 1, weighs an L1 penalty that drops kernels; at 1 it would drop them all. The default is 0.
	Sparsity float64
	// The other settings are those of ULSIF.
	Centres      int
	FixedCentres mat.Matrix
	Width, Ridge float64
	Folds        int
	Seed         uint64
}

// WithSeed implements Seedable.
func (e LSIF) WithSeed(seed uint64) RatioEstimator {
	e.Seed = seed
	return e
}

// Validate returns ErrInvalidSetting if Fit would refuse these settings for any samples.
func (e LSIF) Validate() error {
	return cmp.Or(checkShare("sparsity", e.Sparsity), e.leastSquares().validate())
}

// Fit implements RatioEstimator. The ratio is an InSample. A solver's failure is wrapped and returned.
func (e LSIF) Fit(ctx context.Context, samples Samples) (Ratio, error) {
	if err := e.Validate(); err != nil {
		return nil, err
	}
	if e.Solver == nil {
		e.Solver = solver.ActiveSet{}
	}
	return e.leastSquares().fit(ctx, samples)
}

func (e LSIF) leastSquares() leastSquares {
	return leastSquares{
		name: "LSIF", kernel: kernelSettings{e.Centres, e.FixedCentres, e.Width, e.Folds, e.Seed},
		ridge: e.Ridge, solve: e.solve,
	}
}

func (e LSIF) solve(ctx context.Context, thetas dense.Matrix, q quadratic, ridges []float64) error {
	// Solvers have absolute tolerances, so the linear term is scaled to 1 and the solution scaled back.
	size, scale := len(q.mean), floats.Max(q.mean)
	if scale <= 0 {
		clear(thetas.Data)
		return nil
	}
	problem := solver.Problem{
		Q: make([]float64, size), A: mat.NewDiagDense(size, slices.Repeat([]float64{1}, size)),
		Lower: make([]float64, size), Upper: slices.Repeat([]float64{math.Inf(1)}, size),
	}
	for l, mean := range q.mean {
		problem.Q[l] = e.Sparsity - mean/scale
	}
	for r, ridge := range ridges {
		hessian := q.gram.Clone()
		hessian.AddDiagonal(ridge)
		problem.P = hessian.Sym()
		result, err := e.Solver.Solve(ctx, problem)
		if err != nil {
			return fmt.Errorf("LSIF's quadratic program: %w", err)
		}
		if len(result.X) != size || !dense.AllFinite(result.X) {
			return fmt.Errorf("%w: %T did not return %d finite values", ErrDegenerate, e.Solver, size)
		}
		// Rounding left on a coefficient at its bound would dominate the ratio far from the other centres.
		negligible := 1e-9 * floats.Max(result.X)
		for l, v := range result.X {
			if v <= negligible {
				v = 0
			}
			thetas.Set(r, l, scale*v)
		}
	}
	return nil
}
