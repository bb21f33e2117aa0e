// Package sparse holds the compressed matrices and the factorisation that the solvers share.
package sparse

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
)

// Matrix stores its non-zero entries row by row: row i is Index and Value from Start[i] to Start[i+1].
type Matrix struct {
	Rows, Cols int
	Start      []int
	Index      []int32
	Value      []float64
}

// Zero returns a matrix with no entries.
func Zero(rows, cols int) Matrix {
	return Matrix{Rows: rows, Cols: cols, Start: make([]int, rows+1)}
}

// Collect builds a matrix from the entries that visit passes to add, in any order. It sums those that
// share a place.
func Collect(rows, cols int, visit func(add func(i, j int, v float64))) Matrix {
	type entry struct {
		column int
		value  float64
	}
	byRow := make([][]entry, rows)
	visit(func(i, j int, v float64) { byRow[i] = append(byRow[i], entry{j, v}) })
	m := Zero(0, cols)
	for _, row := range byRow {
		slices.SortStableFunc(row, func(a, b entry) int { return a.column - b.column })
		sum := 0.0
		for k, e := range row {
			sum += e.value
			if last := k+1 == len(row) || row[k+1].column != e.column; last && sum != 0 {
				m.Append(e.column, sum)
				sum = 0
			}
		}
		m.EndRow()
	}
	return m
}

// Of copies the non-zero entries of source.
func Of(source mat.Matrix) Matrix {
	if raw, ok := source.(mat.RawMatrixer); ok {
		return ofDense(dense.Matrix(raw.RawMatrix()))
	}
	if transposed, ok := source.(mat.Transpose); ok {
		m := Of(transposed.Matrix)
		return m.Transposed()
	}
	rows, cols := source.Dims()
	if entries, ok := source.(mat.NonZeroDoer); ok {
		return Collect(rows, cols, entries.DoNonZero)
	}
	below, above := rows, cols
	if banded, ok := source.(mat.Banded); ok {
		below, above = banded.Bandwidth()
	}
	m := Matrix{Cols: cols, Start: make([]int, 1, rows+1)}
	// Room for the whole of a small matrix saves it from growing.
	room := min(rows*cols, 1024)
	m.Index, m.Value = make([]int32, 0, room), make([]float64, 0, room)
	for i := range rows {
		for j := max(0, i-below); j < min(cols, i+above+1); j++ {
			if v := source.At(i, j); v != 0 {
				m.Append(j, v)
			}
		}
		m.EndRow()
	}
	return m
}

func ofDense(source dense.Matrix) Matrix {
	m := Zero(source.Rows, source.Cols)
	count := 0
	for i := range m.Rows {
		for _, v := range source.Row(i) {
			if v != 0 {
				count++
			}
		}
		m.Start[i+1] = count
	}
	index, value := make([]int32, count), make([]float64, count)
	count = 0
	for i := range m.Rows {
		for j, v := range source.Row(i) {
			if v != 0 {
				index[count], value[count] = int32(j), v
				count++
			}
		}
	}
	m.Index, m.Value = index, value
	return m
}

// Append adds an entry to the row being built.
func (m *Matrix) Append(column int, value float64) {
	m.Index, m.Value = append(m.Index, int32(column)), append(m.Value, value)
}

// EndRow completes the row being built.
func (m *Matrix) EndRow() {
	m.Start = append(m.Start, len(m.Index))
	m.Rows++
}

// Row returns the columns and values of row i, sharing storage.
func (m *Matrix) Row(i int) ([]int32, []float64) {
	if m.isView() {
		return m.Index, m.Value[i*m.Cols:][:m.Cols]
	}
	from, to := m.Start[i], m.Start[i+1]
	return m.Index[from:to], m.Value[from:to]
}

// At returns the value in row i and column j. The row's columns must be in order.
func (m *Matrix) At(i, j int) float64 {
	index, value := m.Row(i)
	if k, ok := slices.BinarySearch(index, int32(j)); ok {
		return value[k]
	}
	return 0
}

// Rows shorter than this are faster in a plain loop than through a vector kernel.
const kernelLength = 16

// Dot returns the product of x with a sparse vector whose indices ascend.
func Dot(index []int32, value, x []float64) float64 {
	if n := len(index); n >= kernelLength && int(index[n-1]-index[0]) == n-1 {
		return dense.Dot(value, x[index[0]:][:n])
	}
	sum := 0.0
	value = value[:len(index)]
	for k, j := range index {
		sum += value[k] * x[j]
	}
	return sum
}

// Axpy adds to dst alpha times a sparse vector whose indices ascend.
func Axpy(dst []float64, alpha float64, index []int32, value []float64) {
	if n := len(index); n >= kernelLength && int(index[n-1]-index[0]) == n-1 {
		dense.Axpy(dst[index[0]:][:n], alpha, value)
		return
	}
	value = value[:len(index)]
	for k, j := range index {
		dst[j] += alpha * value[k]
	}
}

// MulVec sets dst to m·x.
func (m *Matrix) MulVec(dst, x []float64) {
	done := 0
	if m.isView() {
		done = m.mulFours(dst, x)
	}
	for i := done; i < m.Rows; i++ {
		index, value := m.Row(i)
		if len(index) >= kernelLength {
			dst[i] = Dot(index, value, x)
			continue
		}
		sum := 0.0
		for k, j := range index {
			sum += value[k] * x[j]
		}
		dst[i] = sum
	}
}

// AddTMulVec adds alpha·m'·y to dst.
func (m *Matrix) AddTMulVec(dst []float64, alpha float64, y []float64) {
	for i, v := range y {
		if v != 0 {
			index, value := m.Row(i)
			Axpy(dst, alpha*v, index, value)
		}
	}
}

// RowProduct returns the product of row i with x, and the sum of the magnitudes of its terms.
func (m *Matrix) RowProduct(i int, x []float64) (sum, magnitude float64) {
	index, value := m.Row(i)
	for k, j := range index {
		term := value[k] * x[j]
		sum += term
		magnitude += math.Abs(term)
	}
	return sum, magnitude
}

// Scaled returns diag(left)·m·diag(right), which shares m's pattern.
func (m *Matrix) Scaled(left, right []float64) Matrix {
	out := *m
	out.Value = make([]float64, len(m.Value))
	for i := range m.Rows {
		for k := m.Start[i]; k < m.Start[i+1]; k++ {
			out.Value[k] = left[i] * m.Value[k] * right[m.Index[k]]
		}
	}
	return out
}

// Transposed returns m', with each row's columns in order.
func (m *Matrix) Transposed() Matrix {
	out := Zero(m.Cols, m.Rows)
	out.Index, out.Value = make([]int32, len(m.Index)), make([]float64, len(m.Index))
	for _, j := range m.Index {
		out.Start[j+1]++
	}
	for j := range m.Cols {
		out.Start[j+1] += out.Start[j]
	}
	next := slices.Clone(out.Start)
	for i := range m.Rows {
		index, value := m.Row(i)
		for k, j := range index {
			out.Index[next[j]], out.Value[next[j]] = int32(i), value[k]
			next[j]++
		}
	}
	return out
}
