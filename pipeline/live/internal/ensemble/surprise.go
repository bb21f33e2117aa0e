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
	precision, errors, scores, column := w.matrix(m, m), w.floats(m), w.floats(m), w.floats(m)
	factor.Inverse(precision)
	left := w.indices(m)
	for k, i := range seen {
		errors[k], left = f.in(i, row[i])-s.values[i], append(left, k)
	}
	for len(left) > 0 {
		dense.MulVec(scores, precision, errors)
		worst := -1
		for at, k := range left {
			i := seen[k]
			if all[i] = scores[k] * scores[k] / max(precision.At(k, k), leastVariance); all[i] > limits[i] && (worst < 0 || all[i] > all[seen[left[worst]]]) {
				worst = at
			}
		}
		if worst < 0 {
			break
		}
		k := left[worst]
		copy(column, precision.Row(k))
		dense.AddOuter(precision, -1/max(column[k], leastVariance), column, column)
		errors[k], left = 0, slices.Delete(left, worst, worst+1)
	}
	// In a storm all readings are surprising. That excuses each, but not so far as to pass a row of a logger's codes.
	const mostExcused, fewestWitnesses = 100, 3
	excused := 0.0
	for _, k := range left {
		excused += all[seen[k]] / float64(len(left))
	}
	if 2*len(left) < m {
		excused = mostExcused
	}
	if m >= fewestWitnesses {
		dense.Scale(all, 1/max(1, min(excused, mostExcused)), all)
	}
	return all
}
