package residual

import (
	"errors"
	"math"
	"sync/atomic"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
)

// Clip pulls in values that stand far outside the rest of their snapshot. An event that all nodes share is left alone.
type Clip struct {
	Nodes Nodes `json:"nodes"`
	// Limit is in each node's deviations, or in the snapshot's own spread where that is greater.
	Limit float64 `json:"limit"`
}

// Apply returns the clipped values in a new matrix, and whether any changed.
func (c *Clip) Apply(values dense.Matrix) (clipped dense.Matrix, changed bool) {
	clipped = values.Clone()
	var found atomic.Bool
	dense.InRanges(values.Rows, 200*float64(len(clipped.Data)), func(from, to int) {
		scratch := make([]float64, 0, values.Cols)
		for r := from; r < to; r++ {
			if c.applyToRow(clipped.Row(r), scratch) {
				found.Store(true)
			}
		}
	})
	return clipped, found.Load()
}

func (c *Clip) applyToRow(row, scratch []float64) (changed bool) {
	seen := scratch[:0]
	for i, v := range row {
		if !math.IsNaN(v) {
			seen = append(seen, (v-c.Nodes.Mean[i])/c.Nodes.Scale[i])
		}
	}
	if len(seen) < 3 {
		return false
	}
	middle := len(seen) / 2
	level := nodestats.Select(seen, middle)
	lower, upper := nodestats.Select(seen[:middle], len(seen)/4), nodestats.Select(seen[middle:], 3*len(seen)/4-middle)
	// The quartiles of a normal distribution are 1.349 deviations apart.
	spread := max(1, (upper-lower)/1.349)
	for i, v := range row {
		centre, width := c.Nodes.Mean[i]+level*c.Nodes.Scale[i], c.Limit*spread*c.Nodes.Scale[i]
		if math.Abs(v-centre) > width && !math.IsInf(v, 0) {
			row[i], changed = centre+math.Copysign(width, v-centre), true
		}
	}
	return changed
}

// Check returns an error unless the clip suits that many nodes.
func (c *Clip) Check(nodes int) error {
	if !c.Nodes.Fit(nodes) || !(c.Limit > 0) {
		return errors.New("the limit on outliers does not fit the nodes")
	}
	return nil
}
