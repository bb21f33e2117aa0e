package screen

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/pipeline/method"
)

const (
	// longestSpike is in readings. So few cannot show the shape of a fault.
	longestSpike = 3
	// leastEvidence was chosen on faults planted in real networks. At half of it, several in a hundred sound readings are flagged.
	leastEvidence = 25
	// edgeWeight counts the jumps at a run's ends again, as far as the errors are smooth: weather seldom jumps and then
	// jumps back by as much.
	edgeWeight = 2
	// beyondDoubt is the factor on the evidence needed that sets a fault apart from a jam, a holiday or a plume. On real
	// networks about nine in ten such events stay below it, and most planted faults exceed it.
	beyondDoubt = 2.5
	// whereCommon is the factor on it in a network where such faults are common. Lower ones found no more, and flagged
	// more sound readings.
	whereCommon = 0.65
)

// span is a track's readings from first to last.
type span struct{ first, last int }

// hypothesis is a fault, with what it adds to each reading of a span.
type hypothesis struct {
	span
	fault method.Fault
	shift func(k int) float64
	// stretch is the logarithm of the factor by which the fault widens the errors.
	stretch  float64
	evidence float64
}

// runs finds the stretches that one offset, drift or gain explains far better than chance does.
func (tr *track) runs() (found []finding) {
	for _, s := range slices.Concat(tr.excursions(1), tr.excursions(-1), tr.plateaus()) {
		var best hypothesis
		for _, propose := range []func(span) hypothesis{tr.offset, tr.drift, tr.gain} {
			h := tr.delimit(propose(s))
			if h.evidence > leastEvidence/2 {
				h = tr.delimit(propose(h.span))
			}
			if h.evidence > best.evidence {
				best = h
			}
		}
		if best.last == best.first {
			continue
		}
		needed, distinct := tr.needed(best)
		if tr.Common.Runs {
			needed, distinct = whereCommon*needed, true
		}
		if best.evidence < needed {
			continue
		}
		if best.last-best.first < longestSpike {
			// A sound reading beside a spike must not be taken in with it.
			if tr.level[best.first]/best.shift(best.first) < 0.3 || tr.level[best.last]/best.shift(best.last) < 0.3 {
				continue
			}
			best.fault = method.Spike
		}
		found = append(found, finding{
			first: tr.rows[best.first], last: tr.rows[best.last], fault: best.fault, evidence: best.evidence, own: tr.ownJumps(best.first, best.last),
			size:     quantile(magnitudes(tr.level[best.first:best.last+1]), 0.5),
			doubtful: !distinct && best.evidence < beyondDoubt*needed && !tr.turnsNegative(best.span),
		})
	}
	return found
}

// turnsNegative reports whether a span has a reading below zero at a node that usually has none.
func (tr *track) turnsNegative(s span) bool {
	return (tr.Floored || tr.Centre+tr.Bottom*tr.Unit > 0) &&
		slices.ContainsFunc(tr.rows[s.first:s.last+1], func(r int) bool { return tr.table.raw.At(r, tr.node) < 0 })
}

// excursions proposes the spans over which the errors keep to one side, by Page's cumulative sum.
func (tr *track) excursions(sign float64) (spans []span) {
	// The allowance and the least sum are in deviations. No one reading may count for more than the limit.
	const allowance, least, limit = 1.5, 6, 6
	var sum, peak float64
	var s span
	for k := 0; k <= len(tr.rows); k++ {
		if k < len(tr.rows) {
			sum += clamp(sign*tr.level[k]/tr.levelDeviation[k], -limit, limit) - allowance
		}
		if sum > peak {
			peak, s.last = sum, k
		}
		if k == len(tr.rows) || sum <= max(0, peak-2*least) {
			if peak > least {
				spans = append(spans, s)
			}
			sum, peak, s.first = 0, 0, k+1
		}
	}
	return spans
}

// plateaus proposes the spans between a jump and one of the next that about undoes it. They show a fault in a smooth
// series that the other nodes say little of.
func (tr *track) plateaus() (spans []span) {
	const jump, lookAhead = 4, 3 // in deviations, and in jumps
	var jumps []int
	for k := 1; k < len(tr.rows); k++ {
		if math.Abs(tr.innovation(k)) > jump*tr.Tail*tr.stepDeviation[k] {
			jumps = append(jumps, k)
		}
	}
	for n, first := range jumps {
		for _, end := range jumps[n+1 : min(len(jumps), n+1+lookAhead)] {
			if ratio := -tr.innovation(end) / tr.innovation(first); ratio > 0.5 && ratio < 2 {
				if end > first+1 {
					spans = append(spans, span{first, end - 1})
				}
				break
			}
		}
	}
	return spans
}

// independence is the share of a level error that is news after the one before.
func (tr *track) independence(k int) float64 {
	kept := tr.Level.Persistence
	if k > 0 {
		kept = decay(kept, tr.table.between(tr.rows[k-1], tr.rows[k]))
	}
	const least = 0.03 // even the slowest error has said something new after some thirty readings
	return max(least, (1-kept)/(1+kept))
}

// amplitude fits the multiple of a shape that best explains a span's errors and the jumps at its ends.
func (tr *track) amplitude(s span, shape func(k int) float64) float64 {
	var size float64
	for round := range 3 {
		var product, square, previous float64
		add := func(e, x, deviation, weight float64) {
			if round > 0 {
				weight *= influence((e - size*x) / deviation)
			}
			weight /= deviation * deviation
			product, square = product+weight*e*x, square+weight*x*x
		}
		for k := s.first; k <= min(s.last+1, len(tr.rows)-1); k++ {
			x := 0.0
			if k <= s.last {
				x = shape(k)
				add(tr.level[k], x, tr.levelDeviation[k], tr.independence(k))
			}
			if round > 0 { // the ends of a proposal may be wrong, so the levels lead
				add(tr.innovation(k), x-tr.kept[k]*previous, tr.stepDeviation[k], 1)
			}
			previous = x
		}
		size = product / (square + 1e-300)
	}
	return size
}

func (tr *track) offset(s span) hypothesis {
	size := tr.amplitude(s, func(int) float64 { return 1 })
	return hypothesis{span: s, fault: method.Offset, shift: func(int) float64 { return size }}
}

// drift is a ramp from zero. It starts before it shows, where a line through the errors crosses zero.
func (tr *track) drift(s span) hypothesis {
	const shortest = 12 // readings, below which a ramp is any bump
	if s.last-s.first < shortest {
		return hypothesis{}
	}
	time := func(k int) float64 { return tr.table.times[tr.rows[k]] }
	third := (s.last - s.first + 1) / 3
	early, late := median(tr.level[s.first:s.first+third]), median(tr.level[s.last+1-third:s.last+1])
	if early/late > 0.85 || late == 0 {
		return hypothesis{}
	}
	from, to := time(s.first+third/2), time(s.last-third/2)
	start := max(from-early*(to-from)/(late-early), 2*time(s.first)-time(s.last))
	for s.first > 0 && time(s.first-1) > start {
		s.first--
	}
	ramp := func(k int) float64 { return max(0, time(k)-start) }
	slope := tr.amplitude(s, ramp)
	return hypothesis{span: s, fault: method.Drift, shift: func(k int) float64 { return slope * ramp(k) }}
}

func (tr *track) gain(s span) hypothesis {
	// A smaller factor is told from an offset by nothing but chance.
	const leastFactor = 1.7
	zero := -tr.Centre / tr.Unit
	var read, expected float64
	amounts := 0
	for k := s.first; k <= s.last; k++ {
		read, expected = read+tr.values[k]-zero, expected+tr.predicted[k]-zero
		if tr.table.raw.At(tr.rows[k], tr.node) != 0 {
			amounts++
		}
	}
	factor := read / expected
	if amounts <= longestSpike || math.Abs(expected) < tr.floor()/2*float64(s.last-s.first+1) || !(factor > 1e-9 && factor < 1e9) || math.Abs(math.Log(factor)) < math.Log(leastFactor) {
		return hypothesis{}
	}
	// Units mostly differ by a power of ten.
	if power := math.Pow(10, math.Round(math.Log10(factor))); math.Abs(math.Log(factor/power)) < math.Log(1.5) {
		factor = power
	}
	shift := func(k int) float64 { return (tr.values[k] - zero) * (1 - 1/factor) }
	return hypothesis{span: s, fault: method.Gain, shift: shift, stretch: max(0, math.Log(factor))}
}

// delimit moves the ends of a hypothesis to where its evidence is greatest. That is the logarithm of the ratio of the
// likelihoods with and without the fault, summed over the two regressions.
func (tr *track) delimit(h hypothesis) hypothesis {
	if h.shift == nil {
		return h
	}
	margin := 4 + (h.last-h.first)/2
	from, to := max(0, h.first-margin), min(len(tr.rows)-1, h.last+margin)
	// relief is the surprise that a shift takes out of an error.
	relief := func(e, shift, deviation float64) float64 {
		v := 4 * deviation * deviation
		return 2.5 * math.Log((v+e*e)/(v+(e-shift)*(e-shift)))
	}
	open, first, previous := math.Inf(-1), from, 0.0
	h.evidence = 0
	for k := from; k <= to; k++ {
		shift, innovation := h.shift(k), tr.innovation(k)
		open += relief(innovation, shift-tr.kept[k]*previous, tr.stepDeviation[k])
		if fresh := (1 + edgeWeight*tr.kept[k]) * relief(innovation, shift, tr.stepDeviation[k]); fresh > open {
			open, first = fresh, k
		}
		share := tr.independence(k)
		if open += share * relief(tr.level[k], shift, tr.levelDeviation[k]); math.Abs(shift) > finest {
			open -= (1 + share) * h.stretch
		}
		closed := open
		if k+1 < len(tr.rows) {
			closed += (1 + edgeWeight*tr.kept[k+1]) * relief(tr.innovation(k+1), -tr.kept[k+1]*shift, tr.stepDeviation[k+1])
		}
		if closed > h.evidence {
			h.evidence, h.span = closed, span{first, k}
		}
		previous = shift
	}
	return h
}

// needed is the evidence that a fault must have. Real signals stray from the model in ways that it knows nothing of, so
// the bar is high. It is higher for a fault that is small for the node, or that leaves unusual errors behind.
// A fault is distinct from an event if it has a clear jump at both ends, or outlasts any.
func (tr *track) needed(h hypothesis) (needed float64, distinct bool) {
	const (
		usualMisfit, mostExcess = 0.4, 3 // the first is the mean surprise of sound readings
		clearEdge               = 8      // deviations
		longShare, benefit      = 0.08, 4
		// An event takes up less than this share of the readings, or fewer than this many.
		eventShare, eventReadings = 0.15, 100
	)
	var size, misfit float64
	n := float64(h.last - h.first + 1)
	for k := h.first; k <= h.last; k++ {
		shift := h.shift(k)
		size += shift * shift / n
		misfit += surprise((tr.level[k]-shift)/tr.levelDeviation[k]) / n / 2
		if k > h.first {
			misfit += surprise((tr.innovation(k)-shift+tr.kept[k]*h.shift(k-1))/tr.stepDeviation[k]) / n / 2
		}
	}
	// An edge is clear if the fault explains at least half of a large jump.
	isClear := func(k int, shift float64) bool {
		return k > 0 && k < len(tr.rows) && math.Abs(tr.innovation(k)) > max(clearEdge*tr.stepDeviation[k], 2*math.Abs(tr.innovation(k)-shift))
	}
	starts, ends := isClear(h.first, h.shift(h.first)), isClear(h.last+1, -h.shift(h.last))
	distinct = starts && ends || n > max(eventShare*float64(len(tr.rows)), eventReadings)
	needed = leastEvidence * tr.Tail * (1 + tr.Size*tr.Size/size)
	ragged := 1 + clamp(misfit-usualMisfit, 0, mostExcess)
	if !starts || !ends {
		needed *= ragged
	}
	if tr.skew()*h.shift(h.last) > 0 && h.fault != method.Gain && !ends { // a jam or a flood is ragged, and ebbs away
		needed *= ragged * ragged
	}
	// A long fault spoils the first regressions that it is judged by. If it has a clear edge, the next are fitted without it.
	if tr.stage == firstLearning && n > longShare*float64(len(tr.rows)) && (starts || ends) {
		return needed / benefit, distinct
	}
	return needed, distinct
}
