package ratio

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
)

// features maps rows of data to the terms of a log-linear ratio.
type features interface {
	count() int
	fill(dst, rows dense.Matrix)
}

// precomputed is the features of rows that have been mapped already.
type precomputed int

func (p precomputed) count() int                { return int(p) }
func (precomputed) fill(dst, rows dense.Matrix) { dense.Copy(dst, rows) }

func (p pair) mapped(f features) pair {
	out := pair{dense.New(p.historical.Rows, f.count()), dense.New(p.current.Rows, f.count())}
	f.fill(out.historical, p.historical)
	f.fill(out.current, p.current)
	return out
}

// eachBlock calls visit with the features of each block of rows, which it may overwrite.
func eachBlock(ctx context.Context, f features, rows dense.Matrix, visit func(span, dense.Matrix)) {
	scratch := dense.Borrow(blockRows, f.count())
	defer dense.Release(scratch)
	for block := range (span{0, rows.Rows}).blocks(ctx) {
		values := top(scratch, block.size())
		f.fill(values, block.of(rows))
		visit(block, values)
	}
}

func project(ctx context.Context, f features, rows dense.Matrix, theta []float64) []float64 {
	out := make([]float64, rows.Rows)
	if _, mapped := f.(precomputed); mapped {
		dense.MulVec(out, rows, theta)
		return out
	}
	eachBlock(ctx, f, rows, func(block span, values dense.Matrix) { dense.MulVec(out[block.lo:block.hi], values, theta) })
	return out
}

// logLinear is the ratio exp(min(θ'φ(y), ceiling) + offset).
type logLinear struct {
	features        features
	columns         int
	theta           []float64
	ceiling, offset float64
	description     string
}

func (r *logLinear) LogRatio(y mat.Matrix) ([]float64, error) {
	points, err := checkedPoints(y, r.columns)
	if err != nil {
		return nil, err
	}
	logRatios := project(context.Background(), r.features, points, r.theta)
	for i, v := range logRatios {
		logRatios[i] = min(v, r.ceiling) + r.offset
	}
	keepFinite(logRatios)
	return logRatios, nil
}

func (r *logLinear) String() string { return r.description }

// criterion is a convex loss of the values θ'φ at the historical and the current rows.
type criterion interface {
	loss(historical, current []float64) float64
	// derive adds the loss's gradient and Hessian in θ to dst's mean and gram.
	derive(ctx context.Context, dst quadratic, f features, data pair, historical, current []float64)
}

// regression minimises a criterion plus ridge·θ'·penalty·θ/2.
type regression struct {
	criterion criterion
	features  features
	penalty   dense.Matrix
}

// minimise improves theta in place, by damped Newton steps, until one would gain less than gap.
func (r regression) minimise(ctx context.Context, theta []float64, data pair, ridge, gap float64) error {
	const maxSteps = 200 // Newton's method needs some tens; this only ends a fit that has stalled
	size := len(theta)
	derivatives := borrowQuadratic(size)
	defer derivatives.release()
	historical, current := project(ctx, r.features, data.historical, theta), project(ctx, r.features, data.current, theta)
	for range maxSteps {
		dense.Scale(derivatives.gram.Data, ridge, r.penalty.Data)
		dense.MulVec(derivatives.mean, derivatives.gram, theta)
		r.criterion.derive(ctx, derivatives, r.features, data, historical, current)
		if err := ctx.Err(); err != nil {
			return err
		}
		factor, err := dense.Factorize(derivatives.gram)
		if err != nil {
			break
		}
		step := slices.Clone(derivatives.mean)
		factor.SolveVec(step)
		decrement := dense.Dot(step, derivatives.mean)
		if decrement <= 2*gap {
			dense.Axpy(theta, -1, step)
			return nil
		}
		here := position{theta, historical, current}
		direction := position{step, project(ctx, r.features, data.historical, step), project(ctx, r.features, data.current, step)}
		if !r.descend(here, direction, ridge, decrement) {
			return ctx.Err() // Rounding hides any further gain.
		}
	}
	return fmt.Errorf("%w: no convergence with a ridge of %v", ErrDegenerate, ridge)
}

// position is coefficients with their values at the rows, which move together along a line.
type position struct{ theta, historical, current []float64 }

func (p position) move(length float64, direction position) {
	dense.Axpy(p.theta, length, direction.theta)
	dense.Axpy(p.historical, length, direction.historical)
	dense.Axpy(p.current, length, direction.current)
}

// descend moves p against the direction by a backtracking (Armijo) line search, and reports whether it found a lower
// point.
func (r regression) descend(p, direction position, ridge, decrement float64) bool {
	penalised := make([]float64, len(p.theta))
	objective := func(p position) float64 {
		dense.MulVec(penalised, r.penalty, p.theta)
		return r.criterion.loss(p.historical, p.current) + ridge*dense.Dot(penalised, p.theta)/2
	}
	// Large coefficients cancel, and the rounding that is left must not hold back the last steps.
	const rounding = 1e-9 // a smaller decrement is lost in the rounding of the objective
	start := objective(p) + rounding
	for length := 1.0; length > 1e-10; length /= 2 {
		trial := position{slices.Clone(p.theta), slices.Clone(p.historical), slices.Clone(p.current)}
		if trial.move(-length, direction); objective(trial) < start-0.1*length*decrement {
			p.move(-length, direction)
			return true
		}
	}
	return false
}

// validated is a ridge with its held-out loss, and the mean of the folds' coefficients under it.
type validated struct {
	ridge, loss float64
	theta       []float64
}

// validate returns the best of the descending ridges. Each fit starts from the one before, and the search
// ends once the loss rises or a ridge is too small to converge.
func (r regression) validate(ctx context.Context, data pair, folds int, ridges []float64) (validated, error) {
	data = data.mapped(r.features)
	r.features = precomputed(r.features.count())
	training, held, thetas := make([]pair, folds), make([]pair, folds), dense.New(folds, r.features.count())
	for f := range folds {
		training[f], held[f] = data.split(f, folds)
	}
	best := validated{ridge: ridges[0], loss: math.Inf(1), theta: make([]float64, thetas.Cols)}
	for _, ridge := range ridges {
		loss := 0.0
		for f := range folds {
			theta := thetas.Row(f)
			if r.minimise(ctx, theta, training[f], ridge, rankingGap) != nil {
				return best, ctx.Err()
			}
			loss += r.criterion.loss(project(ctx, r.features, held[f].historical, theta), project(ctx, r.features, held[f].current, theta))
		}
		if !improves(loss, best.loss) {
			break
		}
		best = validated{ridge, loss, columnMeans(thetas)}
	}
	return best, ctx.Err()
}

// fitBest fits the regression and ridge with the least held-out loss to all the rows.
func fitBest(ctx context.Context, options []regression, ridges []float64, data pair, folds int) (best int, ridge float64, theta []float64, err error) {
	ridge, theta = ridges[0], make([]float64, options[0].features.count())
	if len(options) > 1 || len(ridges) > 1 {
		selection, least := data.forSelection(), math.Inf(1)
		for i, option := range options {
			v, err := option.validate(ctx, selection, selection.folds(folds), ridges)
			if err != nil {
				return 0, 0, nil, err
			}
			if improves(v.loss, least) {
				best, least, ridge, theta = i, v.loss, v.ridge, v.theta
			}
		}
	}
	// Where the samples barely overlap, a ridge that served the folds may still be too small for the whole.
	for i := slices.Index(ridges, ridge); ; i-- {
		if err = options[best].minimise(ctx, theta, data, ridges[i], finalGap); i == 0 || !errors.Is(err, ErrDegenerate) {
			return best, ridges[i], theta, err
		}
		clear(theta)
	}
}

// addMoments adds Σ slopes[i]·φ_i to dst's mean, and Σ curvatures[i]·φ_i·φ_i' to its gram unless curvatures is nil.
func addMoments(ctx context.Context, dst quadratic, f features, rows dense.Matrix, slopes, curvatures []float64) {
	eachBlock(ctx, f, rows, func(block span, values dense.Matrix) {
		dense.TMulVecAdd(dst.mean, 1, values, slopes[block.lo:block.hi])
		if curvatures == nil {
			return
		}
		for i, curvature := range curvatures[block.lo:block.hi] {
			dense.Scale(values.Row(i), math.Sqrt(curvature), values.Row(i))
		}
		addGram(dst.gram, values, false)
	})
	dst.gram.Mirror()
}
