package boost

import (
	"context"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// binned holds each feature as the number of its thresholds that a value exceeds.
type binned struct {
	thresholds [][]float64
	codes      [][]uint8
}

// bin puts thresholds halfway between values, at quantiles that crowd towards the tails, where errors are largest.
func bin(ctx context.Context, x dense.Matrix) (binned, error) {
	const sampled = 2048 // rows, which leave several beyond the outermost quantile
	b := binned{make([][]float64, x.Cols), make([][]uint8, x.Cols)}
	return b, dense.Parallel(ctx, x.Cols, 20*bins*float64(x.Rows*x.Cols), func(f int) error {
		var sorted []float64
		for r := 0; r < x.Rows; r += 1 + x.Rows/sampled {
			sorted = append(sorted, x.At(r, f))
		}
		slices.Sort(sorted)
		for k := 1; k < bins; k++ {
			u := float64(k) / bins
			at := int(u * u * (3 - 2*u) * float64(len(sorted)))
			for at+1 < len(sorted) && sorted[at+1] == sorted[at] {
				at++
			}
			if at+1 < len(sorted) {
				b.thresholds[f] = append(b.thresholds[f], (sorted[at]+sorted[at+1])/2)
			}
		}
		b.thresholds[f] = slices.Compact(b.thresholds[f])
		b.codes[f] = make([]uint8, x.Rows)
		for r := range x.Rows {
			v, code := x.At(r, f), 0
			for _, threshold := range b.thresholds[f] {
				code += bit(v > threshold)
			}
			b.codes[f][r] = uint8(code)
		}
		return nil
	})
}

// bit compiles to no branch, which matters where the answer cannot be foreseen.
func bit(yes bool) int {
	if yes {
		return 1
	}
	return 0
}
