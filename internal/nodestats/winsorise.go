package nodestats

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// Winsorise pulls in values that lie beyond the bulk of their column by more than twice that bulk's range: one
// such value can be nearly all of a node's variance. It returns values itself if there are none, and else
// a copy, with the columns that changed.
func Winsorise(values dense.Matrix) (winsorised dense.Matrix, columns []int) {
	// The bulk leaves out a value at each end. With under ten left, its range is too uncertain to judge by.
	const leastValues = 12
	winsorised = values
	var sorted []float64
	for j := range values.Cols {
		sorted = sorted[:0]
		for r := range values.Rows {
			if v := values.At(r, j); !math.IsNaN(v) {
				sorted = append(sorted, v)
			}
		}
		n := len(sorted)
		outside := max(1, n/100)
		if n < leastValues || hasNoTail(sorted, outside) {
			continue
		}
		slices.Sort(sorted)
		low, high := sorted[outside], sorted[n-1-outside]
		floor, ceiling := low-2*(high-low), high+2*(high-low)
		if low == high || (sorted[0] >= floor && sorted[n-1] <= ceiling) {
			continue
		}
		if columns = append(columns, j); len(columns) == 1 {
			winsorised = values.Clone()
		}
		for r := range values.Rows {
			winsorised.Set(r, j, min(max(values.At(r, j), floor), ceiling))
		}
	}
	return winsorised, columns
}

// hasNoTail spares most columns their sort. If the lowest and the highest 39% of the range each hold more values than
// lie outside the bulk, the bulk spans over a fifth of the range, and twice that reaches either end.
func hasNoTail(values []float64, outside int) bool {
	least, most := slices.Min(values), slices.Max(values)
	reach, low, high := 0.39*most-0.39*least, 0, 0
	for _, v := range values {
		if v <= least+reach {
			low++
		}
		if v >= most-reach {
			high++
		}
	}
	return min(low, high) > outside
}
