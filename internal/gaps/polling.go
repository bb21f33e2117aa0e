package gaps

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// PollingStep returns the commonest distance between a column's readings if that is above one and nearly all
// others are multiples of it. Otherwise it returns zero.
func PollingStep(values dense.Matrix, column int) int {
	// The longest step covers hourly readings among rows a minute apart. Random gaps make about half the distances even at
	// most, so 85% of a dozen is seldom chance, and it leaves room for a few late readings.
	const longest, leastReadings, leastShare = 64, 12, 0.85
	var counts [longest + 1]int
	total, last := 0, -1
	for r := range values.Rows {
		if math.IsNaN(values.At(r, column)) {
			continue
		}
		if last >= 0 && r-last <= longest {
			counts[r-last]++
			total++
		}
		last = r
	}
	step := slices.Index(counts[:], slices.Max(counts[:]))
	if step < 2 || total < leastReadings {
		return 0
	}
	multiples := 0
	for distance := step; distance <= longest; distance += step {
		multiples += counts[distance]
	}
	if float64(multiples) < leastShare*float64(total) {
		return 0
	}
	return step
}
