package ratio

import (
	"cmp"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
)

const (
	defaultFolds   = 5
	selectionLimit = 4000
)

// fold returns one of several consecutive runs of rows. Runs, unlike random folds, keep rows that are
// neighbours in time on one side.
func fold(rows, k, folds int) span { return span{k * rows / folds, (k + 1) * rows / folds} }

// folds returns how many folds these samples allow. With 1, nothing can be held out.
func (p pair) folds(wanted int) int {
	return min(cmp.Or(wanted, defaultFolds), p.historical.Rows, p.current.Rows)
}

// without returns a copy of m that lacks the span's rows.
func (s span) without(m dense.Matrix) dense.Matrix {
	out := dense.New(m.Rows-s.size(), m.Cols)
	dense.Copy(top(out, s.lo), top(m, s.lo))
	dense.Copy(span{s.lo, out.Rows}.of(out), span{s.hi, m.Rows}.of(m))
	return out
}

// split holds out one fold of each sample.
func (p pair) split(k, folds int) (training, held pair) {
	historical, current := fold(p.historical.Rows, k, folds), fold(p.current.Rows, k, folds)
	return pair{historical.without(p.historical), current.without(p.current)},
		pair{historical.of(p.historical), current.of(p.current)}
}

// forSelection returns the rows on which the iterative estimators compare their settings.
func (p pair) forSelection() pair {
	return pair{thinned(p.historical, selectionLimit), thinned(p.current, selectionLimit)}
}

// selectionRows counts those rows, with a copy for each fold.
func (p pair) selectionRows(folds int) int {
	return folds * (min(p.historical.Rows, selectionLimit) + min(p.current.Rows, selectionLimit))
}

// candidates returns the values of a setting that cross-validation is to compare.
func candidates(fixed float64, folds int, unvalidated float64, grid []float64) []float64 {
	if fixed > 0 || folds < 2 {
		return []float64{cmp.Or(fixed, unvalidated)}
	}
	return grid
}

// improves reports whether a score is lower by more than rounding, so that ties fall the same way
// whatever the data's units. Scores are of ratios, so they have none.
func improves(score, best float64) bool {
	return score < best && (math.IsInf(best, 1) || best-score > 1e-9*max(math.Abs(best), 1))
}

// leastIndex returns the index of the least score, and the first of several that tie.
func leastIndex(scores []float64) int {
	best := 0
	for i, score := range scores {
		if improves(score, scores[best]) {
			best = i
		}
	}
	return best
}
