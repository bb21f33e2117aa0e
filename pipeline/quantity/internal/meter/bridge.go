package meter

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// trajectory is how a meter is expected to rise: from the first row to row t by rise[t], with variance[t]. The
// errors of the steps are taken to be independent, and the caller calibrates the result.
type trajectory struct {
	times, rise, variance []float64
	// rateStd is the usual spread of a step. Values rest on it and not on variance, which is not always computed.
	rateStd float64
}

// estimate holds a meter's values and their deviations, row by row.
type estimate struct{ value, std []float64 }

// forward fills the rows after a reading, up to end.
func (c trajectory) forward(e estimate, from reading, end int) {
	for t := from.row + 1; t < end; t++ {
		e.value[t], e.std[t] = from.value+c.rise[t]-c.rise[from.row], math.Sqrt(c.variance[t]-c.variance[from.row])
	}
}

// backward fills the rows before a reading. A meter does not start below zero, unless it is there still.
func (c trajectory) backward(e estimate, to reading) {
	for t := range to.row {
		e.value[t], e.std[t] = to.value-(c.rise[to.row]-c.rise[t]), math.Sqrt(c.variance[to.row]-c.variance[t])
		if to.value >= 0 {
			e.value[t], e.std[t] = max(e.value[t], 0), min(e.std[t], to.value/2)
		}
	}
}

// between fills the rows between two readings.
func (c trajectory) between(e estimate, from, to reading) {
	if !Resets(from.value, to.value) {
		c.bridge(e, from, to)
		return
	}
	// The most that the meter can have counted in the gap: twice what is expected, and three deviations more.
	reach := 2*(c.rise[to.row]-c.rise[from.row]) + 3*c.rateStd*math.Sqrt(c.times[to.row]-c.times[from.row])
	// A register rolls over at a power of ten or of 256. A meter that reaches no higher than it counts in
	// a gap is near such a power by chance.
	for _, base := range []float64{10, 256} {
		limit := math.Pow(base, math.Floor(math.Log(from.value)/math.Log(base))+1)
		if to.value >= 0 && limit-from.value+to.value <= reach && reach < slip*limit {
			c.rollOver(e, from, to, limit)
			return
		}
	}
	c.reset(e, from, to, reach)
}

// bridge shares out the known rise over a gap. Less than was expected scales the expected steps down, which
// keeps them positive. More is spread half by those steps and half by time, so that a faint guess is not
// blown up. The variance is a Brownian bridge's, v(V−v)/V.
func (c trajectory) bridge(e estimate, from, to reading) {
	total, expected := to.value-from.value, c.rise[to.row]-c.rise[from.row]
	whole := c.variance[to.row] - c.variance[from.row]
	for t := from.row + 1; t < to.row; t++ {
		share := (c.times[t] - c.times[from.row]) / (c.times[to.row] - c.times[from.row])
		if total > 0 && expected > 0 {
			byTime := max(0, 1-expected/total) / 2
			share = byTime*share + (1-byTime)*(c.rise[t]-c.rise[from.row])/expected
		}
		e.value[t] = min(max(from.value+share*total, min(from.value, to.value)), max(from.value, to.value))
		if part := c.variance[t] - c.variance[from.row]; whole > 0 {
			e.std[t] = min(math.Sqrt(part*(whole-part)/whole), math.Abs(total)/2)
		}
	}
}

func (c trajectory) rollOver(e estimate, from, to reading, limit float64) {
	c.bridge(e, from, reading{to.row, to.value + limit})
	for t := from.row + 1; t < to.row; t++ {
		over := chanceAboveZero(e.value[t]-limit, e.std[t])
		e.value[t], e.std[t] = math.Mod(e.value[t], limit), math.Hypot(e.std[t], limit*math.Sqrt(over*(1-over)))
	}
}

// reset counts on from the earlier reading until the meter started again, and back from the later one after
// that. It started where counting back reaches zero; one that was replaced by a used one, at any time.
func (c trajectory) reset(e estimate, from, to reading, reach float64) {
	c.forward(e, from, to.row)
	expected := c.rise[to.row] - c.rise[from.row]
	for t := from.row + 1; t < to.row; t++ {
		left, std := c.rise[to.row]-c.rise[t], math.Sqrt(c.variance[to.row]-c.variance[t])
		after := (c.times[t] - c.times[from.row]) / (c.times[to.row] - c.times[from.row])
		started := after >= 0.5
		if to.value >= 0 && to.value <= reach {
			if expected > 0 {
				left *= max(1, to.value/expected)
			}
			after, started = chanceAboveZero(to.value-left, std), left <= to.value
		}
		back := max(to.value-left, min(to.value, 0))
		// The two counts are a mixture, whose variance has this part between them.
		between := (e.value[t] - back) * math.Sqrt(after*(1-after))
		if started {
			e.value[t], e.std[t] = back, std
		}
		e.std[t] = math.Hypot(e.std[t], between)
	}
}

func chanceAboveZero(mean, std float64) float64 {
	return distuv.UnitNormal.CDF(mean / max(std, math.SmallestNonzeroFloat64))
}
