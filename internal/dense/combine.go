package dense

import "gonum.org/v1/gonum/mat"

// AddScaled adds alpha·src to dst.
func AddScaled(dst Matrix, alpha float64, src Matrix) {
	for i := range src.Rows {
		Axpy(dst.Row(i), alpha, src.Row(i))
	}
}

// Scaled returns alpha·m in a new matrix.
func (m Matrix) Scaled(alpha float64) Matrix {
	out := New(m.Rows, m.Cols)
	AddScaled(out, alpha, m)
	return out
}

// AddOuter adds alpha·x·y' to dst.
func AddOuter(dst Matrix, alpha float64, x, y []float64) {
	for i, v := range x {
		Axpy(dst.Row(i), alpha*v, y)
	}
}

// OfSymmetric is Of for a matrix that may store one triangle: it returns a new matrix with both.
func OfSymmetric(m mat.Symmetric) Matrix {
	raw, ok := m.(*mat.SymDense)
	if !ok || raw == nil {
		return Of(m).Clone()
	}
	upper := raw.RawSymmetric()
	out := New(upper.N, upper.N)
	Transpose(out, Matrix{Rows: upper.N, Cols: upper.N, Stride: upper.Stride, Data: upper.Data})
	for i := range upper.N {
		copy(out.Row(i)[i:], upper.Data[i*upper.Stride+i:])
	}
	return out
}
