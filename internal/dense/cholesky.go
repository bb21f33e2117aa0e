package dense

import (
	"errors"
	"math"
)

// ErrNotPositiveDefinite reports a failed Cholesky factorisation.
var ErrNotPositiveDefinite = errors.New("matrix is not positive definite")

// directSize is the order up to which triangular work goes strip by strip. Larger problems are halved, which
// leaves most of their work to Gemm.
const directSize = 24 * stripRows

// halve returns where to split a triangular problem of order n: at whole strips and whole cache lines.
func halve(n int) int { return (n/2 + 23) / 24 * 24 }

// Cholesky is a factorisation a = U'U with U upper triangular.
type Cholesky struct{ u Matrix }

// Factorize factorises a in place, reading its upper triangle and overwriting both. The result uses a's storage.
func Factorize(a Matrix) (Cholesky, error) {
	a.require(a.Rows, a.Rows)
	if !factorize(a) {
		return Cholesky{}, ErrNotPositiveDefinite
	}
	return Cholesky{a}, nil
}

func factorize(a Matrix) bool {
	n := a.Rows
	if n <= directSize {
		return factorizeStrips(a)
	}
	half := halve(n)
	head, side, rest := a.Slice(0, half, 0, half), a.Slice(0, half, half, n), a.Slice(half, n, half, n)
	if !factorize(head) {
		return false
	}
	Cholesky{head}.Forward(side)
	GemmUpper(rest, 1, -1, side, Transposed, side, Plain)
	return factorize(rest)
}

// factorizeStrips finishes one strip of U at a time, from the rows above it.
func factorizeStrips(a Matrix) bool {
	n, stride := a.Rows, a.Stride
	s := strip{aRow: 1, aStep: stride, bStep: stride, bPanel: active.panel(), cRow: stride, alpha: -1, beta: 1}
	var t triangle
	for i := 0; i < n; i += stripRows {
		rows, corner := min(stripRows, n-i), a.Data[i*stride+i:]
		if i > 0 {
			s.a, s.b, s.c = a.Data[i:], a.Data[i:], corner
			s.rows, s.cols, s.depth = rows, n-i, i
			multiplyStrip(&s)
		}
		if !t.factorize(corner, stride, rows) {
			return false
		}
		if rest := n - i - rows; rest > 0 {
			solveStrip(corner, rows, stride, rest, &t)
		}
	}
	return true
}

// factorize factorises a small block in place and sets t to the transpose of its factor.
func (t *triangle) factorize(a []float64, stride, n int) bool {
	for i := range n {
		row, above := a[i*stride:][:n], t[i][:i]
		pivot := row[i]
		for _, v := range above {
			pivot -= v * v
		}
		if !(pivot > 0 && pivot <= math.MaxFloat64) {
			return false
		}
		row[i] = math.Sqrt(pivot)
		inverse := 1 / row[i]
		t[i][i] = inverse
		for j := i + 1; j < n; j++ {
			sum, other := row[j], &t[j]
			for k, v := range above {
				sum -= v * other[k]
			}
			sum *= inverse
			row[j], other[i] = sum, sum
		}
	}
	return true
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
	n := c.u.Rows
	if n == 0 {
		return
	}
	for i := range n {
		clear(dst.Row(i))
	}
	dst.AddDiagonal(1)
	// A band of columns is zero above the diagonal until the second solve, and symmetry gives that part
	// afterwards. So both solves need only the trailing block of U.
	band := evenBlock(n, max(24, min(n/6, 192)), 24)
	size := float64(n)
	spread(ceilDiv(n, band), threadsFor(size*size*size*2/3), func(i int) bool {
		from, to := i*band, min(n, (i+1)*band)
		Cholesky{c.u.Slice(from, n, from, n)}.Solve(dst.Slice(from, n, from, to))
		Transpose(dst.Slice(from, to, to, n), dst.Slice(to, n, from, to))
		dst.Slice(from, to, from, to).Mirror()
		return true
	})
}

// LogDet returns the logarithm of a's determinant.
func (c Cholesky) LogDet() float64 {
	sum := 0.0
	for i := range c.u.Rows {
		sum += math.Log(c.u.At(i, i))
	}
	return 2 * sum
}
