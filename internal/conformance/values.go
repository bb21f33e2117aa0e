package conformance

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
)

// Values returns the entries of the matrices, row by row. A nil matrix has none.
func Values(matrices ...mat.Matrix) []float64 {
	var values []float64
	for _, m := range matrices {
		opened := dense.Of(m)
		for r := range opened.Rows {
			values = append(values, opened.Row(r)...)
		}
	}
	return values
}

// Rows returns the storage of each row of the matrices. A nil matrix has none.
func Rows(matrices ...*mat.Dense) [][]float64 {
	var rows [][]float64
	for _, m := range matrices {
		for r := 0; m != nil && r < m.RawMatrix().Rows; r++ {
			rows = append(rows, m.RawRowView(r))
		}
	}
	return rows
}

// Watch returns a function that reports whether read still gives what it gives now.
func Watch(read func() []float64) (unchanged func() bool) {
	before := slices.Clone(read())
	return func() bool { return floats.Same(read(), before) }
}

// Overwrite fills the slices with arbitrary finite values.
func Overwrite(rows ...[]float64) {
	for r, row := range rows {
		for i := range row {
			row[i] = float64((r + i) % 5)
		}
	}
}

// Storages returns functions that copy a matrix into a view whose stride exceeds its width, and into a transpose.
func Storages() []func(mat.Matrix) mat.Matrix {
	return []func(mat.Matrix) mat.Matrix{
		func(m mat.Matrix) mat.Matrix {
			rows, columns := m.Dims()
			around := mat.NewDense(rows+1, columns+3, slices.Repeat([]float64{7}, (rows+1)*(columns+3)))
			view := around.Slice(1, rows+1, 2, columns+2).(*mat.Dense)
			view.Copy(m)
			return view
		},
		func(m mat.Matrix) mat.Matrix { return mat.DenseCopyOf(m.T()).T() },
	}
}
