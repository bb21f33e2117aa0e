package live

import (
	"fmt"
	"math"

	"github.com/graft-gsp/graft/pipeline/live/internal/ensemble"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/quantity"
)

// sensor is what is known of the readings of a channel. Its fields lie in the arena.
type sensor []float64

const (
	// readings counts the sound ones, and tested those since the filters started.
	readings = iota
	tested
	// low and high are their extremes, and record the greatest surprise among them, which fades.
	low
	high
	record
	// A reading is gain times what the model knew, plus offset.
	gain
	offset
	// Of the faulty readings since the last sound one: their count, sum and extremes, and the sum of their estimates.
	run
	runSum
	runLow
	runHigh
	runEstimates
	sensorFields
)

const (
	// absurd deviations from its mean, a reading is never believed, since its square would swamp every sum.
	absurd = 1e12
	// outlandish deviations need no filter to be seen as a fault.
	outlandish = 100
	// A reading is faulty if its squared error is leastLimit variances, and overRecord times that of any lately.
	// Errors have long tails, and a storm that is taken for a fault costs more than a mild fault that is believed.
	leastLimit, overRecord, mostLimit = 100, 4, 1e6
	// recordMemory is in readings. Until a channel has youth of them its record says little.
	recordMemory, youth = 2000, 50
	// recalibratedAfter faulty readings in a row, a sensor is taken to have a new level.
	recalibratedAfter = 6
)

func newSensor(a *ensemble.Arena) sensor {
	s := sensor(a.Floats(sensorFields))
	s[gain] = 1
	return s
}

func (s sensor) forget() { s[tested], s[record], s[run] = 0, 0, 0 }

func (s sensor) corrected(v float64) float64 { return (v - s[offset]) / s[gain] }

// standard takes a channel's value to the filters' scale.
func (f *Filler) standard(c int, v float64) float64 {
	return (f.sensors[c].corrected(v) - f.Means[c]) / f.Units[c]
}

// natural is the inverse of standard, for an estimate.
func (f *Filler) natural(c int, e ensemble.Estimates) (mean, std float64) {
	s := f.sensors[c]
	return s[offset] + s[gain]*(f.Means[c]+f.Units[c]*e.Mean[c]), s[gain] * f.Units[c] * math.Sqrt(e.Variance[c])
}

// screen makes gaps of a row's faulty readings, and returns their faults.
func (f *Filler) screen(row []float64) []method.Fault {
	faults, limits := make([]method.Fault, len(row)), make([]float64, len(row))
	for c, s := range f.sensors {
		limits[c] = max(leastLimit, min(overRecord*s[record], mostLimit))
		// The filters cannot judge a channel that they hardly know, or that has never moved.
		untested := s[tested] < youth || s[low] == s[high]
		if untested || f.channels[c].part.kind == quantity.Angle {
			limits[c] = math.Inf(1)
		}
		if math.Abs(row[c]) > absurd || !f.options.Unscreened && untested && math.Abs(row[c]) > outlandish*max(1, -s[low], s[high]) {
			faults[c], row[c] = method.OutOfBounds, math.NaN()
		}
	}
	surprises := make([]float64, len(row))
	if !f.options.Unscreened {
		surprises = f.ensemble.Surprises(row, limits)
	}
	for c, s := range f.sensors {
		switch v := row[c]; {
		case math.IsNaN(v):
		case surprises[c] > limits[c]:
			if faults[c], row[c] = method.Spike, math.NaN(); s.farOut(v) {
				faults[c] = method.OutOfBounds
			}
		default:
			if s[readings] == 0 {
				s[low], s[high] = v, v
			}
			if s[tested] > youth/2 { // before that the filters surprise themselves
				s[record] = max(s[record]*(1-1.0/recordMemory), min(surprises[c], mostLimit))
			}
			s[readings], s[tested], s[low], s[high], s[run] = s[readings]+1, s[tested]+1, min(s[low], v), max(s[high], v), 0
		}
	}
	return faults
}

// farOut reports whether a value is farther from the range of the readings than that is wide.
func (s sensor) farOut(v float64) bool { return v < 2*s[low]-s[high] || v > 2*s[high]-s[low] }

// recalibrate gives a sensor whose readings stay faulty the offset, or the gain, that makes them what was expected.
func (f *Filler) recalibrate(values []float64, o outcome) (warnings []string) {
	for c, s := range f.sensors {
		v := values[c]
		if o.faults[c] == method.Sound || math.Abs(f.standard(c, v)) > absurd {
			continue
		}
		if s[run] == 0 {
			s[runSum], s[runEstimates], s[runLow], s[runHigh] = 0, 0, v, v
		}
		s[run], s[runSum], s[runLow], s[runHigh] = s[run]+1, s[runSum]+v, min(s[runLow], v), max(s[runHigh], v)
		s[runEstimates] += f.Means[c] + f.Units[c]*o.filled.Mean[c]
		// One value that is repeated far out is a logger's code, and no level.
		if s[runLow] == s[runHigh] && o.faults[c] == method.OutOfBounds {
			continue
		}
		if s[run] > 2 && o.faults[c] == method.Spike {
			o.faults[c] = method.Offset
		}
		if s[run] < recalibratedAfter {
			continue
		}
		read, expected := s[runSum]/s[run], s[runEstimates]/s[run]
		before := s[offset] + s[gain]*expected
		// Readings that vary as much as the node would in the ratio of the levels, and not as it did, have another unit.
		ratio, varied, usual := read/expected, s[runHigh]-s[runLow], f.Units[c]*(s[high]-s[low])
		if s[offset] = read - s[gain]*expected; ratio > 0 && ratio < absurd && (varied > s[gain]*usual && varied < ratio*usual || ratio < s[gain]/10 && varied < ratio*usual) {
			s[gain], s[offset] = ratio, 0
		}
		s[run] = 0
		warnings = append(warnings, fmt.Sprintf("node %q has read about %.4g where %.4g was expected, and is taken to have a new level",
			f.nodes[f.channels[c].column], read, before))
	}
	return warnings
}
