package joint

import (
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
)

// envelope is each node's mean and spread at each phase of a cycle. Traffic varies more at noon than at night, which
// a stationary model cannot express, so the model sees (x - centre)/scale.
type envelope struct{ centre, scale dense.Matrix }

// newEnvelope measures a complete series. A spread rests on few values, so it is smoothed over phases, averaged with
// all nodes', and followed only in part, and not at all with three repeats or fewer.
func newEnvelope(x dense.Matrix, period int) envelope {
	const floor, strength = 0.05, 0.85
	n := x.Cols
	e := envelope{columns.MeanCycle(x, period), dense.New(period, n)}
	variances, overall := dense.New(period, n), make([]float64, n)
	for t := range x.Rows {
		phase := t % period
		repeats, centre, variance := (x.Rows-phase+period-1)/period, e.centre.Row(phase), variances.Row(phase)
		for j, v := range x.Row(t) {
			square := (v-centre[j])*(v-centre[j]) + tiny
			variance[j] += square / float64(repeats)
			overall[j] += square / float64(x.Rows)
		}
	}
	power := strength * max(1-3*float64(period)/float64(x.Rows), 0)
	for phase := range period {
		before, after := variances.Row((phase+period-1)%period), variances.Row((phase+1)%period)
		row, common := e.scale.Row(phase), 0.0
		for j, v := range variances.Row(phase) {
			row[j] = (before[j] + 2*v + after[j]) / (4 * overall[j])
			common += row[j] / float64(n)
		}
		for j, v := range row {
			row[j] = math.Pow((v+common)/2+floor, power/2)
		}
	}
	return e
}

func (e envelope) remove(x dense.Matrix) {
	for t := range x.Rows {
		dense.Axpy(x.Row(t), -1, e.centre.Row(t%e.centre.Rows))
		dense.Divide(x.Row(t), x.Row(t), e.scale.Row(t%e.scale.Rows))
	}
}

func (e envelope) restore(x dense.Matrix) {
	for t := range x.Rows {
		dense.Multiply(x.Row(t), x.Row(t), e.scale.Row(t%e.scale.Rows))
		dense.Axpy(x.Row(t), 1, e.centre.Row(t%e.centre.Rows))
	}
}
