package ratio

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// median returns the median of values, and leaves them as they are.
//
// A small sample brackets the median, and only what lies in the bracket is searched further (Floyd and Rivest,
// "Expected time bounds for selection", 1975). If the bracket misses or keeps everything, sorting finishes the job.
func median(values []float64) float64 {
	const sampleSize, reach = 255, 28 // the median's rank in the sample has a deviation of 8, and the reach is 3.5 of those
	scratch := dense.Borrow(2, len(values))
	defer dense.Release(scratch)
	lower, upper := (len(values)-1)/2, len(values)/2
	for round := 0; len(values) > 4*sampleSize; round++ {
		var sample [sampleSize]float64
		for i := range sample {
			// Steps of the golden ratio share no period with a matrix's rows.
			_, position := math.Modf(float64(i) * math.Phi)
			sample[i] = values[int(position*float64(len(values)))]
		}
		slices.Sort(sample[:])
		rank := int(float64(lower) / float64(len(values)) * sampleSize)
		kept, below := between(scratch.Row(round%2), values, sample[max(rank-reach, 0)], sample[min(rank+reach, sampleSize-1)])
		if below > lower || below+len(kept) <= upper || len(kept) == len(values) {
			break
		}
		values, lower, upper = kept, lower-below, upper-below
	}
	sorted := scratch.Data[:copy(scratch.Data, values)]
	slices.Sort(sorted)
	return (sorted[lower] + sorted[upper]) / 2
}

// between copies to dst the values from low to high, and counts those below. It compiles to no branch on a value.
func between(dst, values []float64, low, high float64) (kept []float64, below int) {
	count := 0
	for _, v := range values {
		dst[count] = v
		under, within := 0, 0
		if v < low {
			under = 1
		}
		if v <= high {
			within = 1
		}
		below, count = below+under, count+within-under
	}
	return dst[:count], below
}
