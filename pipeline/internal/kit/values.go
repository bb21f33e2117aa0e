package kit

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/conformance"
)

// Tolerance allows for sums taken in another order, and for the residual of an iterative solver.
const Tolerance = 1e-6

// Agree reports whether a and b are equal within Tolerance.
func Agree(a, b mat.Matrix) bool { return mat.EqualApprox(a, b, Tolerance) }

// Complete returns a fault unless m has that size and only finite values.
func Complete(what string, m *mat.Dense, rows, columns int) error {
	if m == nil {
		return fmt.Errorf("%s is nil", what)
	}
	if r, c := m.Dims(); r != rows || c != columns {
		return fmt.Errorf("%s is %d by %d, not %d by %d", what, r, c, rows, columns)
	}
	for k, v := range Values(m) {
		if math.IsNaN(v - v) {
			return fmt.Errorf("%s is %v in row %d, column %d", what, v, k/columns+1, k%columns+1)
		}
	}
	return nil
}

// Values returns the entries of the matrices, row by row. A nil matrix has none.
func Values(matrices ...mat.Matrix) []float64 { return conformance.Values(matrices...) }
