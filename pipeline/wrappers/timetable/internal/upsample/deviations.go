package upsample

import (
	"math"

	"github.com/graft-gsp/graft/internal/dense"
)

// localShare is how far the variance in a short gap follows the changes around it: series have calm and stormy spells.
const localShare = 0.7

// deviations turns kriging's variances into standard deviations in the columns' units, in place. A gap that is
// longer than usual may hide what the known rows never show, as a night does, so its variance is at least that of a
// Brownian bridge that changes as fast as the column does across such gaps.
func deviations(variance, known dense.Matrix, times []int, units []float64) dense.Matrix {
	n, last, step := known.Cols, len(times)-1, usualStep(times)
	rates := dense.New(last, n) // each squared change over its duration
	usual, across, long := make([]float64, n), make([]float64, n), 0.0
	for i := range last {
		row, duration := rates.Row(i), times[i+1]-times[i]
		for j := range row {
			d := known.At(i+1, j) - known.At(i, j)
			row[j] = d * d / float64(duration)
		}
		dense.Axpy(usual, 1/float64(last), row)
		if duration > 2*step {
			dense.Axpy(across, 1, row)
			long++
		}
	}
	for i := range last {
		from, to := times[i], times[i+1]
		near := rates.Slice(max(i-1, 0), min(i+2, last), 0, n)
		for j := range n {
			gain, rate := 1.0, 0.0
			if to-from > 2*step {
				rate = across[j] / long
			} else if usual[j] > 0 {
				gain = 1 - localShare
				for k := range near.Rows {
					gain += localShare * near.At(k, j) / (usual[j] * float64(near.Rows))
				}
			}
			for t := from + 1; t < to; t++ {
				variance.Set(t, j, max(gain*variance.At(t, j), rate*float64(t-from)*float64(to-t)/float64(to-from)))
			}
		}
	}
	for t := range variance.Rows {
		row := variance.Row(t)
		for j, v := range row {
			if last == 0 && t != times[0] { // one row says nothing of how the values change
				v = 1
			}
			row[j] = units[j] * math.Sqrt(v)
		}
	}
	return variance
}
