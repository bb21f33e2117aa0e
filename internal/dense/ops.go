package dense

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

// Borrow returns a contiguous scratch matrix whose contents are arbitrary.
func Borrow(rows, cols int) Matrix { return New(rows, cols) }

// Release gives borrowed matrices back. They must not be used afterwards. Releasing is optional.
func Release(...Matrix) {}

// Op says whether an operand of Gemm is transposed.
type Op bool

// The two forms of an operand.
const (
	Plain      Op = false
	Transposed Op = true
)

func (o Op) blas() blas.Transpose {
	if o {
		return blas.Trans
	}
	return blas.NoTrans
}

func general(m Matrix) blas64.General {
	m.Stride = max(m.Stride, 1)
	return blas64.General(m)
}

// Gemm sets dst to beta·dst + alpha·op(a)·op(b). With beta = 0, dst is not read.
func Gemm(dst Matrix, beta, alpha float64, a Matrix, opA Op, b Matrix, opB Op) {
	if a.Rows == 0 || a.Cols == 0 {
		for i := range dst.Rows {
			if beta == 0 {
				clear(dst.Row(i))
			}
			floats.Scale(beta, dst.Row(i))
		}
		return
	}
	blas64.Gemm(opA.blas(), opB.blas(), alpha, general(a), general(b), beta, general(dst))
}

// Mul sets dst to a·b.
func Mul(dst, a, b Matrix) { Gemm(dst, 0, 1, a, Plain, b, Plain) }

// MulT sets dst to a·b'.
func MulT(dst, a, b Matrix) { Gemm(dst, 0, 1, a, Plain, b, Transposed) }

// TMul sets dst to a'·b.
func TMul(dst, a, b Matrix) { Gemm(dst, 0, 1, a, Transposed, b, Plain) }

// Gram sets both triangles of dst to a'·a.
func Gram(dst, a Matrix) { TMul(dst, a, a) }

// MulVec sets dst to a·x.
func MulVec(dst []float64, a Matrix, x []float64) {
	for i := range a.Rows {
		dst[i] = Dot(a.Row(i), x)
	}
}

// TMulVec sets dst to a'·x.
func TMulVec(dst []float64, a Matrix, x []float64) {
	clear(dst)
	for i := range a.Rows {
		Axpy(dst, x[i], a.Row(i))
	}
}

// Dot returns x'y.
func Dot(x, y []float64) float64 { return floats.Dot(x, y) }

// Axpy adds alpha·x to dst.
func Axpy(dst []float64, alpha float64, x []float64) { floats.AddScaled(dst, alpha, x) }

// Scale sets dst to alpha·x. dst may be x.
func Scale(dst []float64, alpha float64, x []float64) { floats.ScaleTo(dst, alpha, x) }

// Exp sets dst[i] to exp(gain·x[i]). dst may be x.
func Exp(dst []float64, gain float64, x []float64) {
	for i, v := range x {
		dst[i] = math.Exp(gain * v)
	}
}

// AllFinite reports whether x holds neither NaN nor an infinity.
func AllFinite(x []float64) bool {
	for _, v := range x {
		if math.IsNaN(v - v) {
			return false
		}
	}
	return true
}

// SquaredDistances sets dst[i][j] to |a_i - b_j|², never negative. It expands the square, so centre the rows first.
func SquaredDistances(dst, a, b Matrix) {
	for i := range a.Rows {
		for j := range b.Rows {
			d := floats.Distance(a.Row(i), b.Row(j), 2)
			dst.Set(i, j, d*d)
		}
	}
}

// ErrNotPositiveDefinite reports a failed Cholesky factorisation.
var ErrNotPositiveDefinite = errors.New("matrix is not positive definite")

// Cholesky is a factorisation a = U'U with U upper triangular.
type Cholesky struct{ u Matrix }

func (c Cholesky) triangle() blas64.Triangular {
	return blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: c.u.Rows, Data: c.u.Data, Stride: max(c.u.Stride, 1)}
}

// Factorize factorises a in place, reading its upper triangle. The result uses a's storage.
func Factorize(a Matrix) (Cholesky, error) {
	if _, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: a.Rows, Data: a.Data, Stride: max(a.Stride, 1)}); !ok {
		return Cholesky{}, ErrNotPositiveDefinite
	}
	return Cholesky{a}, nil
}

// Forward overwrites b with U'⁻¹·b.
func (c Cholesky) Forward(b Matrix) { blas64.Trsm(blas.Left, blas.Trans, 1, c.triangle(), general(b)) }

// Backward overwrites b with U⁻¹·b.
func (c Cholesky) Backward(b Matrix) {
	blas64.Trsm(blas.Left, blas.NoTrans, 1, c.triangle(), general(b))
}

// Solve overwrites b with a⁻¹·b.
func (c Cholesky) Solve(b Matrix) {
	c.Forward(b)
	c.Backward(b)
}

// SolveVec overwrites b with a⁻¹·b.
func (c Cholesky) SolveVec(b []float64) { c.Solve(Wrap(len(b), 1, b)) }

// Inverse sets both triangles of dst to a⁻¹.
func (c Cholesky) Inverse(dst Matrix) {
	for i := range dst.Rows {
		clear(dst.Row(i))
	}
	dst.AddDiagonal(1)
	c.Solve(dst)
}

// LogDet returns the logarithm of a's determinant.
func (c Cholesky) LogDet() float64 {
	sum := 0.0
	for i := range c.u.Rows {
		sum += math.Log(c.u.At(i, i))
	}
	return 2 * sum
}

// SymEigen returns the ascending eigenvalues of the symmetric matrix a (both triangles filled), and
// orthonormal eigenvectors as the rows of a new matrix. It destroys a.
func SymEigen(ctx context.Context, a Matrix) ([]float64, Matrix, error) {
	if err := ctx.Err(); err != nil {
		return nil, Matrix{}, err
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(a.Sym(), true) {
		return nil, Matrix{}, errors.New("eigendecomposition did not converge")
	}
	var columns mat.Dense
	eigen.VectorsTo(&columns)
	return eigen.Values(nil), Of(columns.T()), nil
}

// Parallel calls work(i) for each i in [0, n), on several threads if the total cost, in floating-point
// operations, is worth it. It stops early at the first error or when ctx ends.
func Parallel(ctx context.Context, n int, _ float64, work func(i int) error) error {
	for i := range n {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := work(i); err != nil {
			return err
		}
	}
	return nil
}
