package screen

import (
	"math"

	"github.com/graft-gsp/graft/pipeline/method"
)

// spikeLimit is in deviations. A normal error exceeds it twice in a billion.
const spikeLimit = 6

// beyondPeaks is the factor on the limit on the side of a node's long tail, where most real peaks stay below it.
const beyondPeaks = 2

// miss returns by how many deviations a reading misses its prediction from the other nodes and from the readings on
// either side of it.
func (tr *track) miss(k int) float64 {
	before, after, next := max(0, k-1), min(len(tr.rows)-1, k+1), 0.0
	if after > k {
		next = tr.kept[after]
	}
	first, second, variance := bridge(tr.kept[k], next)
	variance += tr.noise[k] + first*first*tr.noise[before] + second*second*tr.noise[after]
	deviation := max(tr.changeDeviation[k], (tr.changeDeviation[k]+tr.changeDeviation[after])/2)
	return (tr.change[k] - first*tr.change[before] - second*tr.change[after]) / (math.Sqrt(variance) * deviation)
}

// tail returns how much heavier than normal the tail of the sound readings' misses is.
func (tr *track) tail() float64 {
	misses := make([]float64, 0, len(tr.rows))
	for k := range tr.rows {
		faults := tr.column.faults
		if faults[tr.rows[max(0, k-1)]]|faults[tr.rows[k]]|faults[tr.rows[min(len(tr.rows)-1, k+1)]] == method.Sound {
			misses = append(misses, tr.miss(k))
		}
	}
	// 2.05 is that percentile for normal errors. Few readings leave the tail in doubt.
	return clamp(quantile(magnitudes(misses), 0.96)/2.05, 1, 2) * (1 + 20/float64(len(tr.rows)))
}

// spikes finds the readings that stand out alone.
func (tr *track) spikes() (found []finding) {
	// The limit rises, up to threefold, for a miss that is small for the node.
	limit := spikeLimit * tr.Tail
	for k, r := range tr.rows {
		z := tr.miss(k)
		small := tr.Size / tr.level[k]
		bar := limit * math.Sqrt(1+min(small*small, 8))
		if math.Abs(z) < bar {
			continue
		}
		// Beside a step, or beside a spike, a reading is far from one side only.
		sign, last := math.Copysign(1, z), k+1 == len(tr.rows)
		least := sign * tr.innovation(k) / tr.stepDeviation[k]
		if !last {
			least = min(least, sign*(tr.change[k]-tr.kept[k+1]*tr.change[k+1])/tr.stepDeviation[k+1])
		}
		if least < math.Abs(z)/3 || math.Abs(tr.level[k]) < 2*tr.levelDeviation[k] && math.Abs(z) < 2*limit {
			continue
		}
		if math.Abs(z) < limit*tr.excuse(r, tr.level[k]) {
			continue
		}
		found = append(found, finding{
			first: r, last: r, fault: method.Spike, beside: span{tr.rows[max(0, k-1)], tr.rows[min(len(tr.rows)-1, k+1)]}, evidence: surprise(z) + 2*surprise(tr.level[k]/tr.levelDeviation[k]), own: tr.ownJumps(k, k), size: math.Abs(tr.level[k]),
			doubtful: !tr.Common.Spikes && tr.skew() == sign && math.Abs(z) < beyondPeaks*bar,
		})
	}
	return found
}

// bursts finds two or three readings in a row that are all far out on one side, with a jump at either end. They hide
// each other from spikes, and are too ragged for an offset.
func (tr *track) bursts() (found []finding) {
	limit := spikeLimit * tr.Tail
	for first := 1; first < len(tr.rows); first++ {
		entry := tr.innovation(first) / tr.stepDeviation[first]
		if math.Abs(entry) < 2*limit {
			continue
		}
		sign, evidence := math.Copysign(1, entry), surprise(entry)
		for last := first; last < min(first+longestSpike, len(tr.rows)-1); last++ {
			if sign*tr.level[last] < max(tr.Size, limit*tr.levelDeviation[last]) {
				break
			}
			evidence += 2 * surprise(tr.level[last]/tr.levelDeviation[last])
			if last > first && math.Abs(entry) > 2*limit*tr.excuse(tr.rows[first], tr.level[first]) && -sign*tr.innovation(last+1) > 2*limit*tr.stepDeviation[last+1] && sign*tr.level[last+1] < sign*tr.level[last]/2 {
				found = append(found, finding{
					first: tr.rows[first], last: tr.rows[last], fault: method.Spike, evidence: evidence, own: tr.ownJumps(first, last), size: sign * tr.level[first],
				})
				break
			}
		}
	}
	return found
}

// ownJumps is how surprising the ends of a run are in the node's own readings. It tells which of two nodes that
// disagree is at fault.
func (tr *track) ownJumps(first, last int) (total float64) {
	for _, k := range []int{first, last + 1} {
		if k > 0 && k < len(tr.rows) {
			kept := decay(tr.Persistence, tr.table.between(tr.rows[k-1], tr.rows[k]))
			total += surprise((tr.values[k] - kept*tr.values[k-1]) / math.Sqrt(1-kept*kept))
		}
	}
	return total
}

// excuse is the factor on the limit for a reading that may be a real peak: because neighbours have an unusual peak of a
// like size about then, as gauges do in one storm, or because the node is given to peaks and too few can gainsay it.
func (tr *track) excuse(row int, size float64) float64 {
	const likeness, unusual = 4, 3 // factors on the size, and on the neighbour's roughness
	sign, peaks, observed := math.Copysign(1, size), 0, 0
	for _, j := range tr.Neighbours {
		c, s := &tr.table.columns[j], &tr.sensors[j]
		if !math.IsNaN(float64(c.values[row])) {
			observed++
		}
		at := func(r int) float64 { return sign * float64(c.filled[min(max(r, 0), tr.table.rows-1)]) }
		peak, least := max(at(row-1), at(row), at(row+1)), max(math.Abs(size)/likeness, unusual*s.Roughness)
		if tr.table.times != nil && peak > max(sign*s.Top, sign*s.Bottom) && peak-max(at(row-3), at(row+3)) > least {
			peaks++
		}
	}
	switch {
	case tr.skew() == sign && (peaks > 0 || observed < 3):
		return 3
	case peaks >= 2:
		return 1.5
	}
	return 1
}
