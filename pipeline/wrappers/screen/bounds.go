package screen

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/pipeline/method"
)

const (
	// fewestDistinct values give a range that means something.
	fewestDistinct = 8
	// manyVisits make a value, or a range, a habit of the signal.
	manyVisits = 3
)

// limits are what a node's own values say of it.
type limits struct {
	// Low and High enclose every credible reading.
	Low  float64 `json:"low"`
	High float64 `json:"high"`
	// Resolution is the usual distance between adjacent distinct values.
	Resolution float64 `json:"resolution,omitempty"`
	// Floored says that the values pile up at zero, as counts and rain do, and have no business below it.
	Floored bool `json:"floored,omitempty"`
}

var unlimited = limits{Low: -math.MaxFloat64, High: math.MaxFloat64}

// limitsOf works on distinct values, so that a logger's code for "no reading" counts once, however often it occurs.
func limitsOf(readings []float64) limits {
	// A value is not credible if the gap between it and the rest is this many times their whole range. Amounts that
	// pile up at zero have tails so long that they get more room.
	const gapOverRange, gapOverRangeOfAmounts = 10, 50
	all := slices.Sorted(slices.Values(readings))
	l := unlimited
	l.Resolution = resolutionOf(all)
	count := func(low, high float64) int {
		from, _ := slices.BinarySearch(all, low)
		to, _ := slices.BinarySearch(all, high)
		return to - from
	}
	// Rounded temperatures have many zeros too, but nearly as many values just below.
	zeros, negative := count(0, math.SmallestNonzeroFloat64), count(math.Inf(-1), 0)
	l.Floored = zeros >= max(20, len(all)/20) && negative < min(zeros, len(all)-zeros-negative) &&
		10*count(-1.01*l.Resolution, 0) < zeros && settlesAtZero(readings)
	room := float64(gapOverRange)
	if 5*zeros > len(all) && settlesAtZero(readings) {
		room = gapOverRangeOfAmounts
	}
	distinct := slices.Compact(all)
	if len(distinct) < fewestDistinct {
		return l
	}
	// The range grows from the middle half for as long as it meets no such gap.
	low, high := len(distinct)/4, len(distinct)-1-len(distinct)/4
	for grown := true; grown; {
		reach := room * (distinct[high] - distinct[low])
		l.Low, l.High = max(distinct[low]-reach, unlimited.Low), min(distinct[high]+reach, unlimited.High)
		switch {
		case low > 0 && distinct[low-1] >= l.Low:
			low--
		case high+1 < len(distinct) && distinct[high+1] <= l.High:
			high++
		default:
			grown = false
		}
	}
	// A machine that is now and then switched on has a second range, and no fault.
	if low >= fewestDistinct && spells(readings, 2, func(v float64) bool { return v < l.Low }) >= manyVisits {
		l.Low = unlimited.Low
	}
	if len(distinct)-high > fewestDistinct && spells(readings, 2, func(v float64) bool { return v > l.High }) >= manyVisits {
		l.High = unlimited.High
	}
	return l
}

// spells counts the runs of at least that many readings that pass a test.
func spells(readings []float64, shortest int, within func(float64) bool) (count int) {
	length := 0
	for _, v := range readings {
		if length++; !within(v) {
			length = 0
		} else if length == shortest {
			count++
		}
	}
	return count
}

// settlesAtZero reports whether zero belongs to the signal: it comes there often, or by degrees. A dead sensor drops there.
func settlesAtZero(readings []float64) bool {
	visits := spells(readings, 1, func(v float64) bool { return v == 0 })
	if visits == 0 || visits >= manyVisits {
		return visits > 0
	}
	positive := slices.DeleteFunc(slices.Clone(readings), func(v float64) bool { return v <= 0 })
	return len(positive) == 0 || slices.Min(positive) < max(median(positive)/5, (quantile(positive, 0.9)-quantile(positive, 0.1))/2)
}

func (l limits) credible(v float64) bool { return v >= l.Low && v <= l.High }

// shape is what a node's values are, as far as that matters here.
type shape int

const (
	// onLine values get every check.
	onLine shape = iota
	// onCircle values are directions, which may jump from one end of their range to the other.
	onCircle
	// cumulative values are totals, which may stand still, outgrow any range, and start again.
	cumulative
)

// shapeOf tells the shape from consecutive readings. It is readier than package quantity to see another shape than a
// line, since here that only spares a node some checks.
func shapeOf(readings []float64) shape {
	const (
		risesPerFall = 5 // a daily total that is read every three hours has seven
		turn         = 360
	)
	var rises, falls, wraps, leaps int
	for k := 1; k < len(readings); k++ {
		step := readings[k] - readings[k-1]
		if step > 0 {
			rises++
		} else if step < 0 {
			falls++
		}
		if size := math.Abs(step); size > turn*5/6 {
			wraps++
		} else if size > turn*4/6 {
			leaps++
		}
	}
	if rises >= fewestDistinct && rises > risesPerFall*falls {
		return cumulative
	}
	if wraps > 0 && 2*wraps >= leaps {
		if low, high := slices.Min(readings), slices.Max(readings); low >= -turn/2 && high <= turn && high-low <= turn {
			return onCircle
		}
	}
	return onLine
}

// resolutionOf returns the median step between the distinct values. If many readings share their values it ignores the
// rest, which need not keep to the instrument's steps.
func resolutionOf(ascending []float64) float64 {
	var common []float64
	for k := 2; k < len(ascending); k++ {
		if ascending[k] == ascending[k-2] {
			common = append(common, ascending[k])
		}
	}
	shared := 2*len(common) > len(ascending)
	if common = slices.Compact(common); !shared || len(common) < 2 {
		common = slices.Compact(slices.Clone(ascending))
	}
	steps := make([]float64, max(0, len(common)-1))
	for k := range steps {
		steps[k] = common[k+1] - common[k]
	}
	return median(steps)
}

// markLastNegatives flags the few negative readings that are left where nearly all proved faulty, if those were many or
// the values look like amounts, with a long tail above. One would be enough to keep a method from treating them as amounts.
func (t *table) markLastNegatives(sensors []sensor) {
	const faultyPerLeft, manyFaulty = 4, 20
	amounts, faulty := 0, map[float64]bool{} // a logger's code counts once
	var left []method.Cell
	for node, s := range sensors {
		if s.Floored || s.skew() > 0 {
			amounts++
		}
		for r, fault := range t.columns[node].faults {
			switch v := t.raw.At(r, node); {
			case !(v < 0):
			case fault != method.Sound:
				faulty[v] = true
			case s.Floored || s.Centre+s.Bottom*s.Unit > 0:
				left = append(left, method.Cell{Row: r, Column: node})
			}
		}
	}
	if (2*amounts > len(sensors) || len(faulty) >= manyFaulty) && len(faulty) >= faultyPerLeft*len(left) {
		for _, c := range left {
			t.columns[c.Column].faults[c.Row] = method.OutOfBounds
		}
	}
}
