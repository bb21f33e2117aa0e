// Package dense holds vector kernels and the dense linear algebra built on them.
//
// Every function is safe for concurrent use, and its result does not depend on the number of threads.
// Outputs come first and may not overlap inputs unless a function says so. Shapes are the caller's
// responsibility: public packages validate them before they come here.
package dense

//go:generate go run -C asmgen .

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/memory"
)

// Matrix is a row-major view of float64 values. Either dimension may be zero.
type Matrix struct {
	Rows, Cols int
	Data       []float64
	Stride     int
}

// New returns a zeroed matrix.
func New(rows, cols int) Matrix {
	return Wrap(rows, cols, memory.Make[float64](rows*cols))
}

// Wrap views data as a contiguous matrix.
func Wrap(rows, cols int, data []float64) Matrix {
	return Matrix{Rows: rows, Cols: cols, Stride: cols, Data: data[:rows*cols]}
}

// Of returns m's values, sharing its storage where it can: treat the result as read-only.
// A nil matrix, typed or not, has no rows.
func Of(m mat.Matrix) Matrix {
	if IsNil(m) {
		return Matrix{}
	}
	if raw, ok := m.(mat.RawMatrixer); ok {
		return Matrix(raw.RawMatrix())
	}
	out := New(m.Dims())
	for i := range out.Rows {
		row := out.Row(i)
		for j := range row {
			row[j] = m.At(i, j)
		}
	}
	return out
}

// IsNil reports whether m is nil or a nil pointer to one of gonum's usual matrices.
func IsNil(m mat.Matrix) bool {
	switch m := m.(type) {
	case *mat.Dense:
		return m == nil
	case *mat.SymDense:
		return m == nil
	case *mat.VecDense:
		return m == nil
	case *mat.DiagDense:
		return m == nil
	}
	return m == nil
}

// Dense returns a gonum matrix that shares m's storage.
func (m Matrix) Dense() *mat.Dense {
	var d mat.Dense
	if m.Rows > 0 && m.Cols > 0 {
		d.SetRawMatrix(blas64.General(m))
	}
	return &d
}

// Sym returns a symmetric gonum matrix that shares the upper triangle of the square matrix m.
func (m Matrix) Sym() *mat.SymDense {
	if m.Rows == 0 {
		return &mat.SymDense{}
	}
	if m.Stride != m.Cols {
		m = m.Clone()
	}
	return mat.NewSymDense(m.Rows, m.Data[:m.Rows*m.Cols])
}

// Row returns row i, sharing storage.
func (m Matrix) Row(i int) []float64 {
	if m.Cols == 0 {
		return nil
	}
	return m.Data[i*m.Stride : i*m.Stride+m.Cols]
}

// At returns the value in row i and column j.
func (m Matrix) At(i, j int) float64 { return m.Data[i*m.Stride+j] }

// Set stores v in row i and column j.
func (m Matrix) Set(i, j int, v float64) { m.Data[i*m.Stride+j] = v }

// Slice views rows [i0, i1) and columns [j0, j1).
func (m Matrix) Slice(i0, i1, j0, j1 int) Matrix {
	if i0 == i1 || j0 == j1 {
		return Matrix{Rows: i1 - i0, Cols: j1 - j0, Stride: j1 - j0}
	}
	return Matrix{Rows: i1 - i0, Cols: j1 - j0, Stride: m.Stride, Data: m.Data[i0*m.Stride+j0 : (i1-1)*m.Stride+j1]}
}

// Clone returns a contiguous copy.
func (m Matrix) Clone() Matrix {
	out := New(m.Rows, m.Cols)
	Copy(out, m)
	return out
}

// Copy sets dst to src.
func Copy(dst, src Matrix) {
	for i := range src.Rows {
		copy(dst.Row(i), src.Row(i))
	}
}

// Transpose sets dst to src'.
func Transpose(dst, src Matrix) {
	dst.require(src.Cols, src.Rows)
	src.require(src.Rows, src.Cols)
	const band = 128 // rows of dst that stay in the cache while their lines fill
	rows, cols := src.Rows&^3, src.Cols&^3
	for j := 0; j < cols; j += band {
		for i := 0; i < rows; i += 4 {
			transposeFour(dst.Data[j*dst.Stride+i:], dst.Stride, src.Data[i*src.Stride+j:], src.Stride, min(band, cols-j))
		}
	}
	for i := rows; i < src.Rows; i++ {
		for j, v := range src.Row(i)[:cols] {
			dst.Data[j*dst.Stride+i] = v
		}
	}
	for j := cols; j < src.Cols; j++ {
		out := dst.Row(j)
		for i := range src.Rows {
			out[i] = src.Data[i*src.Stride+j]
		}
	}
}

// Mirror copies the upper triangle of the square matrix m over the lower one.
func (m Matrix) Mirror() {
	if m.Rows > 8 {
		half := (m.Rows/2 + 3) &^ 3
		m.Slice(0, half, 0, half).Mirror()
		Transpose(m.Slice(half, m.Rows, 0, half), m.Slice(0, half, half, m.Rows))
		m.Slice(half, m.Rows, half, m.Rows).Mirror()
		return
	}
	for i := range m.Rows {
		for j := range i {
			m.Data[i*m.Stride+j] = m.Data[j*m.Stride+i]
		}
	}
}

// require panics unless m holds at least that many rows and columns. It stands in for the bounds checks
// that assembly lacks, and failing it is a bug in the caller.
func (m Matrix) require(rows, cols int) {
	if rows > 0 && cols > 0 && (m.Rows < rows || m.Cols < cols || m.Stride < cols || len(m.Data) < (rows-1)*m.Stride+cols) {
		panic("dense: matrix is too small for the operation")
	}
}

// Gather sets dst to the listed rows and columns of src. A nil list takes as many as dst has, in order.
func Gather(dst, src Matrix, rows, cols []int) {
	for i := range dst.Rows {
		from := i
		if rows != nil {
			from = rows[i]
		}
		out, in := dst.Row(i), src.Row(from)
		if cols == nil {
			copy(out, in)
			continue
		}
		pick(out, in, cols)
	}
}

// GatherUpper sets the upper triangle of dst to the listed rows and columns of src, and the rest to zero.
func GatherUpper(dst, src Matrix, places []int) {
	for i, from := range places {
		out := dst.Row(i)
		clear(out[:i])
		pick(out[i:], src.Row(from), places[i:])
	}
}

// pick is kept out of line, where its loop has the registers to itself.
//
//go:noinline
func pick(out, in []float64, places []int) {
	out = out[:len(places)]
	j := 0
	for ; j+4 <= len(places); j += 4 {
		to, from := (*[4]float64)(out[j:j+4]), (*[4]int)(places[j:j+4])
		to[0], to[1], to[2], to[3] = in[from[0]], in[from[1]], in[from[2]], in[from[3]]
	}
	for ; j < len(places); j++ {
		out[j] = in[places[j]]
	}
}

// AddDiagonal adds v to every diagonal entry of the square matrix m.
func (m Matrix) AddDiagonal(v float64) {
	for i := range m.Rows {
		m.Data[i*m.Stride+i] += v
	}
}
