package screen

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/pipeline/method"
)

// episode is a node's consecutive readings with one fault.
type episode struct {
	node  int
	fault method.Fault
	span
	// before and after are the rows of the readings on either side, or just beyond the table.
	before, after int
	varies        bool
}

func shifts(f method.Fault) bool {
	return f == method.Offset || f == method.Drift || f == method.OutOfBounds
}

func (t *table) episodes() (found []episode) {
	for node, c := range t.columns {
		previous, open := -1, false
		for r, fault := range c.faults {
			v := t.raw.At(r, node)
			if math.IsNaN(v) {
				continue
			}
			if open {
				e := &found[len(found)-1]
				// A shift may be out of bounds for a part of its length.
				if open = fault == e.fault || shifts(fault) && shifts(e.fault); open {
					e.fault, e.last, e.varies = min(e.fault, fault), r, e.varies || v != t.raw.At(e.first, node)
				} else {
					e.after = r
				}
			}
			if !open && fault != method.Sound {
				found, open = append(found, episode{node: node, fault: fault, span: span{r, r}, before: previous, after: t.rows}), true
			}
			previous = r
		}
	}
	slices.SortStableFunc(found, func(a, b episode) int { return a.first - b.first })
	return found
}

// coincides reports whether two episodes may have started together and ended together, to within some rows.
func (e episode) coincides(other episode, slack int) bool {
	return max(e.before, other.before) < min(e.first, other.first)+slack && max(e.last, other.last) < min(e.after, other.after)+slack
}

// flags returns the table's faults, less those that are events. Sensors fail one by one, while a power cut or a switch
// moves several nodes at once. If the graph is known to have been switched, a shift at one node is believed too.
func (t *table) flags(sensors []sensor, switched bool) *method.Flags {
	const compared = 8 // episodes on either side, in the order of their starts
	all := t.episodes()
	for k, e := range all {
		if e.fault == method.OutOfBounds && e.varies && t.inWrongUnit(e, &sensors[e.node]) {
			all[k].fault = method.Gain
		}
	}
	outage := func(e episode) bool {
		return e.last-e.first >= longestSpike && !e.varies && t.raw.At(e.first, e.node) == 0
	}
	shift := func(e episode) bool { return e.last-e.first >= longestSpike && e.varies && shifts(e.fault) }
	flags := method.NewFlags(t.rows, len(t.columns))
	for k, e := range all {
		shared := func(other episode) bool {
			// Things take a step or two to run down.
			return other.node != e.node && (outage(e) && outage(other) && e.coincides(other, 2) || shift(e) && shift(other) && e.coincides(other, 0))
		}
		if switched && (shift(e) || e.fault == method.Gain) || slices.ContainsFunc(all[max(0, k-compared):min(len(all), k+compared+1)], shared) {
			continue
		}
		for r := e.first; r <= e.last; r++ {
			if t.columns[e.node].doubtful[r] {
				continue
			}
			fault := t.columns[e.node].faults[r]
			if fault != method.Sound && e.fault == method.Gain {
				fault = method.Gain
			}
			flags.Set(r, e.node, fault)
		}
	}
	return flags
}

// inWrongUnit reports whether a power of ten would bring an episode to within a factor of two of the node's usual value.
func (t *table) inWrongUnit(e episode, s *sensor) bool {
	var values []float64
	for r := e.first; r <= e.last; r++ {
		if v := t.raw.At(r, e.node); !math.IsNaN(v) {
			values = append(values, v)
		}
	}
	power := math.Log10(median(values) / s.Centre)
	return len(values) > longestSpike && math.Round(power) != 0 && math.Abs(power-math.Round(power)) < math.Log10(2)
}

// spareSharedExtremes believes readings beyond their limits where most nodes have one, as in a flood, unless they are
// all one number, which is a logger's code.
func (t *table) spareSharedExtremes(sensors []sensor) {
	for r := range t.rows {
		var read int
		var extremes []float64
		for i, v := range t.raw.Row(r) {
			if !math.IsNaN(v) && sensors[i].Shape == onLine {
				read++
			}
			if t.columns[i].faults[r] == method.OutOfBounds && (!sensors[i].Floored || v > 0) {
				extremes = append(extremes, v)
			}
		}
		slices.Sort(extremes)
		if distinct := len(slices.Compact(extremes)); distinct < 2 || 2*distinct <= read {
			continue
		}
		for i := range t.columns {
			t.columns[i].faults[r] = method.Sound
		}
	}
}
