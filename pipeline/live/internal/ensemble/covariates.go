package ensemble

import (
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
)

// The covariates of a channel: what is known of a row before it comes.
const (
	recentMean = iota
	// The mean cycle at the next row, this one and the two before.
	cycleNext
	cycleNow
	_
	_
	// The last cycle, and the mean long cycle, at this row and the one before.
	lastCycleNow
	_
	longCycleNow
	_
	covariates
)

// The memories of the running means. Fourteen days weigh those of a week nearly alike.
const recentRows, meanCycles, meanLongCycles = 5, 14, 3

// past keeps what the covariates are made from.
type past struct {
	// covariates has a row for each channel.
	covariates dense.Matrix
	// These have a row for each phase. long holds departures from mean.
	mean, last, long dense.Matrix
	// visits and longVisits count the rows at each phase.
	visits, longVisits []float64
	// primed has the mean cycle at the slots of the rows that the filters start from, until they are through those.
	primed map[int][]float64
}

func newPast(n, cycle, longCycle int, a *Arena) past {
	return past{
		covariates: a.matrix(n, covariates), mean: a.matrix(cycle, n), last: a.matrix(cycle, n), long: a.matrix(longCycle, n),
		visits: a.Floats(cycle), longVisits: a.Floats(longCycle),
	}
}

// moveTo sets the covariates for a slot.
func (p past) moveTo(slot int) {
	if p.mean.Rows == 0 {
		return
	}
	now, long := timeline.Phase(slot, p.mean.Rows), timeline.Phase(slot, p.long.Rows)
	mean, next, last := p.meanAt(slot), p.meanAt(slot+1), p.last.Row(now)
	if p.visits[now] == 0 {
		last = mean
	}
	for i := range p.covariates.Rows {
		c := p.covariates.Row(i)
		copy(c[cycleNow:], c[cycleNext:covariates-1]) // each becomes that of the row before
		c[cycleNext], c[cycleNow] = next[i], mean[i]
		c[lastCycleNow], c[longCycleNow] = last[i], c[cycleNow]+p.long.At(long, i)
	}
}

// add takes a slot's filled row. One without any reading says nothing of the cycles.
func (p past) add(slot int, filled []float64, blank bool) {
	for i, v := range filled {
		c := p.covariates.Row(i)
		c[recentMean] += (v - c[recentMean]) / recentRows
	}
	if p.mean.Rows == 0 {
		return
	}
	now, long := timeline.Phase(slot, p.mean.Rows), timeline.Phase(slot, p.long.Rows)
	if copy(p.last.Row(now), filled); blank {
		return
	}
	mean, departures := p.mean.Row(now), p.long.Row(long)
	if p.visits[now]++; p.visits[now] > 1 || p.primed != nil {
		p.longVisits[long]++
		for i, v := range filled {
			departures[i] += (v - p.covariates.At(i, cycleNow) - departures[i]) / min(p.longVisits[long], meanLongCycles)
		}
	}
	for i, v := range filled {
		mean[i] += (v - mean[i]) / min(p.visits[now], meanCycles)
	}
}

// prime takes in the rows before first, and readies the mean cycle for the rest, which are to be stepped through. Each of
// those gets the mean of the other cycles, since the filters would lean far too hard on one that held the row itself.
func (p *past) prime(r timeline.Record, first int) {
	if p.mean.Rows == 0 {
		return
	}
	filled, slots := timeline.Line(r), timeline.Slots(r.Times)
	for cell, v := range filled.Data {
		if math.IsNaN(v) {
			filled.Data[cell] = 0
		}
	}
	sums, counts := dense.New(p.mean.Rows, p.mean.Cols), make([]float64, p.mean.Rows)
	for k, slot := range slots {
		phase := timeline.Phase(slot, p.mean.Rows)
		dense.Axpy(sums.Row(phase), 1, filled.Row(k))
		counts[phase]++
	}
	for k, slot := range slots[:first] {
		p.moveTo(slot)
		p.add(slot, filled.Row(k), false)
	}
	p.primed = map[int][]float64{}
	for k := first; k < len(slots); k++ {
		phase, row := timeline.Phase(slots[k], p.mean.Rows), filled.Row(k)
		dense.Axpy(row, -1, sums.Row(phase))
		dense.Scale(row, -1/max(1, counts[phase]-1), row)
		p.primed[slots[k]] = row
	}
}

func (p past) meanAt(slot int) []float64 {
	if mean, ok := p.primed[slot]; ok {
		return mean
	}
	return p.mean.Row(timeline.Phase(slot, p.mean.Rows))
}
