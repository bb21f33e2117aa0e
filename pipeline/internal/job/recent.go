package job

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// JoinRecalled puts side by side what some models keep, each in its listed columns of that many. The rows are
// those of the model that keeps fewest.
func JoinRecalled(parts []method.Recalled, columns [][]int, width int) (joined method.Recalled) {
	for _, part := range parts {
		if rows := dense.Of(part.Values).Rows; rows > 0 && (joined.Values == nil || rows < dense.Of(joined.Values).Rows) {
			joined = part
		}
	}
	rows := dense.Of(joined.Values).Rows
	if rows == 0 {
		return joined
	}
	values := dense.Wrap(rows, width, slices.Repeat([]float64{math.NaN()}, rows*width))
	for k, part := range parts {
		own := dense.Of(part.Values)
		for r := range min(rows, own.Rows) {
			from, found := own.Rows-rows+r, true
			if part.Time != nil && joined.Time != nil {
				from, found = slices.BinarySearch(part.Time.Positions, joined.Time.Positions[r])
			}
			for c := 0; found && c < min(own.Cols, len(columns[k])); c++ {
				values.Set(r, columns[k][c], own.At(from, c))
			}
		}
		joined.Costly = joined.Costly || part.Costly
	}
	joined.Values = values.Dense()
	return joined
}
