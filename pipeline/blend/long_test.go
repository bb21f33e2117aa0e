package blend

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/job"
)

func TestALongSeriesIsTunedWhereItsGapsAreTypical(t *testing.T) {
	const nodes = 256
	const length = budget.TunedCells / nodes
	stretch := func(rows int, gap func(r, i int) bool) []int {
		values := dense.New(rows, nodes)
		for k := range values.Data {
			if gap(k/nodes, k%nodes) {
				values.Data[k] = math.NaN()
			}
		}
		return typicalStretch(&job.Job{Current: values, Now: nodestats.Measure(values)})
	}
	assert.Nil(t, stretch(length, func(r, i int) bool { return (r+i)%3 == 0 }), "a short series")
	rows := stretch(2*length, func(r, i int) bool { return r < length && (r+i)%3 == 0 })
	if assert.Len(t, rows, length) {
		assert.InDelta(t, length/2, rows[0], length/15, "half of it should have gaps")
	}
	assert.Nil(t, stretch(2*length, func(r, i int) bool { return (i == 0 && r > 0) || (i == 1 && r < 2*length-1) }), "no stretch sees every node")
}
