package screen

import (
	"math"

	"github.com/graft-gsp/graft/pipeline/method"
)

// bends returns how far each reading stands out from both of those beside it, which is zero on a slope or at a step.
func bends(values []float64) []float64 {
	sizes := make([]float64, len(values))
	for k := 1; k+1 < len(values); k++ {
		if before, after := values[k]-values[k-1], values[k]-values[k+1]; before*after > 0 {
			sizes[k] = min(math.Abs(before), math.Abs(after))
		}
	}
	return sizes
}

// recordExtremes keeps how extreme each trusted reading is among the node's own: in its level, and in its bend.
func (t *table) recordExtremes(node int, s *sensor) {
	c := &t.columns[node]
	clear(c.level)
	clear(c.change)
	rows := c.trusted()
	for k, bend := range bends(c.at(rows)) {
		if c.level[rows[k]] = float32(math.Abs(float64(c.values[rows[k]]))); t.times != nil {
			c.change[rows[k]] = float32(bend / max(s.Roughness, s.floor()))
		}
	}
}

// distrustLoners is the start of the first pass. It sets aside the readings that are extreme while the neighbours' are
// not, or gross faults would spoil the very predictions that are to find them. The pass then judges them like any other.
func (t *table) distrustLoners(node int, s *sensor) {
	// A reading is extreme at this many deviations, and another is like it within this factor.
	const extreme, likeness = 4, 3
	c := &t.columns[node]
	if s.Shape != onLine || len(s.Neighbours) == 0 {
		return
	}
	alone := func(r int, size func(*column) []float32) bool {
		own, alike := size(c)[r], 0
		if own < extreme {
			return false
		}
		for _, j := range s.Neighbours {
			if likeness*size(&t.columns[j])[r] > own {
				alike++
			}
		}
		// No weather makes a minority of nodes that extreme.
		return alike < 2 && alike < len(s.Neighbours) || own > 10*extreme && 2*alike < len(s.Neighbours) && s.skew()*float64(c.values[r]) <= 0
	}
	for r := range t.rows {
		if alone(r, func(c *column) []float32 { return c.level }) || alone(r, func(c *column) []float32 { return c.change }) {
			c.faults[r] = method.Spike
		}
	}
}
