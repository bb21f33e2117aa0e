package nodestats

import (
	"math"

	"github.com/graft-gsp/graft/internal/dense"
)

// Bounds are limits that values pile up against, as counts do at zero. Nil means that there is none.
type Bounds struct {
	Floor   *float64 `json:"floor,omitempty"`
	Ceiling *float64 `json:"ceiling,omitempty"`
}

// extreme tracks the least of the values seen, and how often it came.
type extreme struct{ value, hits float64 }

func (e *extreme) see(v float64) {
	if v < e.value {
		*e = extreme{value: v}
	}
	if v == e.value {
		e.hits++
	}
}

func extremes(periods ...dense.Matrix) (low, high extreme, count float64) {
	low, high = extreme{value: math.Inf(1)}, extreme{value: math.Inf(1)}
	for _, values := range periods {
		for r := range values.Rows {
			for _, v := range values.Row(r) {
				if !math.IsNaN(v) {
					low.see(v)
					high.see(-v)
					count++
				}
			}
		}
	}
	high.value = -high.value
	return low, high, count
}

// FindBounds returns the extremes that recur too often to be chance. Values that are never negative,
// though they come near zero, have that as their floor.
func FindBounds(periods ...dense.Matrix) Bounds {
	// The extreme of a continuous quantity occurs once, and that of a rounded one a few times, or more in a long record.
	// Rounded readings repeat an extreme a few times by chance, but seldom ten times and in one value of 200.
	const leastHits, leastShare = 10, 0.005
	low, high, count := extremes(periods...)
	var b Bounds
	if needed := max(leastHits, leastShare*count); low.value < high.value {
		if low.hits >= needed {
			b.Floor = &low.value
		} else if low.value >= 0 && low.value < high.value/4 && count >= 3*leastHits {
			b.Floor = new(float64)
		}
		if high.hits >= needed {
			b.Ceiling = &high.value
		}
	}
	return b
}

// Clamp moves estimates inside each bound that the observations respect.
func (b Bounds) Clamp(estimates, observations dense.Matrix) {
	if b == (Bounds{}) {
		return
	}
	low, high, _ := extremes(observations)
	if b.Floor != nil && low.value < *b.Floor {
		b.Floor = nil
	}
	if b.Ceiling != nil && high.value > *b.Ceiling {
		b.Ceiling = nil
	}
	for r := range estimates.Rows {
		row := estimates.Row(r)
		for i, v := range row {
			row[i] = b.Limit(v)
		}
	}
}

// Limit returns the nearest value within the bounds.
func (b Bounds) Limit(v float64) float64 {
	if b.Floor != nil {
		v = max(v, *b.Floor)
	}
	if b.Ceiling != nil {
		v = min(v, *b.Ceiling)
	}
	return v
}
