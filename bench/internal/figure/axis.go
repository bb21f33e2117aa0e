package figure

import (
	"math"
	"slices"
	"strconv"
)

// largestShown keeps the span of an axis from overflowing.
const largestShown = 1e290

// Axis is a scale, whose range follows the data.
type Axis struct {
	Label string
	Log   bool
	// Ticks optionally replaces the numbers along the axis.
	Ticks []Tick
	// Cover lists values that the range must include.
	Cover []float64
}

// Tick is a label at a value.
type Tick struct {
	Value float64
	Label string
}

func (a Axis) shows(v float64) bool {
	return math.Abs(v) < largestShown && (!a.Log || v > 1/largestShown)
}

// extent is the range of some values.
type extent struct {
	low, high float64
	filled    bool
}

func (e *extent) include(values ...float64) {
	for _, v := range values {
		if !e.filled {
			*e = extent{v, v, true}
		}
		e.low, e.high = min(e.low, v), max(e.high, v)
	}
}

// padded leaves room at both ends, also around values that are all alike.
func (e extent) padded() (low, high float64) {
	room := 0.04 * (e.high - e.low)
	if size := max(math.Abs(e.low), math.Abs(e.high)); size < 1/largestShown {
		room = 1
	} else if room < 1e-11*size {
		room = 0.1 * size
	}
	return e.low - room, e.high + room
}

// scale maps the values from low to high, or their logarithms, to the lengths from one place to another.
type scale struct {
	low, high, from, to float64
	log                 bool
	ticks               []Tick
}

func (s scale) place(v float64) float64 {
	if s.log {
		v = math.Log10(v)
	}
	return s.from + (v-s.low)/(s.high-s.low)*(s.to-s.from)
}

func (a Axis) scale(data extent) scale {
	for _, v := range a.Cover {
		if a.shows(v) {
			data.include(v)
		}
	}
	if !data.filled {
		data.include(1)
	}
	s := scale{log: a.Log}
	if a.Log {
		s.low, s.high = extent{low: math.Log10(data.low), high: math.Log10(data.high)}.padded()
		s.ticks = logTicks(math.Pow(10, max(s.low, -300)), math.Pow(10, min(s.high, 300)))
	} else {
		s.low, s.high = data.padded()
		s.ticks = linearTicks(s.low, s.high)
	}
	if a.Ticks != nil {
		s.ticks = slices.DeleteFunc(slices.Clone(a.Ticks), func(t Tick) bool {
			share := scale{low: s.low, high: s.high, to: 1, log: s.log}.place(t.Value)
			return !(share >= 0 && share <= 1)
		})
	}
	return s
}

// Numbered returns the tick that is labelled with its value.
func Numbered(v float64) Tick {
	label := strconv.FormatFloat(v, 'g', 14, 64)
	if v == 0 {
		label = "0" // never -0
	}
	return Tick{Value: v, Label: label}
}

// linearTicks steps by 1, 2 or 5 times a power of ten.
func linearTicks(low, high float64) (ticks []Tick) {
	const most = 7 // about what one column's width has room for
	step := math.Pow(10, math.Floor(math.Log10((high-low)/most)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > most {
			step *= factor
		}
	}
	first := math.Ceil(low / step)
	for k := range most + 1 {
		if v := (first + float64(k)) * step; v <= high {
			ticks = append(ticks, Numbered(v))
		}
	}
	return ticks
}

func logTicks(low, high float64) (ticks []Tick) {
	decades, mantissas := math.Log10(high)-math.Log10(low), []float64{1}
	if decades < 0.9 {
		return linearTicks(low, high)
	} else if decades < 3 {
		mantissas = []float64{1, 2, 5}
	}
	for exponent := int(math.Floor(math.Log10(low))); math.Pow10(exponent) <= high; exponent += int(decades/7) + 1 {
		for _, mantissa := range mantissas {
			if v := mantissa * math.Pow10(exponent); v >= low && v <= high {
				ticks = append(ticks, Numbered(v))
			}
		}
	}
	return ticks
}
