package residual

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
)

// A gap has this many features, of which the first linearFeatures are departures from its estimate.
const featureCount, linearFeatures = 22, 11

// reach is how many rows away an observed value still says something.
const reach = 32

// series is one node in units of its own deviation, with estimates in its gaps.
type series struct {
	z        []float64
	observed []bool
	// phaseSum and phaseCount total the observed values at each phase of the period.
	phaseSum, phaseCount []float64
}

// features returns the length of a gap's description. A departure for each member comes first.
func (m *Model) features() int { return m.Members + featureCount }

// visitor is given a gap's row, node and features. span is the length of the gap's run.
type visitor func(r, i, span int, x []float64)

// describer computes the features of one recovery's gaps.
type describer struct {
	*Model
	Recovery
	// level is each row's mean standardised estimate.
	level []float64
}

func (m *Model) describer(in Recovery) describer {
	d := describer{m, in, make([]float64, in.Values.Rows)}
	for r := range d.level {
		for i, v := range in.Estimate.Row(r) {
			d.level[r] += (v - m.Nodes.Mean[i]) / m.Nodes.Scale[i] / float64(in.Values.Cols)
		}
	}
	return d
}

// eachGap visits every gap that wanted accepts, at the nodes from first up to end.
func (d describer) eachGap(first, end int, wanted func(r, i int) bool, visit visitor) {
	m, values, estimate, level, rows := d.Model, d.Values, d.Estimate, d.level, d.Values.Rows
	s := series{make([]float64, rows), make([]bool, rows), make([]float64, m.Period), make([]float64, m.Period)}
	all := make([]float64, m.features())
	x := all[m.Members:]
	for i := first; i < end; i++ {
		s.load(values, estimate, i, m.Nodes.Mean[i], m.Nodes.Scale[i])
		before, after := -1, -1
		for r := range rows {
			if s.observed[r] {
				before = r
				continue
			}
			if after < r {
				for after = r; after < rows && !s.observed[after]; {
					after++
				}
			}
			if !wanted(r, i) {
				continue
			}
			clear(x)
			span := 0
			if m.Ordered {
				span = s.describeTime(x, r, before, after)
			}
			x[10] = s.z[r]
			x[19], x[20], x[21] = (estimate.At(r, i)-m.Level)/m.Unit, math.Log(m.Nodes.Scale[i]/m.Unit), level[r]
			for k := range m.Members {
				all[k] = (d.Recovery.Members[k].At(r, i) - estimate.At(r, i)) / m.Nodes.Scale[i]
			}
			for k, v := range all {
				all[k] = math.RoundToEven(v*(1<<20)) / (1 << 20) // no tree may split on rounding error
			}
			visit(r, i, span, all)
		}
	}
}

func (s *series) load(values, estimate dense.Matrix, i int, mean, scale float64) {
	clear(s.phaseSum)
	clear(s.phaseCount)
	for r := range s.z {
		v := values.At(r, i)
		if s.observed[r] = !math.IsNaN(v); !s.observed[r] {
			v = estimate.At(r, i)
		}
		s.z[r] = (v - mean) / scale
		if period := len(s.phaseSum); period > 0 && s.observed[r] {
			s.phaseSum[r%period] += s.z[r]
			s.phaseCount[r%period]++
		}
	}
}

func (s *series) at(r int) float64 { return s.z[min(max(r, 0), len(s.z)-1)] }

// describeTime sets the features that come from the node's own past and future, where before and after
// are the nearest observed rows. It returns their distance, or more than twice the reach if there are none.
func (s *series) describeTime(x []float64, r, before, after int) (span int) {
	own := s.z[r]
	back, ahead := min(r-before, reach+1), min(after-r, reach+1)
	hasLast, hasNext := before >= 0 && back <= reach, after < len(s.z) && ahead <= reach
	var last, next float64
	switch {
	case hasLast && hasNext:
		last, next = s.z[before]-own, s.z[after]-own
	case hasLast:
		last, next, ahead = s.z[before]-own, s.z[before]-own, back
	case hasNext:
		last, next, back = s.z[after]-own, s.z[after]-own, ahead
	default:
		back, ahead = reach+1, reach+1
	}
	line := (last*float64(ahead) + next*float64(back)) / float64(back+ahead)
	var near [13]float64
	seen := append(near[:0], line)
	var mean, square float64
	for d := -6; d <= 6; d++ {
		if t := r + d; t >= 0 && t < len(s.z) && s.observed[t] {
			seen = append(seen, s.z[t]-own)
		}
		if d != 0 && d >= -4 && d <= 4 {
			v := s.at(r+d) - own
			mean, square = mean+v/8, square+v*v/8
		}
	}
	slices.Sort(seen)
	median := (seen[len(seen)/2] + seen[(len(seen)-1)/2]) / 2
	copy(x, []float64{
		last, next, last / float64(back), next / float64(ahead), line, mean, median, (s.at(r-2)+s.at(r+2))/2 - own,
	})
	copy(x[11:], []float64{
		float64(min(back, ahead)), float64(back + ahead), math.Abs(last - next), math.Sqrt(max(0, square-mean*mean)),
		min(last, next), max(last, next), seen[0], seen[len(seen)-1],
	})
	if period := len(s.phaseSum); period > 0 {
		usual := s.usual(r)
		x[8] = usual - own
		if hasLast && hasNext {
			x[9] = line + usual - (s.usual(before)*float64(ahead)+s.usual(after)*float64(back))/float64(back+ahead)
		}
	}
	return back + ahead
}

// usual returns the node's mean at a row's phase in the other cycles, shrunk towards its overall mean.
func (s *series) usual(r int) float64 {
	sum, count := s.phaseSum[r%len(s.phaseSum)], s.phaseCount[r%len(s.phaseSum)]
	if s.observed[r] {
		sum, count = sum-s.z[r], count-1
	}
	return sum / (count + 0.5)
}

// findPeriod returns the cycle, such as a day or a week, whose phases best explain the changes from row
// to row. It is zero if none explains more than chance would, or if the rows hold too few cycles.
func findPeriod(z dense.Matrix, scale []float64) int {
	// longest admits a year of days and a week of half hours. Every period is tried, so the columns are thinned.
	const shortest, longest, columns = 3, 400, 64
	limit := min(longest, z.Rows/leastCycles)
	gains := make([]float64, limit+1)
	sums, counts := make([]float64, limit), make([]float64, limit)
	steps, total := make([]float64, z.Rows), 0.0
	for i := 0; i < z.Cols; i += 1 + z.Cols/columns {
		squares, count := 0.0, 0.0
		for r := 1; r < z.Rows; r++ {
			if steps[r] = (z.At(r, i) - z.At(r-1, i)) / scale[i]; !math.IsNaN(steps[r]) {
				squares, count = squares+steps[r]*steps[r], count+1
			}
		}
		total += squares
		for period := shortest; period <= limit; period++ {
			clear(sums)
			clear(counts)
			for r, step := range steps[1:] {
				if !math.IsNaN(step) {
					sums[r%period] += step
					counts[r%period]++
				}
			}
			for phase, n := range counts[:period] {
				if n > 0 {
					gains[period] += sums[phase]*sums[phase]/n - 1.5*squares/count // chance alone gives one mean square; the rest is a margin
				}
			}
		}
	}
	if best := floats.MaxIdx(gains); gains[best] > 0.01*total { // a cycle that explains less is of no use as a feature
		return best
	}
	return 0
}
