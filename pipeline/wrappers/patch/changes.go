package patch

import (
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/memory"
	"github.com/graft-gsp/graft/pipeline/internal/job"
)

// changes has each node's changes from one observed value to the next, in 32nds of their mean size and limited to
// four times that size, which blunts outliers. Zero stands for a gap too. Changes, unlike levels, do not correlate
// merely because two distant nodes share a slow cycle.
type changes struct {
	rows   int
	byNode []int8
}

func newChanges(j *job.Job) changes {
	const most = 512 // rows of each period; they give a correlation to about 0.05
	now, past := min(j.Current.Rows, most), min(j.History.Rows, most)
	c := changes{rows: now + past, byNode: memory.Make[int8](j.Graph.Len() * (now + past))}
	const perValue = 30 // operations
	dense.InRanges(j.Graph.Len(), perValue*float64(now*j.Graph.Len()), func(first, end int) {
		steps := make([]float64, now)
		for i := first; i < end; i++ {
			quantiseChanges(c.of(i)[:now], j.Current, i, steps)
		}
	})
	from, to := j.Alignment.From, j.Alignment.To
	dense.InRanges(len(from), perValue*float64(past*len(from)), func(first, end int) {
		steps := make([]float64, past)
		for k := first; k < end; k++ {
			quantiseChanges(c.of(to[k])[now:], j.History, from[k], steps)
		}
	})
	return c
}

func (c changes) of(node int) []int8 { return c.byNode[node*c.rows : (node+1)*c.rows] }

// quantiseChanges fills dst from the last rows of a column.
func quantiseChanges(dst []int8, values dense.Matrix, column int, steps []float64) {
	last, sum, count := math.NaN(), 0.0, 0.0
	for r := range dst {
		v := values.At(values.Rows-len(dst)+r, column)
		if steps[r] = 0; math.IsNaN(v) {
			continue
		}
		if !math.IsNaN(last) && v != last {
			steps[r], sum, count = v-last, sum+math.Abs(v-last), count+1
		}
		last = v
	}
	if sum > 0 {
		for r := range dst {
			dst[r] = int8(math.Round(min(max(32*count*(steps[r]/sum), -127), 127)))
		}
	}
}

// dependence returns the squared correlation of two nodes' changes, and the number of rows that it rests on.
func (c changes) dependence(i, k int32) (squared, count float64) {
	var xy, xx, yy, rows int32
	other := c.of(int(k))
	for r, a := range c.of(int(i)) {
		x, y := int32(a), int32(other[r])
		// The sign bit of -x² is set unless x is zero.
		both := (-x * x & (-y * y)) >> 31
		xy, xx, yy, rows = xy+x*y, xx+x*x&both, yy+y*y&both, rows-both
	}
	return float64(xy) * float64(xy) / max(float64(xx)*float64(yy), 1), float64(rows)
}
