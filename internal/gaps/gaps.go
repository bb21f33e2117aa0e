// Package gaps finds the patterns of missing values in a matrix of snapshots.
package gaps

import (
	"math"

	"github.com/graft-gsp/graft/internal/dense"
)

// Group is the rows that miss the same columns.
type Group struct{ Rows, Missing, Observed []int }

// Groups returns the distinct patterns of NaN in values, in order of first row.
func Groups(values dense.Matrix) []Group {
	var groups []Group
	index := map[string]int{}
	key := make([]byte, values.Cols)
	last := 0 // the previous row's group
	for r := range values.Rows {
		row := values.Row(r)
		if r > 0 && dense.SameGaps(row, values.Row(r-1)) {
			groups[last].Rows = append(groups[last].Rows, r)
			continue
		}
		for j, v := range row {
			key[j] = 0
			if math.IsNaN(v) {
				key[j] = 1
			}
		}
		k, ok := index[string(key)]
		if !ok {
			k = len(groups)
			index[string(key)] = k
			missing, observed := Split(row)
			groups = append(groups, Group{Missing: missing, Observed: observed})
		}
		groups[k].Rows, last = append(groups[k].Rows, r), k
	}
	return groups
}

// Split lists the positions of row that are NaN, and the others. Neither list is nil.
func Split(row []float64) (missing, observed []int) {
	count := 0
	for _, v := range row {
		if math.IsNaN(v) {
			count++
		}
	}
	all := make([]int, len(row))
	missing, observed = all[:0:count], all[count:count]
	for j, v := range row {
		if math.IsNaN(v) {
			missing = append(missing, j)
		} else {
			observed = append(observed, j)
		}
	}
	return missing, observed
}

// Centre sets dst to values minus each column's mean, and to fill where a value is missing. dst may be values.
func Centre(dst, values dense.Matrix, mean []float64, fill float64) {
	for r := range values.Rows {
		dense.SubtractOr(dst.Row(r)[:len(mean)], values.Row(r)[:len(mean)], mean, fill)
	}
}

// AddMean adds each column's mean to values.
func AddMean(values dense.Matrix, mean []float64) {
	for r := range values.Rows {
		dense.Axpy(values.Row(r), 1, mean)
	}
}

// FindInfinite returns the first cell that holds an infinity.
func FindInfinite(values dense.Matrix) (row, column int, found bool) {
	for r := range values.Rows {
		if !dense.AnyInf(values.Row(r)) {
			continue
		}
		for j, v := range values.Row(r) {
			if math.Abs(v) > math.MaxFloat64 {
				return r, j, true
			}
		}
	}
	return 0, 0, false
}

// Complete reports whether every value is finite.
func Complete(values dense.Matrix) bool {
	for r := range values.Rows {
		if !dense.AllFinite(values.Row(r)) {
			return false
		}
	}
	return true
}
