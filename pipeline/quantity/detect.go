package quantity

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/quantity/internal/circle"
)

// Detect returns the kind that signals look like, from how each column moves from one value to the next. It
// answers Level when in doubt. A sawtooth is a Counter only if it starts again from zero, as a daily total does and
// a tank's level does not.
func Detect(signals mat.Matrix) Kind {
	values := dense.Of(signals)
	moves := make([]movement, values.Cols)
	least, most := math.Inf(1), math.Inf(-1)
	for t := range values.Rows {
		for j, v := range values.Row(t) {
			if !math.IsNaN(v) {
				moves[j].add(v)
				least, most = min(least, v), max(most, v)
			}
		}
	}
	switch {
	case wrapAround(moves, least, most):
		return Angle
	case countUp(moves, values):
		return Counter
	}
	return Level
}

// movement counts the kinds of step in one column.
type movement struct {
	values int
	last   float64
	// A crash loses over half of the value, and a dip less.
	rises, dips, crashes int
	// A wrap is a step of over five sixths of a circle, and a leap one of over four sixths.
	wraps, leaps int
}

func (m *movement) add(v float64) {
	step := v - m.last
	if m.values++; m.values > 1 {
		switch {
		case step > 0:
			m.rises++
		case step < 0 && v >= 0 && v < m.last/2:
			m.crashes++
		case step < 0:
			m.dips++
		}
		switch sixths := 6 * math.Abs(step) / circle.Turn; {
		case sixths > 5:
			m.wraps++
		case sixths > 4:
			m.leaps++
		}
	}
	m.last = v
}

// countUp reports whether most of the columns that move only rise, but for a rare correction or reset.
func countUp(moves []movement, values dense.Matrix) bool {
	const (
		fewestSteps = 20 // a random walk rises that often in a row once in a million
		// Corrections are rare, while a total that is reset each day may be read as seldom as every three hours.
		risesPerDip, risesPerCrash = 50, 6
	)
	moving, counting := 0, 0
	for j, m := range moves {
		if m.rises+m.dips+m.crashes < fewestSteps {
			continue
		}
		if moving++; risesPerDip*m.dips <= m.rises && risesPerCrash*m.crashes <= m.rises && !drains(steadyReadings(values, j)) {
			counting++
		}
	}
	return 2*counting > moving
}

type sample struct{ row, value float64 }

// steadyReadings returns a column's values without those that jump out of line and back, as a logger's glitches do.
func steadyReadings(values dense.Matrix, column int) []sample {
	var kept []sample
	for t := range values.Rows {
		v := values.At(t, column)
		if math.IsNaN(v) {
			continue
		}
		if n := len(kept); n >= 2 && kept[n-2].value <= v && (kept[n-1].value < kept[n-2].value || kept[n-1].value > v) {
			kept = kept[:n-1]
		}
		kept = append(kept, sample{float64(t), v})
	}
	return kept
}

// drains reports whether rising readings give back much of their rise in falls that no meter explains. A meter falls to
// what it can have counted since zero, or is replaced by one whose readings lie in another range.
func drains(readings []sample) bool {
	const (
		// After a reset a meter may run at twice its mean rate, or half as fast again as in the step that follows.
		overMean, overNext = 2, 1.5
		// nearZero is the share of the last reading that counts as zero, for a meter that rises in bursts.
		nearZero = 0.05
		// A tank gives back half of its rise or more, and a meter's few odd resets far less than this share.
		mostLost = 0.25
	)
	var gained, rows, lost float64
	for k := 1; k < len(readings); k++ {
		if rise := readings[k].value - readings[k-1].value; rise >= 0 {
			gained, rows = gained+rise, rows+readings[k].row-readings[k-1].row
		}
	}
	// highest[k] is the largest reading from k on, and lowest the least before k.
	highest, lowest := make([]float64, len(readings)+1), math.Inf(1)
	highest[len(readings)] = math.Inf(-1)
	for k, r := range slices.Backward(readings) {
		highest[k] = max(highest[k+1], r.value)
	}
	for k := 1; k < len(readings); k++ {
		from, to, rate := readings[k-1], readings[k], overMean*gained/rows
		if k+1 < len(readings) {
			rate = max(rate, overNext*(readings[k+1].value-to.value)/(readings[k+1].row-to.row))
		}
		lowest = min(lowest, from.value)
		reset := to.value >= 0 && to.value <= rate*(to.row-from.row)+nearZero*from.value
		if replaced := highest[k] < lowest; to.value < from.value && !reset && !replaced {
			lost += from.value - to.value
		}
	}
	return lost > mostLost*gained
}

// wrapAround reports whether the values stay on a circle and step from one end of it to the other. On a line
// the longest steps are far rarer than somewhat shorter ones: for independent, uniform values, a third as many.
func wrapAround(moves []movement, least, most float64) bool {
	if (least < 0 || most > circle.Turn) && (least < -circle.Turn/2 || most > circle.Turn/2) {
		return false
	}
	var all movement
	for _, m := range moves {
		all.values, all.wraps, all.leaps = all.values+m.values, all.wraps+m.wraps, all.leaps+m.leaps
	}
	return all.wraps >= max(3, all.values/500) && 2*all.wraps >= all.leaps && most-least >= 0.95*circle.Turn
}
