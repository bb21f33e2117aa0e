package sparse

import (
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
)

// View is like Of, but shares the storage of a narrow dense matrix, zeros and all: compressing one can
// take as long as solving its problem. A view has no Start, and one Index for all rows. It must be
// Compressed before it is scaled, transposed or factorised.
func View(source mat.Matrix) Matrix {
	if raw, ok := source.(mat.RawMatrixer); ok {
		if g := raw.RawMatrix(); g.Cols <= kernelLength && g.Stride == g.Cols {
			index := make([]int32, g.Cols)
			for j := range index {
				index[j] = int32(j)
			}
			return Matrix{Rows: g.Rows, Cols: g.Cols, Index: index, Value: g.Data[:g.Rows*g.Cols]}
		}
	}
	return Of(source)
}

func (m *Matrix) isView() bool { return m.Start == nil }

// Compressed returns m without the zeros of a view.
func (m *Matrix) Compressed() Matrix {
	if m.isView() {
		return ofDense(dense.Wrap(m.Rows, m.Cols, m.Value))
	}
	return *m
}

// mulFours sets the head of dst to a view times x, and returns its length. Taking four rows at a time
// hides the latency of their short sums.
func (m *Matrix) mulFours(dst, x []float64) (done int) {
	n, values := m.Cols, m.Value
	x = x[:n]
	for ; done+4 <= m.Rows; done, values = done+4, values[4*n:] {
		a, b, c, d := values[:n], values[n:][:n], values[2*n:][:n], values[3*n:][:n]
		var sumA, sumB, sumC, sumD float64
		for j, v := range x {
			sumA += a[j] * v
			sumB += b[j] * v
			sumC += c[j] * v
			sumD += d[j] * v
		}
		out := dst[done:][:4]
		out[0], out[1], out[2], out[3] = sumA, sumB, sumC, sumD
	}
	return done
}
