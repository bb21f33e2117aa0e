// Package columns prepares a series for the models that fill it. Rows are consecutive times, columns are
// nodes, and NaN is a gap.
package columns

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// Scaling maps a value x of column j to (x - Mean[j]) / Unit[j].
type Scaling struct {
	Mean, Unit []float64
	// Least is the least value of all, or zero if there is none.
	Least     float64
	constants map[int]float64 // of the columns whose values are all the same, or that have none
}

// Measure returns each column's mean and the unit s^power · r^(1-power), where s is the column's standard
// deviation and r the root mean square of them all. So power 0 keeps the columns' relative sizes and power 1
// standardises each. Units are positive. A column with no value has the average of the others' means.
func Measure(values dense.Matrix, power float64) Scaling {
	n := values.Cols
	mean, count, reach, unit := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	least := math.Inf(1)
	eachValue(values, func(j int, v float64) {
		least = min(least, v)
		count[j]++
		mean[j] += (v - mean[j]) / count[j]
	})
	// Squares are taken relative to the largest deviation, so that they neither overflow nor vanish.
	eachValue(values, func(j int, v float64) { reach[j] = max(reach[j], math.Abs(v-mean[j])) })
	eachValue(values, func(j int, v float64) {
		if reach[j] > 0 {
			d := (v - mean[j]) / reach[j]
			unit[j] += d * d / count[j]
		}
	})
	pooled := 0.0
	for j := range unit {
		unit[j] = reach[j] * math.Sqrt(unit[j])
		pooled = math.Hypot(pooled, unit[j]/math.Sqrt(float64(n)))
	}
	if pooled == 0 {
		pooled = 1
	}
	var level, known float64
	for j, m := range mean {
		if count[j] > 0 {
			known++
			level += (m - level) / known
		}
	}
	constants := map[int]float64{}
	for j, s := range unit {
		if count[j] == 0 {
			mean[j] = level
		}
		if unit[j] = pooled; s > 0 {
			unit[j] *= math.Pow(s/pooled, power)
		} else {
			constants[j] = mean[j]
		}
	}
	return Scaling{mean, unit, min(least, level), constants}
}

func eachValue(values dense.Matrix, visit func(column int, value float64)) {
	for t := range values.Rows {
		for j, v := range values.Row(t) {
			if !math.IsNaN(v) {
				visit(j, v)
			}
		}
	}
}

// Apply returns the scaled values, followed by blank rows up to that many.
func (s Scaling) Apply(values dense.Matrix, rows int) dense.Matrix {
	scaled := dense.New(rows, values.Cols)
	for t := range values.Rows {
		row := scaled.Row(t)
		for j, v := range values.Row(t) {
			row[j] = (v - s.Mean[j]) / s.Unit[j]
		}
	}
	for i := values.Rows * values.Cols; i < len(scaled.Data); i++ {
		scaled.Data[i] = math.NaN()
	}
	return scaled
}

// Restore turns the first rows of a scaled estimate into values with their gaps filled, in place, and returns them.
// A column whose values do not vary stays constant.
func (s Scaling) Restore(estimate, values dense.Matrix) dense.Matrix {
	for t := range values.Rows {
		row := estimate.Row(t)
		for j, v := range values.Row(t) {
			if math.IsNaN(v) {
				v = s.Mean[j] + s.Unit[j]*row[j]
			}
			row[j] = v
		}
		for j, v := range s.constants {
			row[j] = v
		}
	}
	return dense.Wrap(values.Rows, values.Cols, estimate.Data[:values.Rows*values.Cols])
}

// eachGap visits each run of gaps in a column, with the rows of the values before and after it. Those are -1 and the
// number of rows where the run reaches an end.
func eachGap(values dense.Matrix, visit func(column, from, to int)) {
	last := slices.Repeat([]int{-1}, values.Cols)
	for t := range values.Rows + 1 {
		for j, from := range last {
			if t < values.Rows && math.IsNaN(values.At(t, j)) {
				continue
			}
			if last[j] = t; t > from+1 {
				visit(j, from, t)
			}
		}
	}
}

// Line fills each gap in place from the straight line between its column's nearest values, level beyond the first
// and last. The rows are at those times, or evenly spaced if they are nil. A column with no value stays as it is.
func Line(values dense.Matrix, times []float64) {
	eachGap(values, func(j, from, to int) {
		before, after := values.At(max(from, 0), j), values.At(min(to, values.Rows-1), j)
		for t := from + 1; t < to; t++ {
			switch {
			case from < 0:
				values.Set(t, j, after)
			case to == values.Rows:
				values.Set(t, j, before)
			case times == nil:
				values.Set(t, j, before+(after-before)*float64(t-from)/float64(to-from))
			default:
				values.Set(t, j, before+(after-before)*((times[t]-times[from])/(times[to]-times[from])))
			}
		}
	})
}

// Interpolate fills each gap in place with its expectation under a first-order autoregression about zero whose
// correlation between consecutive rows is persistence. At 1 that is Line. A column with no value becomes zero.
func Interpolate(values dense.Matrix, persistence float64) {
	if persistence == 1 {
		Line(values, nil)
	}
	decay := make([]float64, values.Rows+1)
	decay[0] = 1
	for d := 0; d < values.Rows && decay[d] >= 1e-30; d++ { // the rest stays zero, as subnormal numbers are slow
		decay[d+1] = decay[d] * persistence
	}
	eachGap(values, func(j, from, to int) {
		for t := from + 1; t < to; t++ {
			var before, after, left, right float64
			if from >= 0 {
				before, left = values.At(from, j), decay[t-from]
			}
			if to < values.Rows {
				after, right = values.At(to, j), decay[to-t]
			}
			values.Set(t, j, (left*(1-right*right)*before+right*(1-left*left)*after)/(1-left*left*right*right))
		}
	})
}

// persistence estimates the correlation between consecutive rows of centred values, from each value and the next
// one in its column.
func persistence(values dense.Matrix) float64 {
	last, before := make([]int, values.Cols), make([]float64, values.Cols)
	var products, squares, distance, pairs float64
	for t := range values.Rows {
		for j, v := range values.Row(t) {
			if math.IsNaN(v) {
				continue
			}
			if last[j] > 0 {
				products += v * before[j]
				squares += (v*v + before[j]*before[j]) / 2
				if last[j] < t {
					distance += math.Log(float64(t + 1 - last[j]))
				}
				pairs++
			}
			last[j], before[j] = t+1, v
		}
	}
	if !(products > 0) {
		return 0
	}
	return min(math.Pow(products/squares, math.Exp(-distance/pairs)), 0.9999)
}

// Guess fills values in place, each column by itself: its mean cycle, if period is above 1, plus an
// interpolation of the departures from that.
func Guess(values dense.Matrix, period int) {
	period = max(period, 1)
	cycle := MeanCycle(values, period)
	for t := range values.Rows {
		dense.Axpy(values.Row(t), -1, cycle.Row(t%period))
	}
	Interpolate(values, persistence(values))
	for t := range values.Rows {
		dense.Axpy(values.Row(t), 1, cycle.Row(t%period))
	}
}

// Blank reports whether a row has no value.
func Blank(row []float64) bool {
	return !slices.ContainsFunc(row, func(v float64) bool { return !math.IsNaN(v) })
}

// Split returns values with zeros at the gaps, and a matrix that is 1 at the values and 0 at the gaps.
func Split(values dense.Matrix) (zeroed, seen dense.Matrix) {
	zeroed, seen = dense.New(values.Rows, values.Cols), dense.New(values.Rows, values.Cols)
	for t := range values.Rows {
		for j, v := range values.Row(t) {
			if !math.IsNaN(v) {
				zeroed.Set(t, j, v)
				seen.Set(t, j, 1)
			}
		}
	}
	return zeroed, seen
}
