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

// The memories of the running means. Seven days weigh a week's alike.
const recentRows, meanCycles, meanLongCycles = 5, 14, 3

// past keeps what the covariates are made from.
type past struct {
	// covariates has a row for each channel.
	covariates dense.Matrix
	// These have a row for each phase. long holds departures from mean.
	mean, last, long dense.Matrix
	// visits and longVisits count the rows at each phase.
	visits, longVisits []float64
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
	now, next, long := timeline.Phase(slot, p.mean.Rows), timeline.Phase(slot+1, p.mean.Rows), timeline.Phase(slot, p.long.Rows)
	for i := range p.covariates.Rows {
		c := p.covariates.Row(i)
		copy(c[cycleNow:], c[cycleNext:covariates-1]) // each becomes that of the row before
		c[cycleNext], c[cycleNow] = p.mean.At(next, i), p.mean.At(now, i)
		c[lastCycleNow], c[longCycleNow] = p.last.At(now, i), c[cycleNow]+p.long.At(long, i)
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
	if p.visits[now]++; p.visits[now] > 1 {
		p.longVisits[long]++
		for i, v := range filled {
			departures[i] += (v - mean[i] - departures[i]) / min(p.longVisits[long], meanLongCycles)
		}
	}
	for i, v := range filled {
		mean[i] += (v - mean[i]) / min(p.visits[now], meanCycles)
	}
}

// prime starts the mean cycle from rows that are then to be stepped through, so that the first of them have one too.
func (p past) prime(r timeline.Record) {
	if p.mean.Rows == 0 {
		return
	}
	filled := timeline.Line(r)
	for k, slot := range timeline.Slots(r.Times) {
		now := timeline.Phase(slot, p.mean.Rows)
		p.visits[now]++
		for i, v := range filled.Row(k) {
			if mean := p.mean.Row(now); !math.IsNaN(v) {
				mean[i] += (v - mean[i]) / min(p.visits[now], meanCycles)
			}
		}
	}
	dense.Copy(p.last, p.mean)
}
