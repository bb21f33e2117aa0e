// Package timetable deals with readings that follow a timetable, as when every third row has them or no night has.
// Nothing can be learnt or validated at the other times. So a method is shown the timetable's rows as if they
// were consecutive, and the rest are interpolated.
package timetable

import (
	"math"
	"slices"
	"time"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
)

// timetable says which phases of a cycle have readings.
type timetable []bool

// readings returns the slots of the rows that have a value.
func readings(values dense.Matrix, slots []int) []int {
	var read []int
	for r, slot := range slots {
		if !columns.Blank(values.Row(r)) {
			read = append(read, slot)
		}
	}
	return slices.Compact(read)
}

// find returns the shortest timetable that explains the slots without readings about as well as any, or nil.
func find(read []int, clock []float64) timetable {
	const longest = 400 // steps; a day of five-minute rows fits, and longer cycles come from the clock
	if len(read) < 2 || read[len(read)-1]-read[0] < len(read) {
		return nil
	}
	var periods []int
	for period := 2; period <= longest; period++ {
		periods = append(periods, period)
	}
	for _, cycle := range clock {
		if cycle > longest && cycle < float64(read[len(read)-1]-read[0]) {
			periods = append(periods, int(math.Round(cycle)))
		}
	}
	var best timetable
	most := 0.0
	for _, period := range periods {
		// A period that was searched for must bear more evidence, the longer it is, than one that the clock gives.
		needed := 2.0
		if !slices.ContainsFunc(clock, func(cycle float64) bool { return int(math.Round(cycle)) == period }) {
			needed += 2 * math.Log(float64(period))
		}
		if t, explained := tabulate(read, period); explained > 1.1*most && t.evidence(read) > needed {
			best, most = t, explained
		}
	}
	return best
}

// evidence returns minus the logarithm of the chance that every run of readings but the first, placed at random,
// would lie within the timetable.
func (t timetable) evidence(read []int) float64 {
	var runs, windows float64
	for k, slot := range read {
		if k == 0 || slot > read[k-1]+1 {
			runs++
		}
	}
	for phase, on := range t {
		if on && !t[(phase+1)%len(t)] {
			windows++
		}
	}
	// Adjacent phases that never follow each other are one phase that moved, as when a logger restarts.
	if float64(t.live()) > windows && runs > 0.97*float64(len(read)) {
		return 0
	}
	starts := max(windows, float64(t.live())-windows*(float64(len(read))/runs-1))
	return (runs - 1) * math.Log(float64(len(t))/starts)
}

// tabulate returns the timetable of a period, and the share of all phases that it rules out. That is zero if chance
// could have left so many empty.
func tabulate(read []int, period int) (timetable, float64) {
	// A phase must recur three times to be a habit, one with a tenth of the usual readings has only strays, and
	// ruling out under a twentieth of the phases changes nothing.
	const leastRepeats, stray, leastShare = 3, 0.1, 0.05
	counts, cycles := make([]float64, period), 0.0
	for k, slot := range read {
		counts[timeline.Phase(slot, period)]++
		if k == 0 || (slot-read[0])/period != (read[k-1]-read[0])/period {
			cycles++
		}
	}
	t, top, live := make(timetable, period), slices.Max(counts), 0.0
	for phase, count := range counts {
		if t[phase] = count > stray*top; t[phase] {
			live++
		}
	}
	dead := 1 - live/float64(period)
	blank := 1 - float64(len(read))/(cycles*float64(period))
	// The phases that are ruled out must hold most of the blank slots, even after allowing for chance.
	if float64(len(read)) < leastRepeats*live || dead < leastShare || (dead-math.Pow(blank, cycles))/blank < 0.5 {
		return nil, 0
	}
	return t, dead
}

func (t timetable) live() (count int) {
	for _, on := range t {
		if on {
			count++
		}
	}
	return count
}

// turnedTo returns the timetable rotated so that it covers most readings, for rows whose phase is not known.
func (t timetable) turnedTo(read []int) timetable {
	counts := make([]int, len(t))
	for _, slot := range read {
		counts[timeline.Phase(slot, len(t))]++
	}
	best, most := 0, -1
	for turn := range t {
		if covered := t.covers(counts, turn); covered > most {
			best, most = turn, covered
		}
	}
	return slices.Concat(t[best:], t[:best])
}

func (t timetable) covers(counts []int, turn int) (covered int) {
	for phase, count := range counts {
		if t[(phase+turn)%len(t)] {
			covered += count
		}
	}
	return covered
}

// compression is the rows that lie on a timetable, with their times when all other slots are cut out.
type compression struct {
	rows []int
	axis *gsp.TimeAxis
	// strays is the share of the readings that lie off the timetable.
	strays float64
}

// compress keeps a clock's cycles whole by stretching its step.
func (t timetable) compress(frame timeline.Frame, axis *gsp.TimeAxis, values dense.Matrix) compression {
	times, dated := frame.Times(axis, values.Rows)
	slots := timeline.Slots(times)
	read := readings(values, slots)
	t = t.turnedTo(read)
	rank := make([]int, len(t)+1)
	for phase, on := range t {
		if rank[phase+1] = rank[phase]; on {
			rank[phase+1]++
		}
	}
	c := compression{axis: &gsp.TimeAxis{}}
	if dated {
		c.axis.Start, c.axis.Step = frame.Start, time.Duration(float64(frame.Slot())*float64(len(t))/float64(t.live()))
	}
	for r, slot := range slots {
		if phase := timeline.Phase(slot, len(t)); t[phase] {
			c.rows = append(c.rows, r)
			c.axis.Positions = append(c.axis.Positions, float64((slot-phase)/len(t)*rank[len(t)]+rank[phase])+times[r]-float64(slot))
		} else if !columns.Blank(values.Row(r)) {
			c.strays += 1 / float64(len(read))
		}
	}
	return c
}
