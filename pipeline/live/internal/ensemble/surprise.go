package ensemble

import (
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// judge is the design that tests readings. It has a long memory, and takes values as they are.
const judge = 2

// surprises is Ensemble.Surprises for one filter, which it leaves as it was. Each reading is tested against all others,
// by the inverse of their covariance. One faulty reading makes its neighbours surprising too, so the worst is taken out first.
func (f *filter) surprises(row []float64, given dense.Matrix, limits []float64, w *workspace) []float64 {
	// mostAllowed keeps a row of nothing but faults from excusing them. normalMedian is that of a squared normal variable.
	const mostAllowed, normalMedian = 100, 0.455
	s := f.begin(given, w)
	seen, _ := split(row, w)
	joint, _ := f.joint(&s, w)
	all, m := w.floats(f.n), len(seen)
	clear(all)
	if m == 0 {
		return all
	}
	factor, err := dense.Factorize(w.gather(joint, seen, seen))
	if err != nil {
		return all
	}
	precision, errors, scores, sorted, column := w.matrix(m, m), w.floats(m), w.floats(m), w.floats(m), w.floats(m)
	factor.Inverse(precision)
	left := w.indices(m)
	for k, i := range seen {
		errors[k], left = f.in(i, row[i])-s.values[i], append(left, k)
	}
	for len(left) > 0 {
		dense.MulVec(scores, precision, errors)
		worst := 0
		for at, k := range left {
			if sorted[at] = scores[k] * scores[k] / max(precision.At(k, k), leastVariance); sorted[at] > sorted[worst] {
				worst = at
			}
			all[seen[k]] = sorted[at]
		}
		slices.Sort(sorted[:len(left)])
		allowed := max(1, min(sorted[(len(left)-1)/2]/normalMedian, mostAllowed))
		if len(left) < 3 {
			allowed = 1 // too few to vouch for each other
		}
		for _, k := range left {
			all[seen[k]] /= allowed
		}
		k := left[worst]
		if all[seen[k]] <= limits[seen[k]] {
			break
		}
		copy(column, precision.Row(k))
		dense.AddOuter(precision, -1/max(column[k], leastVariance), column, column)
		errors[k], left = 0, slices.Delete(left, worst, worst+1)
	}
	return all
}
