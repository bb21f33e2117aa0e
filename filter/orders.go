package filter

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// A fit with more coefficients must lower the held-out error by this share, and by this much of the
// target's root mean square, which is about what the default ridge costs an exact fit.
const (
	worthwhileShare = 0.02
	worthwhileError = 1e-5
)

// selectOrders returns the orders, up to the limits, that best predict held-out amplitudes.
// Orders for which the solver fails are passed over, unless it fails for all.
func (f *fitting) selectOrders(ctx context.Context) (orders, error) {
	folds := f.trainingFolds()
	if len(folds) == 0 {
		return orders{numerator: min(f.limit.numerator, 1)}, nil
	}
	var best orders
	var failure error
	least := math.Inf(1)
	for _, candidate := range f.limit.simplestFirst() {
		score, err := f.heldOutError(ctx, f.newProgram(candidate), folds)
		switch {
		case ctx.Err() != nil:
			return best, ctx.Err()
		case err != nil:
			failure = err
		case score < least*(1-worthwhileShare)-worthwhileError:
			best, least = candidate, score
		}
	}
	if math.IsInf(least, 1) {
		return best, failure
	}
	return best, nil
}

func (limit orders) simplestFirst() []orders {
	var all []orders
	for size := range limit.numerator + limit.denominator + 1 {
		for m := max(0, size-limit.numerator); m <= min(size, limit.denominator); m++ {
			all = append(all, orders{numerator: size - m, denominator: m})
		}
	}
	return all
}

// trainingFolds deals the frequencies out in ascending order, and marks with 0 those that each fold holds
// out. The two ends are never held out, because a response is never asked to extrapolate.
func (f *fitting) trainingFolds() [][]float64 {
	n := len(f.amplitudes)
	if n < 3 {
		return nil
	}
	ascending := make([]int, n)
	for i := range ascending {
		ascending[i] = i
	}
	slices.SortFunc(ascending, func(i, j int) int {
		return cmp.Or(cmp.Compare(f.points[i], f.points[j]), cmp.Compare(f.amplitudes[i], f.amplitudes[j]))
	})
	folds := make([][]float64, min(f.folds, n-2))
	for k := range folds {
		folds[k] = slices.Repeat([]float64{1}, n)
	}
	for rank, i := range ascending[1 : n-1] {
		folds[rank%len(folds)][i] = 0
	}
	return folds
}

func (f *fitting) heldOutError(ctx context.Context, p *program, folds [][]float64) (float64, error) {
	sum := 0.0
	for _, counted := range folds {
		fit, err := f.refine(ctx, p, counted)
		if err != nil {
			return 0, err
		}
		for i, count := range counted {
			if count == 0 {
				residual := f.amplitudes[i] - fit.unitAt(f.points[i])
				sum += residual * residual
			}
		}
	}
	return math.Sqrt(sum / float64(len(f.amplitudes)-2)), nil
}
