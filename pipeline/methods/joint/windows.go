package joint

import (
	"context"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
)

// inWindows fills half-overlapping windows of rows, each by a spectrum of its own, and fades from one to the next.
// That follows a dependence that changes with the season.
func inWindows(ctx context.Context, values dense.Matrix, settings options) (dense.Matrix, error) {
	size, n := settings.Window, values.Cols
	count := 2 + (2*(values.Rows-size)-1)/size
	first := func(k int) int { return k * (values.Rows - size) / (count - 1) }
	answers := make([]dense.Matrix, count)
	err := dense.Parallel(ctx, count, 1e3*float64(count*size*n), func(k int) (err error) {
		own := settings
		own.Start, own.Seed = settings.Start.Slice(first(k), first(k)+size, 0, n), settings.Seed+uint64(k)
		answers[k], err = fillWhole(ctx, withoutOutages(values.Slice(first(k), first(k)+size, 0, n), own.Start), own)
		return err
	})
	if err != nil {
		return dense.Matrix{}, err
	}
	filled, total := values.Clone(), make([]float64, values.Rows)
	for k, answer := range answers {
		for t := range size {
			r, weight := first(k)+t, float64(min(t+1, size-t))
			total[r] += weight
			row := filled.Row(r)
			for j, v := range answer.Row(t) {
				if math.IsNaN(row[j]) {
					row[j] = v
				}
				row[j] += weight / total[r] * (v - row[j])
			}
		}
	}
	return filled, nil
}

// withoutOutages returns a copy of a window with the first guess at the nodes that it has too few values to learn from.
func withoutOutages(window, start dense.Matrix) dense.Matrix {
	const leastShare = 0.1
	window = window.Clone()
	for j, count := range nodestats.Measure(window).Count {
		for t := 0; t < window.Rows && count < leastShare*float64(window.Rows); t++ {
			if math.IsNaN(window.At(t, j)) {
				window.Set(t, j, start.At(t, j))
			}
		}
	}
	return window
}
