package blend

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
)

// Gaps are sorted by their distance from the node's nearest value, since members differ in how they age.
// A class is the number of these limits that the distance exceeds.
var distanceLimits = [...]int{1, 3, 15}

// classes counts those, once for rows where other nodes have values and once for blank rows.
const classes = 2 * (len(distanceLimits) + 1)

// classify returns the class of every cell, row by row. That of an observed cell means nothing.
func classify(values dense.Matrix, ordered bool) []uint8 {
	class := make([]uint8, values.Rows*values.Cols)
	if !ordered {
		return class
	}
	far := uint8(distanceLimits[len(distanceLimits)-1] + 1)
	since := slices.Repeat([]uint8{far}, values.Cols)
	sweep := func(r int) {
		for i, v := range values.Row(r) {
			if since[i] = min(since[i]+1, far); !math.IsNaN(v) {
				since[i] = 0
			}
		}
	}
	for r := range values.Rows {
		sweep(r)
		copy(class[r*values.Cols:], since)
	}
	since = slices.Repeat([]uint8{far}, values.Cols)
	for r := values.Rows - 1; r >= 0; r-- {
		sweep(r)
		row, blank := class[r*values.Cols:][:values.Cols], 0
		if columns.Blank(values.Row(r)) {
			blank = classes / 2
		}
		for i, back := range row {
			exceeded, _ := slices.BinarySearch(distanceLimits[:], int(min(back, since[i])))
			row[i] = uint8(blank + exceeded)
		}
	}
	return class
}
