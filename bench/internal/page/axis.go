package page

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"

	"github.com/graft-gsp/graft/bench/internal/tabular"
)

const (
	// largestShown keeps the span of an axis from overflowing.
	largestShown = 1e290
	// maxLabel is the most characters in a tick's label.
	maxLabel = 44
)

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

func (a Axis) apply(axis *plot.Axis, data extent) {
	for _, v := range a.Cover {
		if a.shows(v) {
			data.include(v)
		}
	}
	if !data.filled {
		data.include(1)
	}
	var ticks []plot.Tick
	if a.Log {
		low, high := extent{low: math.Log10(data.low), high: math.Log10(data.high)}.padded()
		axis.Min, axis.Max, axis.Scale = math.Pow(10, max(low, -300)), math.Pow(10, min(high, 300)), plot.LogScale{}
		ticks = logTicks(axis.Min, axis.Max)
	} else {
		axis.Min, axis.Max = data.padded()
		ticks = linearTicks(axis.Min, axis.Max)
	}
	if a.Ticks != nil {
		ticks = nil
		for _, tick := range a.Ticks {
			ticks = append(ticks, plot.Tick{Value: tick.Value, Label: shorten(tick.Label)})
		}
	}
	axis.Label.Text, axis.Tick.Marker, axis.Padding = tabular.Printable(a.Label), plot.ConstantTicks(ticks), 0
	axis.Label.Padding = 3
	axis.Label.TextStyle.Font.Variant, axis.Label.TextStyle.Font.Size = "Sans", 10
	axis.Tick.Label.Font.Variant, axis.Tick.Label.Font.Size, axis.Tick.Length = "Sans", 9, 4
}

// shorten cuts the middle out of a long label, since the names in a grid differ at either end.
func shorten(label string) string {
	runes := []rune(tabular.Printable(label))
	if len(runes) <= maxLabel {
		return string(runes)
	}
	return string(runes[:maxLabel/2]) + "…" + string(runes[len(runes)-maxLabel/2+1:])
}

func numbered(v float64) plot.Tick {
	label := strconv.FormatFloat(v, 'g', 14, 64)
	if v == 0 {
		label = "0" // never -0
	}
	return plot.Tick{Value: v, Label: label}
}

// linearTicks steps by 1, 2 or 5 times a power of ten.
func linearTicks(low, high float64) (ticks []plot.Tick) {
	const most = 7
	step := math.Pow(10, math.Floor(math.Log10((high-low)/most)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > most {
			step *= factor
		}
	}
	first := math.Ceil(low / step)
	for k := range most + 1 {
		if v := (first + float64(k)) * step; v <= high {
			ticks = append(ticks, numbered(v))
		}
	}
	return ticks
}

func logTicks(low, high float64) (ticks []plot.Tick) {
	decades, mantissas := math.Log10(high)-math.Log10(low), []float64{1}
	if decades < 0.9 {
		return linearTicks(low, high)
	} else if decades < 3 {
		mantissas = []float64{1, 2, 5}
	}
	for exponent := int(math.Floor(math.Log10(low))); math.Pow10(exponent) <= high; exponent += int(decades/7) + 1 {
		for _, mantissa := range mantissas {
			if v := mantissa * math.Pow10(exponent); v >= low && v <= high {
				ticks = append(ticks, numbered(v))
			}
		}
	}
	return ticks
}
