package meter

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
)

const (
	// slip is the share of a reading by which the next may fall, as a correction, without being a reset.
	slip = 0.1
	// surge is the multiple of a meter's high rate, its 90th percentile, beyond which a rise is no consumption.
	surge = 50
	// longestStep is the time, in steps, over which a mean rate still tells the rate at its end.
	longestStep = 4
)

// reading is a value that a meter showed in a row.
type reading struct {
	row   int
	value float64
}

// Resets reports whether a meter started again between two readings.
func Resets(before, after float64) bool { return after < before-slip*math.Abs(before) }

// series is what one meter showed, without the readings that it went back on.
type series struct {
	readings []reading
	times    []float64
	// fastest is the highest rate that can be believed.
	fastest float64
}

// timesOf returns the time of each row, in steps of that length where it and the axis's are known.
func timesOf(axis *gsp.TimeAxis, rows int, step time.Duration) []float64 {
	times := make([]float64, rows)
	for t := range times {
		switch {
		case axis == nil:
			times[t] = float64(t)
		case axis.Step > 0 && step > 0:
			times[t] = axis.Positions[t] * (float64(axis.Step) / float64(step))
		default:
			times[t] = axis.Positions[t]
		}
	}
	return times
}

func newSeries(values dense.Matrix, column int, times []float64) series {
	s := series{times: times, fastest: math.Inf(1)}
	for t := range values.Rows {
		if v := values.At(t, column); !math.IsNaN(v) {
			s.readings = append(s.readings, reading{t, v})
		}
	}
	var rising []float64
	for k := 1; k < len(s.readings); k++ {
		if rate := s.rate(s.readings[k-1], s.readings[k]); rate > 0 {
			rising = append(rising, rate)
		}
	}
	if slices.Sort(rising); len(rising) > 0 {
		s.fastest = surge * rising[(len(rising)-1)*9/10]
	}
	s.dropGlitches()
	return s
}

func (s series) rate(from, to reading) float64 {
	return (to.value - from.value) / (s.times[to.row] - s.times[from.row])
}

// counts reports whether the meter can have run from one reading to the other.
func (s series) counts(from, to reading) bool {
	rate := s.rate(from, to)
	return rate >= 0 && rate <= s.fastest
}

// dropGlitches leaves out each run of one value that the meter jumps to and back from, such as the zeros
// that a logger writes while it cannot reach it.
func (s *series) dropGlitches() {
	all := s.readings
	s.readings = make([]reading, 0, len(all))
	for first, end := 0, 0; first < len(all); first = end {
		for end < len(all) && all[end].value == all[first].value {
			end++
		}
		if len(s.readings) > 0 && end < len(all) {
			before := s.readings[len(s.readings)-1]
			if !s.counts(before, all[first]) && !s.counts(all[end-1], all[end]) && s.counts(before, all[end]) {
				continue
			}
		}
		s.readings = append(s.readings, all[first:end]...)
	}
}

// writeRates sets, in each row, the rate since the row before, where both were read. A meter that is seldom
// read in consecutive rows would have next to none, so it also gets each gap's mean rate, in the gap's middle.
func (s series) writeRates(rates dense.Matrix, column int) {
	consecutive := 0
	for k := 1; k < len(s.readings); k++ {
		if s.readings[k].row == s.readings[k-1].row+1 {
			consecutive++
		}
	}
	seldom := 3*consecutive < len(s.readings) // as when two thirds of the rows are missing at random
	for k := 1; k < len(s.readings); k++ {
		from, to := s.readings[k-1], s.readings[k]
		brief := to.row == from.row+1 && s.times[to.row]-s.times[from.row] <= longestStep
		if (brief || seldom) && s.counts(from, to) {
			rates.Set((from.row+1+to.row)/2, column, s.rate(from, to))
		}
	}
}

// rateMoments returns the mean and the deviation of the rate over the time that the meter was seen to count, or NaN.
func (s series) rateMoments() (mean, std float64) {
	var rates, durations []float64
	for k := 1; k < len(s.readings); k++ {
		if from, to := s.readings[k-1], s.readings[k]; s.counts(from, to) {
			rates, durations = append(rates, s.rate(from, to)), append(durations, s.times[to.row]-s.times[from.row])
		}
	}
	if len(rates) == 0 {
		return math.NaN(), math.NaN()
	}
	mean, variance := stat.PopMeanVariance(rates, durations)
	return mean, math.Sqrt(max(variance, 0))
}

// ratesOf returns the meters in a matrix, and their rates for each step, with NaN where those are not known.
func ratesOf(values dense.Matrix, axis *gsp.TimeAxis, step time.Duration) ([]series, dense.Matrix) {
	rates := dense.Wrap(values.Rows, values.Cols, slices.Repeat([]float64{math.NaN()}, values.Rows*values.Cols))
	meters, times := make([]series, values.Cols), timesOf(axis, values.Rows, step)
	for j := range meters {
		meters[j] = newSeries(values, j, times)
		meters[j].writeRates(rates, j)
	}
	return meters, rates
}
