package ensemble

import (
	"math"

	"github.com/graft-gsp/graft/internal/dense"
)

// designs differ in all that suits one kind of record and not another: one for most, one for smooth signals that move
// together, one for noisy ones, and one that soon follows a change.
var designs = []design{
	{lags: 2, cyclic: true, root: true, memory: 200, levelMemory: 200, ridge: 3, shrinkage: 0.3},
	{lags: 2, root: true, memory: 600, levelMemory: 300, ridge: 0.7, shrinkage: 0.1},
	{lags: 1, cyclic: true, memory: 800, levelMemory: 800, ridge: 10, shrinkage: 1},
	{lags: 2, cyclic: true, memory: 70, levelMemory: 25, ridge: 10, shrinkage: 0.3},
}

// plainMembers stand beside the filters: the last reading, the mean cycle with and without the latest departure from it,
// and the mean long cycle. Far into a gap they can beat any model of single steps.
const plainMembers = 4

// bank is the filters with all that they know of one version of the rows.
type bank struct {
	filters []*filter
	past    past
	// ages counts the rows since each channel's last reading.
	ages []float64
	// last has each channel's last reading, and departures the running mean of how far readings lie from the mean cycle.
	last, departures []float64
	// answers has each filter's. classes are those of the row's gaps.
	answers []Estimates
	blend   Estimates
	classes []int
}

// group fills some channels together.
type group struct {
	Group
	real, rehearsal bank
	stack           stack
	work            workspace
	// row, shown and guests are its part of what Step is given.
	row, shown []float64
	guests     [2]Estimates
}

func newGroup(l Layout, channels Group, a *Arena) *group {
	n := len(channels.Channels)
	g := &group{Group: channels, row: make([]float64, n), shown: make([]float64, n), guests: [2]Estimates{NoEstimates(n), NoEstimates(n)}}
	centres := g.own(make([]float64, n), l.Centres)
	for _, b := range []*bank{&g.real, &g.rehearsal} {
		*b = bank{
			past: newPast(n, l.Cycle, l.LongCycle, a), ages: a.Floats(n), last: a.Floats(n), departures: a.Floats(n),
			blend: NoEstimates(n), classes: make([]int, n),
		}
		for _, d := range designs {
			d.cyclic = d.cyclic && l.Cycle > 0
			b.filters, b.answers = append(b.filters, newFilter(d, centres, a)), append(b.answers, NoEstimates(n))
		}
	}
	g.stack = newStack(n, len(designs)+plainMembers+1, a)
	return g
}

// own sets dst to the group's part of all channels' values.
func (g *group) own(dst, all []float64) []float64 {
	for k, c := range g.Channels {
		dst[k] = all[c]
	}
	return dst
}

func (g *group) step(slot int, row, shown []float64, guests [2]Estimates) {
	for k, guest := range guests {
		g.own(g.guests[k].Mean, guest.Mean)
		g.own(g.guests[k].Variance, guest.Variance)
	}
	g.run(&g.rehearsal, slot, g.own(g.shown, shown), g.guests[1])
	g.score(g.own(g.row, row), g.shown, g.guests[1])
	g.run(&g.real, slot, g.row, g.guests[0])
}

func (g *group) run(b *bank, slot int, row []float64, guest Estimates) {
	blank := true
	for _, v := range row {
		blank = blank && math.IsNaN(v)
	}
	for k, f := range b.filters {
		f.advance(row, b.past.covariates, b.answers[k].Mean, b.answers[k].Variance, &g.work)
	}
	for i, v := range row {
		if !math.IsNaN(v) {
			b.ages[i], b.last[i], b.blend.Mean[i], b.blend.Variance[i] = 0, v, v, 0
			b.departures[i] += (v - b.past.covariates.At(i, cycleNow) - b.departures[i]) / recentRows
			continue
		}
		b.ages[i]++
		b.classes[i] = classOf(b.ages[i], blank)
		g.work.reset()
		means, variances, active := b.members(i, guest, &g.work)
		weights := g.stack.weigh(i, b.classes[i], b.claims(variances, guest.Variance[i] > 0, &g.work), active, &g.work)
		width := g.stack.width(i, b.classes[i])
		mean := dense.Dot(weights, means)
		// Filters that disagree are more wrong than each believes.
		for k, m := range means[:len(b.filters)] {
			variances[k] += (m - mean) * (m - mean)
		}
		b.blend.Mean[i], b.blend.Variance[i] = mean, dense.Dot(weights, variances)*width*width
	}
	b.past.add(slot, b.blend.Mean, blank)
}

// members returns what each says of a channel, and lists those that say anything. The guest is last. Where it is
// silent it repeats the first filter.
func (b *bank) members(i int, guest Estimates, w *workspace) (means, variances []float64, active []int) {
	last := len(b.filters) + plainMembers
	means, variances, active = w.floats(last+1), w.floats(last+1), w.indices(last+1)
	for k, a := range b.answers {
		means[k], variances[k], active = a.Mean[i], a.Variance[i], append(active, k)
	}
	c := b.past.covariates.Row(i)
	for _, v := range [plainMembers]float64{b.last[i], c[cycleNow], c[cycleNow] + b.departures[i], c[longCycleNow]} {
		k := len(active)
		means[k], variances[k], active = v, variances[0], append(active, k)
	}
	means[last], variances[last] = means[0], variances[0]
	if !math.IsNaN(guest.Mean[i]) {
		if means[last], active = guest.Mean[i], append(active, last); guest.Variance[i] > 0 {
			variances[last] = guest.Variance[i]
		}
	}
	return means, variances, active
}

// claims returns the squared errors to expect of the members before any has been seen. A plain member knows no more than
// the channel's spread. A guest that gives no variance is taken to beat filters that are young.
func (b *bank) claims(variances []float64, stated bool, w *workspace) []float64 {
	const young = 50 // rows
	claims := w.floats(len(variances))
	for k, v := range variances {
		if claims[k] = v; k >= len(b.filters) && k < len(claims)-1 {
			claims[k] = max(v, 1)
		}
	}
	if rows := 1 + *b.filters[0].rows; !stated {
		claims[len(claims)-1] *= rows * rows / (rows*rows + young*young)
	}
	return claims
}

// score tells the stack of the errors on the hidden readings.
func (g *group) score(row, shown []float64, guest Estimates) {
	b := &g.rehearsal
	g.stack.age()
	for i, v := range row {
		if math.IsNaN(v) || !math.IsNaN(shown[i]) {
			continue
		}
		g.work.reset()
		errors, _, _ := b.members(i, guest, &g.work)
		for k := range errors {
			errors[k] -= v
		}
		g.stack.record(i, b.classes[i], errors, b.blend.Mean[i]-v, b.blend.Variance[i])
		g.stack.calibrate(i, b.classes[i], b.blend.Mean[i]-v, math.Sqrt(b.blend.Variance[i]))
	}
}
