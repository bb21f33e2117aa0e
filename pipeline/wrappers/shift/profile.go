package shift

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
)

const (
	// sampledRows of a period give each node's deviation to about 5%, which is all that a profile needs.
	sampledRows = 256
	// tailShare of a node's values, at each end, may be spikes, and do not widen its range.
	tailShare = 0.02
	// rangeMargin widens a range by that many deviations. For normal values it then reaches 2.5 on each side.
	rangeMargin = 0.5
	// leastOwnShare of a node's deviation is taken to be its own, however closely it follows the others.
	leastOwnShare = 0.01
)

// node is what is usual at one node, under the one-factor model x = mean + loading·f + own·e for standard f and e.
// One without values has no own deviation.
type node struct {
	mean, loading, own float64
	// step is the root mean square change from one row to the next.
	step float64
	// Usual values lie between low and high, and are zero or at least as large as least.
	low, high, least float64
}

// profile is what is usual at each node.
type profile []node

// profileOf summarises some periods with the same columns. A value is usual if it is in any of them.
func profileOf(periods ...dense.Matrix) profile {
	periods = slices.DeleteFunc(slices.Clone(periods), func(m dense.Matrix) bool { return m.Rows == 0 })
	samples, total := make([]dense.Matrix, len(periods)), 0
	for k, period := range periods {
		samples[k] = sample(period)
		total += samples[k].Rows
	}
	all := dense.New(total, periods[0].Cols)
	for _, s := range samples {
		dense.Copy(all.Slice(total-s.Rows, total, 0, all.Cols), s)
		total -= s.Rows
	}
	p, moments := make(profile, all.Cols), nodestats.Measure(all)
	deviation := deviations(moments)
	p.fitFactor(all, moments, deviation)
	for i, step := range steps(periods...) {
		p[i].step = step
	}
	dense.InRanges(len(p), 100*float64(len(all.Data)), func(from, to int) { p.findRanges(samples, deviation, from, to) })
	return p
}

// enoughOf returns the latest rows of a period so wide that a profile of the usual sample would be slow, and any other
// period whole. So many nodes make up for few rows.
func enoughOf(m dense.Matrix) dense.Matrix {
	const mostCells, leastRows = 1 << 23, 12
	rows := max(leastRows, mostCells/max(m.Cols, 1))
	if rows >= min(m.Rows, sampledRows) {
		return m
	}
	return m.Slice(m.Rows-rows, m.Rows, 0, m.Cols)
}

// sample returns at most sampledRows rows, spread by the golden ratio so that they follow no cycle.
func sample(m dense.Matrix) dense.Matrix {
	if m.Rows <= sampledRows {
		return m
	}
	out := dense.New(sampledRows, m.Cols)
	dense.Gather(out, m, sampledIndices(m.Rows), nil)
	return out
}

func sampledIndices(rows int) []int {
	picked := make([]int, min(rows, sampledRows))
	for k := range picked {
		_, jitter := math.Modf(float64(k) * math.Phi)
		first, end := k*rows/len(picked), (k+1)*rows/len(picked)
		picked[k] = first + int(jitter*float64(end-first))
	}
	return picked
}

// deviations returns each node's standard deviation. One that never varied takes the median node's, and if none did,
// the deviation of their means.
func deviations(m nodestats.Moments) []float64 {
	deviation, seen := make([]float64, len(m.Count)), m.Seen()
	var varying []float64
	level, between, nodes := nodestats.Average(m.Mean, seen), 0.0, 0.0
	for i, count := range m.Count {
		if m.Squares[i] > 0 {
			deviation[i] = math.Sqrt(m.Squares[i] / (count - 1))
			varying = append(varying, deviation[i])
		}
		if seen[i] {
			between, nodes = math.Hypot(between, m.Mean[i]-level), nodes+1
		}
	}
	typical := between / math.Sqrt(max(nodes, 1))
	if len(varying) > 0 {
		typical = median(varying)
	}
	for i := range deviation {
		if seen[i] {
			deviation[i] = cmp.Or(deviation[i], typical)
		}
	}
	return deviation
}

// fitFactor regresses each node on the mean standardised value of the others in its row.
func (p profile) fitFactor(values dense.Matrix, m nodestats.Moments, deviation []float64) {
	z, products, squares := make([]float64, len(p)), make([]float64, len(p)), make([]float64, len(p))
	for r := range values.Rows {
		var sum, count float64
		for i, v := range values.Row(r) {
			if z[i] = (v - m.Mean[i]) / deviation[i]; !math.IsNaN(z[i]) {
				sum, count = sum+z[i], count+1
			}
		}
		for i, own := range z {
			if !math.IsNaN(own) && count > 1 {
				others := (sum - own) / (count - 1)
				products[i], squares[i] = products[i]+own*others, squares[i]+others*others
			}
		}
	}
	for i, count := range m.Count {
		if p[i].mean = m.Mean[i]; deviation[i] == 0 {
			continue
		}
		correlation, unexplained := 0.0, 1.0
		if squares[i] > 0 && count > 2 {
			correlation = products[i] / math.Sqrt(squares[i]*(count-1))
			// The variance of a new value's error, after two fitted parameters.
			unexplained = (1 - correlation*correlation) * (count - 1) / (count - 2) * (1 + 2/count)
		}
		p[i].loading, p[i].own = correlation*deviation[i], max(math.Sqrt(max(unexplained, 0)), leastOwnShare)*deviation[i]
	}
}

// steps returns each column's root mean square change between consecutive rows, or zero if it has no such pair.
func steps(periods ...dense.Matrix) []float64 {
	squares, pairs := make([]float64, periods[0].Cols), make([]float64, periods[0].Cols)
	for _, m := range periods {
		for _, r := range sampledIndices(m.Rows - 1) {
			next := m.Row(r + 1)
			for i, v := range m.Row(r) {
				if change := next[i] - v; !math.IsNaN(change) {
					squares[i], pairs[i] = squares[i]+change*change, pairs[i]+1
				}
			}
		}
	}
	for i, count := range pairs {
		squares[i] = math.Sqrt(squares[i] / max(count, 1))
	}
	return squares
}

func (p profile) findRanges(periods []dense.Matrix, deviation []float64, from, to int) {
	var values, negated, sizes []float64
	for i := from; i < to; i++ {
		low, high, least := math.Inf(1), math.Inf(-1), math.Inf(1)
		for _, m := range periods {
			values, negated, sizes = values[:0], negated[:0], sizes[:0]
			for r := range m.Rows {
				if v := m.At(r, i); !math.IsNaN(v) {
					if values, negated = append(values, v), append(negated, -v); v != 0 {
						sizes = append(sizes, math.Abs(v))
					}
				}
			}
			low, high, least = min(low, lowerTail(values)), max(high, -lowerTail(negated)), min(least, lowerTail(sizes))
		}
		if low <= high {
			p[i].low, p[i].high = low-rangeMargin*deviation[i], high+rangeMargin*deviation[i]
		}
		if !math.IsInf(least, 1) {
			p[i].least = least / 2
		}
	}
}

// lowerTail returns the quantile at tailShare, or infinity if there are no values. It reorders them.
func lowerTail(values []float64) float64 {
	if len(values) == 0 {
		return math.Inf(1)
	}
	rank := int(tailShare * float64(len(values)))
	if rank == 0 {
		return floats.Min(values)
	}
	slices.Sort(values[:rank+1])
	for _, v := range values[rank+1:] {
		if v < values[rank] {
			at, _ := slices.BinarySearch(values[:rank], v)
			copy(values[at+1:rank+1], values[at:rank])
			values[at] = v
		}
	}
	return values[rank]
}

func median(values []float64) float64 {
	slices.Sort(values)
	return (values[len(values)/2] + values[(len(values)-1)/2]) / 2
}

// unusual reports whether most of the values are unlike any that their nodes had. Zeros that are in range do not
// count, as they are the same in any unit.
func (p profile) unusual(values dense.Matrix) bool {
	balance := 0
	for _, r := range sampledIndices(values.Rows) {
		for i, v := range values.Row(r) {
			switch n := &p[i]; {
			case n.own == 0 || math.IsNaN(v):
			case v < n.low || v > n.high || (v != 0 && math.Abs(v) < n.least):
				balance++
			case v != 0:
				balance--
			}
		}
	}
	return balance > 0
}
