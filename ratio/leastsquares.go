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
	trials, err := e.searchWidths(ctx, k, ridges)
	if err != nil {
		return nil, err
	}
	best := trials[0]
	for _, trial := range trials {
		defer trial.whole.release()
		if improves(trial.score, best.score) {
			best = trial
		}
	}
	theta := dense.New(1, k.centres.Rows)
	if err := e.solve(ctx, theta, best.whole, []float64{best.ridge}); err != nil {
		return nil, err
	}
	return k.newMixture(ctx, best.width, logarithms(theta.Data), fmt.Sprintf("%s, ridge %.3g", k.describe(e.name, best.width), best.ridge))
}

// widthTrial is the best ridge for one width, with the loss over all rows.
type widthTrial struct {
	width, ridge, score float64
	whole               quadratic
}

// searchWidths returns the trials of the widths that could win, in ascending order. As kernels widen, the ratio tends
// smoothly to a constant. So once a width has clearly beaten both a constant and the next wider, the rest are passed over.
func (e leastSquares) searchWidths(ctx context.Context, k *kernelFit, ridges []float64) ([]widthTrial, error) {
	const (
		clearGain = -0.6 // a constant scores -0.5
		narrow    = 3    // widths below the median distance, whose scores are too erratic to pass any over
	)
	trials, err := e.tryWidths(ctx, k, k.widths[:min(narrow, len(k.widths))], ridges)
	for err == nil && len(trials) < len(k.widths) {
		last := len(trials) - 1
		if trials[last-1].score < min(trials[last].score, clearGain) {
			break
		}
		var next []widthTrial
		next, err = e.tryWidths(ctx, k, k.widths[last+1:last+2], ridges)
		trials = append(trials, next...)
	}
	return trials, err
}

func (e leastSquares) tryWidths(ctx context.Context, k *kernelFit, widths, ridges []float64) ([]widthTrial, error) {
	folds := 1
	if len(k.widths)*len(ridges) > 1 && !e.leaveOneOut {
		folds = k.folds
	}
	byFold, trials := make([][]kernelSums, folds), make([]widthTrial, len(widths))
	cost := float64(len(widths)) * float64(k.data.historical.Rows) * float64(k.centres.Rows) * float64(k.centres.Rows)
	err := dense.Parallel(ctx, folds, cost, func(f int) error {
		byFold[f] = k.sumKernels(ctx, widths, e.alpha, f, folds)
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	return trials, dense.Parallel(ctx, len(trials), cost, func(w int) (err error) {
		parts := make([]kernelSums, folds)
		for f := range parts {
			parts[f] = byFold[f][w]
			defer parts[f].release()
		}
		trials[w], err = e.try(ctx, k, widths[w], parts, ridges)
		return err
	})
}

func (e leastSquares) try(ctx context.Context, k *kernelFit, width float64, parts []kernelSums, ridges []float64) (widthTrial, error) {
	total := totalOf(parts)
	defer total.release()
	trial := widthTrial{width: width, ridge: ridges[0], whole: borrowQuadratic(k.centres.Rows)}
	total.average(trial.whole, kernelSums{})
	if len(k.widths)*len(ridges) == 1 {
		return trial, nil
	}
	var scores []float64
	var err error
	if e.leaveOneOut {
		scores, err = leaveOneOutScores(ctx, k, width, trial.whole, ridges)
	} else {
		scores, err = e.foldScores(ctx, total, parts, ridges)
	}
	if err != nil {
		return trial, err
	}
	best := leastIndex(scores)
	trial.score, trial.ridge = scores[best], ridges[best]
	return trial, nil
}

func (e leastSquares) foldScores(ctx context.Context, total kernelSums, parts []kernelSums, ridges []float64) ([]float64, error) {
	size := len(total.current)
	training := borrowQuadratic(size)
	defer training.release()
	thetas, scratch, scores := dense.New(len(ridges), size), make([]float64, size), make([]float64, len(ridges))
	for _, part := range parts {
		total.average(training, part)
		if err := cmp.Or(ctx.Err(), e.solve(ctx, thetas, training, ridges)); err != nil {
			return nil, err
		}
		for r := range ridges {
			scores[r] += part.loss(thetas.Row(r), scratch) / float64(len(parts))
		}
	}
	return scores, nil
}
