package tablefile

import (
	"io"
	"strconv"

	"gonum.org/v1/gonum/mat"
)

// ArrayRows presents a matrix as the rows of a table.
func ArrayRows(m mat.Matrix) func() (Row, error) {
	rows, columns := m.Dims()
	r := Row{Cells: make([]string, columns), Size: 8 * columns}
	return func() (Row, error) {
		if r.Line == rows {
			return Row{}, io.EOF
		}
		for c := range r.Cells {
			r.Cells[c] = strconv.FormatFloat(m.At(r.Line, c), 'f', -1, 64)
		}
		r.Line++
		return r, nil
	}
}
