package timeline

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
)

// Record is rows of values with their times in a frame's slots.
type Record struct {
	Times  []float64
	Values dense.Matrix
}

// Select returns a copy of the listed rows.
func (r Record) Select(rows []int) Record {
	times := make([]float64, len(rows))
	for k, row := range rows {
		times[k] = r.Times[row]
	}
	return Record{times, Rows(r.Values, rows)}
}

// Slice returns the rows from first up to end, without copying them.
func (r Record) Slice(first, end int) Record {
	if first >= end {
		return Record{}
	}
	return Record{r.Times[first:end], r.Values.Slice(first, end, 0, r.Values.Cols)}
}

// Concat returns the records one after another, in new storage.
func Concat(records ...Record) Record {
	var all Record
	var data []float64
	width := 0
	for _, r := range records {
		all.Times, width = append(all.Times, r.Times...), max(width, r.Values.Cols)
	}
	if len(all.Times) == 0 {
		return all
	}
	data = make([]float64, 0, len(all.Times)*width)
	for _, r := range records {
		for row := range r.Times {
			data = append(data, r.Values.Row(row)...)
		}
	}
	all.Values = dense.Wrap(len(all.Times), width, data)
	return all
}

// Line returns a copy of the values with each gap on the straight line between its column's nearest values in time.
func Line(r Record) dense.Matrix {
	filled := r.Values.Clone()
	columns.Line(filled, r.Times)
	return filled
}

// Around returns the known rows that lie before and after the present ones, which replace any in between.
// Without a clock that is trusted only if the present follows on, or repeats known values. Otherwise all known
// rows move to before a break, at the phase of the period, if there is one, that suits them best.
func Around(known, present Record, dated bool, period int) (before, after Record) {
	rows := len(known.Times)
	// Times within a quarter of a slot count as the same.
	first, _ := slices.BinarySearch(known.Times, present.Times[0]-0.25)
	end, _ := slices.BinarySearch(known.Times, present.Times[len(present.Times)-1]+0.25)
	if dated || first == rows || repeats(known.Slice(first, end), present) {
		return known.Slice(0, first), known.Slice(end, rows)
	}
	shift := math.Floor(present.Times[0]-known.Times[rows-1]) - reach
	if period > 1 {
		shift -= float64(Phase(int(shift)-bestLag(known, present, period), period))
	}
	before = Record{slices.Clone(known.Times), known.Values}
	floats.AddConst(shift, before.Times)
	return before, Record{}
}

// Phase returns a slot's place in its cycle.
func Phase(slot, period int) int { return (slot%period + period) % period }

// repeats reports whether rows at the same times have values in common, and agree on them all.
func repeats(known, present Record) (common bool) {
	for k, t := range known.Times {
		r, found := slices.BinarySearch(present.Times, t)
		if !found {
			continue
		}
		for i, v := range known.Values.Row(k) {
			if d := v - present.Values.At(r, i); d == 0 {
				common = true
			} else if !math.IsNaN(d) {
				return false
			}
		}
	}
	return common
}

// bestLag returns the slots to add to the known times so that the two mean cycles differ least.
func bestLag(known, present Record, period int) int {
	usual, now := known.thinned().PhaseMeans(period), present.thinned().PhaseMeans(period)
	best, least := 0, math.Inf(1)
	for lag := range period {
		var squares, count float64
		for phase := range period {
			for i, v := range now.Row((phase + lag) % period) {
				if d := v - usual.At(phase, i); !math.IsNaN(d) {
					squares, count = squares+d*d, count+1
				}
			}
		}
		if squares/count < least {
			best, least = lag, squares/count
		}
	}
	return best
}

// thinned returns the record with only some of its columns, evenly spaced.
func (r Record) thinned() Record {
	const most = 32 // enough to tell phases apart, where each costs the square of the period
	var chosen []int
	for i := 0; i < r.Values.Cols; i += 1 + (r.Values.Cols-1)/most {
		chosen = append(chosen, i)
	}
	values := dense.New(r.Values.Rows, len(chosen))
	dense.Gather(values, r.Values, nil, chosen)
	return Record{r.Times, values}
}

// PhaseMeans returns a row for each phase of a period: the columns' means there, or NaN.
func (r Record) PhaseMeans(period int) dense.Matrix {
	slots := Slots(r.Times)
	return columns.PhaseMeans(r.Values, period, func(row int) (int, bool) { return Phase(slots[row], period), true })
}
