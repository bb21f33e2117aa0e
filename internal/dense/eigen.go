package dense

import (
	"context"
	"errors"
	"math"
)

// Failures of SymEigen.
var (
	ErrNotFinite    = errors.New("matrix or its eigenvalues are not finite")
	ErrNotConverged = errors.New("eigendecomposition did not converge")
)

const (
	epsilon = 0x1p-52
	// negligible is what counts as zero beside a matrix scaled to one. Its fourth power does not underflow.
	negligible = 1e-40
)

// SymEigen returns the ascending eigenvalues of the symmetric matrix a, whose upper triangle it reads, and
// orthonormal eigenvectors as the rows of a new matrix. It destroys a, and borrows two more of that size.
func SymEigen(ctx context.Context, a Matrix) ([]float64, Matrix, error) {
	n := a.Rows
	if err := ctx.Err(); err != nil || n == 0 {
		return nil, Matrix{}, err
	}
	a.require(n, n)
	unit, ok := normalise(a)
	if !ok {
		return nil, Matrix{}, ErrNotFinite
	}
	reduced, err := tridiagonalise(ctx, a)
	if err != nil {
		return nil, Matrix{}, err
	}
	values, vectors, err := tridiagonalEigen(ctx, reduced.diagonal, reduced.beside)
	if err != nil {
		return nil, Matrix{}, err
	}
	if err := reduced.restore(ctx, vectors); err != nil {
		return nil, Matrix{}, err
	}
	if Scale(values, unit, values); !AllFinite(values) {
		return nil, Matrix{}, ErrNotFinite
	}
	return values, vectors, nil
}

// Eigenvalue returns the one of rank k, from zero, of the symmetric matrix a, whose upper triangle it reads and destroys.
// It bisects on the count of eigenvalues below a point, in a quarter of SymEigen's time.
func Eigenvalue(ctx context.Context, a Matrix, k int) (float64, error) {
	a.require(a.Rows, a.Rows)
	unit, ok := normalise(a)
	if !ok {
		return 0, ErrNotFinite
	}
	reduced, err := tridiagonalise(ctx, a)
	if err != nil {
		return 0, err
	}
	// No entry was above one, which bounds the eigenvalues by the order.
	low, high := -2*float64(a.Rows), 2*float64(a.Rows)
	for high-low > 2*epsilon*max(high, -low, epsilon) {
		if middle := (low + high) / 2; reduced.countBelow(middle) > k {
			high = middle
		} else {
			low = middle
		}
	}
	return unit * (low + high) / 2, nil
}

// countBelow counts the negative pivots of T - x·I, which by Sylvester's law of inertia are its eigenvalues below x.
func (r reduction) countBelow(x float64) (count int) {
	eliminated := 0.0
	for i, diagonal := range r.diagonal {
		pivot := diagonal - x - eliminated
		if math.Abs(pivot) < negligible {
			pivot = -negligible
		}
		if eliminated = r.beside[i] * r.beside[i] / pivot; pivot < 0 {
			count++
		}
	}
	return count
}

// normalise divides the upper triangle of a by a power of two near its largest value, so that no square
// overflows and fixed thresholds apply. It returns that power, and whether the triangle is finite.
func normalise(a Matrix) (unit float64, finite bool) {
	var largest uint64 // magnitudes order as their bits do, with infinity and NaN on top
	for i := range a.Rows {
		for _, v := range a.Row(i)[i:] {
			largest = max(largest, math.Float64bits(v)<<1)
		}
	}
	peak := math.Float64frombits(largest >> 1)
	if !(peak <= math.MaxFloat64) {
		return 0, false
	}
	_, exponent := math.Frexp(peak)
	unit = math.Ldexp(1, min(max(exponent, -1020), 1020))
	for i := range a.Rows {
		Scale(a.Row(i)[i:], 1/unit, a.Row(i)[i:])
	}
	return unit, true
}
