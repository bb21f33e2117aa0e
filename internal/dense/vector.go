package dense

// Functions of vectors run over x. Their other slices may be longer, and what lies beyond is left alone.

// Dot returns x'y.
func Dot(x, y []float64) float64 { return dot(x, like(x, y)) }

// Axpy adds alpha·x to dst.
func Axpy(dst []float64, alpha float64, x []float64) { axpy(like(x, dst), alpha, x) }

// Scale sets dst to alpha·x. dst may be x.
func Scale(dst []float64, alpha float64, x []float64) { scale(like(x, dst), alpha, x) }

// ShiftScale sets dst[i] to (x[i] - shift[i])·gain[i]. dst may be x.
func ShiftScale(dst, x, shift, gain []float64) {
	shiftScale(like(x, dst), x, like(x, shift), like(x, gain))
}

// Multiply sets dst[i] to x[i]·y[i]. dst may be either.
func Multiply(dst, x, y []float64) { multiply(like(x, dst), x, like(x, y)) }

// Divide sets dst[i] to x[i]/y[i]. dst may be either.
func Divide(dst, x, y []float64) { divide(like(x, dst), x, like(x, y)) }

// Exp sets dst[i] to exp(gain·x[i]), within two units in the last place. dst may be x.
func Exp(dst []float64, gain float64, x []float64) { exp(like(x, dst), gain, x) }

// AllFinite reports whether x holds neither NaN nor an infinity.
func AllFinite(x []float64) bool { return sumOfZeros(x) == 0 }

// like cuts y to the length of x, and panics if it is shorter.
func like(x, y []float64) []float64 { return y[:len(y):len(y)][:len(x)] }

// MulVec sets dst to a·x.
func MulVec(dst []float64, a Matrix, x []float64) {
	if a.Rows == 0 || a.Cols == 0 {
		clear(dst[:a.Rows])
		return
	}
	a.require(a.Rows, a.Cols)
	x = like(a.Row(0), x)
	i := 0
	for ; i+4 <= a.Rows; i += 4 {
		dotFour((*[4]float64)(dst[i:]), a.Data[i*a.Stride:], a.Stride, x)
	}
	for ; i < a.Rows; i++ {
		dst[i] = dot(a.Row(i), x)
	}
}

// TMulVec sets dst to a'·x.
func TMulVec(dst []float64, a Matrix, x []float64) {
	clear(dst)
	TMulVecAdd(dst, 1, a, x)
}

// TMulVecAdd adds alpha·a'·x to dst.
func TMulVecAdd(dst []float64, alpha float64, a Matrix, x []float64) {
	if a.Rows == 0 || a.Cols == 0 {
		return
	}
	a.require(a.Rows, a.Cols)
	dst = like(a.Row(0), dst)
	i := 0
	for ; i+4 <= a.Rows; i += 4 {
		weights := [4]float64{alpha * x[i], alpha * x[i+1], alpha * x[i+2], alpha * x[i+3]}
		axpyFour(dst, &weights, a.Data[i*a.Stride:], a.Stride)
	}
	for ; i < a.Rows; i++ {
		axpy(dst, alpha*x[i], a.Row(i))
	}
}

// SquaredDistances sets dst[i][j] to |a_i - b_j|², never negative. It expands the square, so centre the rows first.
func SquaredDistances(dst, a, b Matrix) {
	Gemm(dst, 0, -2, a, Plain, b, Transposed)
	norms := Borrow(1, b.Rows)
	defer Release(norms)
	for j := range b.Rows {
		norms.Data[j] = dot(b.Row(j), b.Row(j))
	}
	for i := range a.Rows {
		addClamped(dst.Row(i), dot(a.Row(i), a.Row(i)), norms.Data)
	}
}
