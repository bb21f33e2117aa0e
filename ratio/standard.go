package ratio

import (
	"math"

	"github.com/graft-gsp/graft/internal/dense"
)

// standardiser centres and scales each column, and drops those that are constant across both samples.
type standardiser struct {
	columns      []int
	origin, unit []float64
}

// newStandardiser gives the two samples together a mean of 0 and a variance of 1.
func newStandardiser(data pair) standardiser {
	historical, current := columnMeans(data.historical), columnMeans(data.current)
	rows := float64(data.historical.Rows + data.current.Rows)
	origin, peak, squares := historical, make([]float64, len(current)), make([]float64, len(current))
	for j := range origin {
		origin[j] += (current[j] - historical[j]) * (float64(data.current.Rows) / rows)
	}
	for _, m := range []dense.Matrix{data.historical, data.current} {
		for i := range m.Rows {
			for j, v := range m.Row(i) {
				// Squares are summed relative to the largest so far, so that none overflows or underflows.
				if v = math.Abs(v - origin[j]); v > peak[j] {
					squares[j], peak[j] = 1+squares[j]*(peak[j]/v)*(peak[j]/v), v
				} else if v > 0 {
					squares[j] += (v / peak[j]) * (v / peak[j])
				}
			}
		}
	}
	var s standardiser
	for j := range origin {
		// A column that varies only by rounding is constant.
		if peak[j] > 1e-14*math.Abs(origin[j]) {
			s.columns, s.origin = append(s.columns, j), append(s.origin, origin[j])
			s.unit = append(s.unit, peak[j]*math.Sqrt(squares[j]/rows))
		}
	}
	return s
}

func (s standardiser) count() int { return len(s.columns) }

// fill sets the leading columns of dst.
func (s standardiser) fill(dst, rows dense.Matrix) {
	for i := range rows.Rows {
		out, row := dst.Row(i), rows.Row(i)
		for k, j := range s.columns {
			out[k] = bounded((row[j] - s.origin[k]) / s.unit[k])
		}
	}
}

// farthest limits a standardised value to where its square cannot overflow.
const farthest = 1e120

func bounded(v float64) float64 {
	if math.Abs(v) > farthest {
		return math.Copysign(farthest, v)
	}
	return v
}
