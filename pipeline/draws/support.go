package draws

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

// support is the values that a column can take.
type support struct {
	kind quantity.Kind
	// floor and ceiling are infinite where there is none.
	floor, ceiling float64
	// least is the smallest reading above the floor, if readings pile up on that, and otherwise the floor.
	least float64
	// whole says that readings are integers, and signed that angles run from -180.
	whole, signed bool
}

// supportsOf measures each variable apart, and keeps within any bounds that the model was given.
func supportsOf(m method.Model, values, fill dense.Matrix) []support {
	all, supports := variables.Of(m), make([]support, values.Cols)
	if all == nil {
		supports = measureSupports(m, values, fill)
	}
	for _, v := range all {
		own := func(m dense.Matrix) dense.Matrix {
			return dense.Of(method.Rows{Values: m.Dense()}.Select(nil, v.Columns).Values)
		}
		for k, s := range measureSupports(v.Model, own(values), own(fill)) {
			supports[v.Columns[k]] = s
		}
	}
	fitted, ok := method.Find[*model.Fitted](m)
	for i := 0; ok && i < len(supports); i++ {
		s, b := &supports[i], fitted.Bounds(i)
		if b.Low != nil && *b.Low > s.floor {
			s.floor, s.least = *b.Low, *b.Low
		}
		if b.High != nil {
			s.ceiling = min(s.ceiling, *b.High)
		}
	}
	return supports
}

func measureSupports(m method.Model, values, fill dense.Matrix) []support {
	pooled, supports := measureSupport(values), make([]support, values.Cols)
	for i := range supports {
		column := values.Slice(0, values.Rows, i, i+1)
		s := pooled
		// Columns of one table may hold different things, of which only some have bounds.
		if own := measureSupport(column); own.least > own.floor && !(pooled.least > pooled.floor) {
			s = own
		}
		if s.kind = quantity.Of(m); s.kind != quantity.Level {
			s.floor, s.ceiling, s.least = math.Inf(-1), math.Inf(1), math.Inf(-1)
		}
		for r := range fill.Rows {
			s.signed = s.signed || fill.At(r, i) < 0
		}
		supports[i] = s
	}
	return supports
}

func measureSupport(values dense.Matrix) support {
	// Twenty whole numbers are no accident of rounding to a tenth.
	const leastWhole = 20
	s, b := support{floor: math.Inf(-1), ceiling: math.Inf(1), least: math.Inf(1), whole: true}, nodestats.FindBounds(values)
	if b.Floor != nil {
		s.floor = *b.Floor
	}
	if b.Ceiling != nil {
		s.ceiling = *b.Ceiling
	}
	count, onFloor := 0, false
	for r := range values.Rows {
		for _, v := range values.Row(r) {
			if math.IsNaN(v) {
				continue
			}
			count, s.whole, onFloor = count+1, s.whole && v == math.Round(v), onFloor || v == s.floor
			if v > s.floor {
				s.least = min(s.least, v)
			}
		}
	}
	if s.whole = s.whole && count >= leastWhole; !onFloor {
		s.least = s.floor
	}
	return s
}

// spread returns the unit of a gap's error. Where readings leave the floor by whole steps, a small deviation means that
// they seldom do, and not that they do so by little.
func (s support) spread(std float64) float64 {
	const rounding = 0.29 // the deviation of a uniform error of one step
	if step := s.least - s.floor; std > 0 && step > 0 && !math.IsInf(step, 0) {
		return math.Hypot(std, rounding*step)
	}
	return std
}

// miss returns how far a value lies from an estimate.
func (s support) miss(value, estimate float64) float64 {
	if s.kind == quantity.Angle {
		return math.Remainder(value-estimate, s.kind.Period())
	}
	return value - estimate
}

// admit returns the nearest value that the column can take.
func (s support) admit(v float64) float64 {
	if s.whole {
		if v = math.Round(v); v == 0 {
			v = 0 // and not its negative
		}
	}
	if turn := s.kind.Period(); turn > 0 {
		start := 0.0
		if s.signed {
			start = -turn / 2
		}
		return v - turn*math.Floor((v-start)/turn)
	}
	return min(max(v, s.floor), s.ceiling)
}

// keepCounting rearranges the draws in each gap of a counter, so that they rise from the reading before to the one
// after, and fall only where the fill has the meter start again.
func keepCounting(out dense.Matrix, gaps []cell, supports []support) {
	for end := 0; end < len(gaps); {
		first := end
		end++
		i := gaps[first].column
		if supports[i].kind != quantity.Counter {
			continue
		}
		for end < len(gaps) && !gaps[end].opens && gaps[end].mean >= gaps[end-1].mean {
			end++
		}
		run := gaps[first:end]
		low, high := min(0, run[0].mean), math.Inf(1)
		if r := run[0].row - 1; run[0].opens && r >= 0 && out.At(r, i) <= run[0].mean {
			low = out.At(r, i)
		}
		last := run[len(run)-1]
		if r := last.row + 1; r < out.Rows && (end == len(gaps) || gaps[end].opens) && out.At(r, i) >= last.mean {
			high = out.At(r, i)
		}
		drawn := make([]float64, len(run))
		for k, c := range run {
			drawn[k] = min(max(out.At(c.row, i), low), high)
		}
		slices.Sort(drawn)
		for k, c := range run {
			out.Set(c.row, i, drawn[k])
		}
	}
}
