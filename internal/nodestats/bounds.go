package nodestats

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
)

// Bounds are limits that values pile up against, as counts do at zero. Nil means that there is none.
type Bounds struct {
	Floor   *float64 `json:"floor,omitempty"`
	Ceiling *float64 `json:"ceiling,omitempty"`
}

// extreme tracks the least of the values seen, and how often it came.
type extreme struct{ value, hits float64 }

func (e *extreme) see(v float64) {
	if v < e.value {
		*e = extreme{value: v}
	}
	if v == e.value {
		e.hits++
	}
}

func extremes(periods ...dense.Matrix) (low, high extreme, count float64) {
	low, high = extreme{value: math.Inf(1)}, extreme{value: math.Inf(1)}
	for _, values := range periods {
		for r := range values.Rows {
			for _, v := range values.Row(r) {
				if !math.IsNaN(v) {
					low.see(v)
					high.see(-v)
					count++
				}
			}
		}
	}
	high.value = -high.value
	return low, high, count
}

// FindBounds returns the extremes that recur too often to be chance. Values that are never negative,
// though they come near zero, have that as their floor.
func FindBounds(periods ...dense.Matrix) Bounds {
	// The extreme of a continuous quantity occurs once, and that of a rounded one a few times, or more in a long record.
	// Rounded readings repeat an extreme a few times by chance, but seldom ten times and in one value of 200.
	const leastHits, leastShare = 10, 0.005
	low, high, count := extremes(periods...)
	var b Bounds
	if needed := max(leastHits, leastShare*count); low.value < high.value {
		if low.hits >= needed {
			b.Floor = &low.value
		} else if low.value >= 0 && low.value < high.value/4 && count >= 3*leastHits {
			b.Floor = new(float64)
		}
		if high.hits >= needed {
			b.Ceiling = &high.value
		}
	}
	return b
}

// Clamp moves estimates inside each bound that the observations respect.
func (b Bounds) Clamp(estimates, observations dense.Matrix) {
	if b == (Bounds{}) {
		return
	}
	low, high, _ := extremes(observations)
	if b.Floor != nil && low.value < *b.Floor {
		b.Floor = nil
	}
	if b.Ceiling != nil && high.value > *b.Ceiling {
		b.Ceiling = nil
	}
	for r := range estimates.Rows {
		row := estimates.Row(r)
		for i, v := range row {
			row[i] = b.Limit(v)
		}
	}
}

// Limit returns the nearest value within the bounds.
func (b Bounds) Limit(v float64) float64 {
	if b.Floor != nil {
		v = max(v, *b.Floor)
	}
	if b.Ceiling != nil {
		v = min(v, *b.Ceiling)
	}
	return v
}

// NodeBounds has bounds for each column, or is nil.
type NodeBounds []Bounds

// FindNodeBounds returns the limits that single nodes pile up against, as a humidity does beside a temperature. It
// asks more than FindBounds, since one node's record may be short, coarse or stuck. The periods have the same columns.
func FindNodeBounds(periods ...dense.Matrix) NodeBounds {
	found, rows := make(NodeBounds, periods[len(periods)-1].Cols), 0
	for _, values := range periods {
		rows += values.Rows
	}
	dense.InRanges(len(found), 100*float64(rows*len(found)), func(from, to int) {
		column := make([]float64, 0, rows)
		for i := from; i < to; i++ {
			column = column[:0]
			for _, values := range periods {
				for r := range values.Rows {
					if v := values.At(r, i); !math.IsNaN(v) {
						column = append(column, v)
					}
				}
			}
			found[i].Floor = pileAtFloor(column)
			floats.Scale(-1, column)
			if found[i].Ceiling = pileAtFloor(column); found[i].Ceiling != nil {
				*found[i].Ceiling *= -1
			}
		}
	})
	if !slices.ContainsFunc(found, func(b Bounds) bool { return b != Bounds{} }) {
		return nil
	}
	return found
}

// pileAtFloor returns the least of a series if the series keeps coming back to rest there or just above, as it does to
// a sensor's zero with a stray reading below.
func pileAtFloor(series []float64) *float64 {
	const (
		leastHits, leastShare = 10, 0.005 // as in FindBounds
		// A stuck sensor stays at one value once or twice, and a short, coarse record has few values to stay at.
		leastVisits, leastLevels = 3, 8
		mostStrays               = 3
	)
	// The lowest few values, in order, with how often each comes and in how many stays.
	type level struct {
		value        float64
		hits, visits int
	}
	levels := make([]level, 0, leastLevels+1)
	for t, v := range series {
		if len(levels) == leastLevels && v > levels[leastLevels-1].value {
			continue
		}
		k := len(levels)
		for k > 0 && levels[k-1].value >= v {
			k--
		}
		if k == len(levels) || levels[k].value != v {
			levels = slices.Insert(levels, k, level{value: v})[:min(len(levels)+1, leastLevels)]
		}
		if levels[k].hits++; t == 0 || series[t-1] != v {
			levels[k].visits++
		}
	}
	strays := 0
	for k := 0; len(levels) == leastLevels && strays <= mostStrays; k++ {
		// The tail of a rounded quantity grows towards the middle, and a pile stands above its neighbour.
		l := levels[k]
		if float64(l.hits) >= max(leastHits*float64(1+strays), leastShare*float64(len(series))) && l.visits >= leastVisits && l.hits > levels[k+1].hits {
			return new(levels[0].value)
		}
		strays += l.hits
	}
	return nil
}

// Clamp moves estimates inside their node's bounds, which give way as far as that node's observations pass them.
// There may be no observations.
func (all NodeBounds) Clamp(estimates, observations dense.Matrix) {
	for i, b := range all {
		if b == (Bounds{}) {
			continue
		}
		if observations.Rows > 0 {
			low, high, _ := extremes(observations.Slice(0, observations.Rows, i, i+1))
			if b.Floor != nil {
				b.Floor = new(min(*b.Floor, low.value))
			}
			if b.Ceiling != nil {
				b.Ceiling = new(max(*b.Ceiling, high.value))
			}
		}
		for r := range estimates.Rows {
			estimates.Set(r, i, b.Limit(estimates.At(r, i)))
		}
	}
}
