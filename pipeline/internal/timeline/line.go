package timeline

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// Line returns the values with each gap on the straight line between its column's nearest values in time, and
// level beyond the first and last. A column with no value stays as it is.
func Line(r Record) dense.Matrix {
	filled := r.Values.Clone()
	last := slices.Repeat([]int{-1}, filled.Cols)
	for t := range filled.Rows {
		for i, after := range r.Values.Row(t) {
			if math.IsNaN(after) {
				continue
			}
			from := last[i]
			for u := from + 1; u < t; u++ {
				v := after
				if from >= 0 {
					before := filled.At(from, i)
					v = before + (after-before)*((r.Times[u]-r.Times[from])/(r.Times[t]-r.Times[from]))
				}
				filled.Set(u, i, v)
			}
			last[i] = t
		}
	}
	for i, from := range last {
		for u := from + 1; from >= 0 && u < filled.Rows; u++ {
			filled.Set(u, i, filled.At(from, i))
		}
	}
	return filled
}
