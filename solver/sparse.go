package solver

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/solver/internal/sparse"
)

// Entry is a value of a sparse matrix, and its place.
type Entry struct {
	Row, Col int
	Value    float64
}

// Sparse is an immutable mat.Matrix that stores only its non-zero entries, for a Problem's A.
type Sparse struct{ rows sparse.Matrix }

// NewSparse takes the entries in any order, and adds up those that share a place.
func NewSparse(rows, cols int, entries []Entry) (*Sparse, error) {
	if rows < 0 || cols < 0 || max(rows, cols) > math.MaxInt32 {
		return nil, fmt.Errorf("%w: a matrix cannot be %d by %d", ErrInvalidProblem, rows, cols)
	}
	for k, e := range entries {
		if e.Row < 0 || e.Row >= rows || e.Col < 0 || e.Col >= cols {
			return nil, fmt.Errorf("%w: entry %d is at [%d, %d], outside a %d by %d matrix", ErrInvalidProblem, k, e.Row, e.Col, rows, cols)
		}
	}
	return &Sparse{sparse.Collect(rows, cols, func(add func(i, j int, v float64)) {
		for _, e := range entries {
			add(e.Row, e.Col, e.Value)
		}
	})}, nil
}

// Dims implements mat.Matrix.
func (s *Sparse) Dims() (rows, cols int) { return s.rows.Rows, s.rows.Cols }

// At implements mat.Matrix, and so panics outside the matrix.
func (s *Sparse) At(i, j int) float64 {
	if i < 0 || i >= s.rows.Rows || j < 0 || j >= s.rows.Cols {
		panic(mat.ErrIndexOutOfRange)
	}
	return s.rows.At(i, j)
}

// T implements mat.Matrix.
func (s *Sparse) T() mat.Matrix { return mat.Transpose{Matrix: s} }

// DoNonZero implements mat.NonZeroDoer. It visits the entries row by row.
func (s *Sparse) DoNonZero(visit func(i, j int, v float64)) {
	for i := range s.rows.Rows {
		index, value := s.rows.Row(i)
		for k, j := range index {
			visit(i, int(j), value[k])
		}
	}
}

// SparseSymmetric is a Sparse that is a mat.Symmetric, for a Problem's P.
type SparseSymmetric struct{ Sparse }

// NewSparseSymmetric takes the entries of either triangle, which it mirrors, or of both, which must agree.
func NewSparseSymmetric(n int, entries []Entry) (*SparseSymmetric, error) {
	above := slices.ContainsFunc(entries, func(e Entry) bool { return e.Row < e.Col })
	below := slices.ContainsFunc(entries, func(e Entry) bool { return e.Row > e.Col })
	whole := slices.Clip(entries)
	for _, e := range entries {
		if above != below && e.Row != e.Col {
			whole = append(whole, Entry{e.Col, e.Row, e.Value})
		}
	}
	s, err := NewSparse(n, n, whole)
	if err != nil {
		return nil, err
	}
	if err := checkSymmetric(&s.rows); err != nil {
		return nil, err
	}
	return &SparseSymmetric{*s}, nil
}

// SymmetricDim implements mat.Symmetric.
func (s *SparseSymmetric) SymmetricDim() int { return s.rows.Rows }

// T implements mat.Matrix.
func (s *SparseSymmetric) T() mat.Matrix { return s }
