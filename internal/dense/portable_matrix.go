package dense

// The functions named with the suffix Go define the kernels. asmgen writes their vector twins, which check
// no bounds, and the functions without a suffix that choose among them.

// stripRows is the height of the strips that products and triangular solves work in.
const stripRows = 6

// A strip describes c = beta·c + alpha·a·b for at most stripRows rows, and a depth of one or more.
//
//	a(i, k) is a[i*aRow + k*aStep]
//	b(k, j) is b[k*bStep + j/panel*bPanel + j%panel]
//	c(i, j) is c[i*cRow + j]
type strip struct {
	a, b, c           []float64
	rows, cols, depth int
	aRow, aStep       int
	bStep, bPanel     int
	cRow              int
	alpha, beta       float64
	ahead             int //nolint:unused // scratch of the assembly
}

// multiplyStripGo sums each value in the order of k, so it does not matter how a product is cut into strips.
// Its tiles are three by two, the largest whose sums and products fit the scalar registers of amd64.
func multiplyStripGo(s *strip) {
	span := (s.depth-1)*s.bStep + 1
	for j := 0; j < s.cols; j += 2 {
		// At an edge, a tile repeats its last row or column.
		from, width := j/4*s.bPanel+j%4, min(2, s.cols-j)
		left, right := s.b[from:][:span], s.b[from+width-1:][:span]
		for i := 0; i < s.rows; i += 3 {
			height := min(3, s.rows-i)
			sums := sumTile(s.a[i*s.aRow:], s.a[(i+height/2)*s.aRow:], s.a[(i+height-1)*s.aRow:], left, right, s.aStep, s.bStep)
			for r := range height {
				out := s.c[(i+r)*s.cRow+j:][:width]
				for col := range out {
					v := float64(s.alpha * sums[r][col])
					if s.beta != 0 {
						v += s.beta * out[col]
					}
					out[col] = v
				}
			}
		}
	}
}

func sumTile(top, middle, bottom, left, right []float64, aStep, bStep int) [3][2]float64 {
	var p0, p1, q0, q1, r0, r1 float64
	top, middle, right = top[:len(bottom)], middle[:len(bottom)], right[:len(left)]
	for i, j := 0, 0; uint(j) < uint(len(left)); i, j = i+aStep, j+bStep {
		x, y := left[j], right[j]
		p0 += top[i] * x
		p1 += top[i] * y
		q0 += middle[i] * x
		q1 += middle[i] * y
		r0 += bottom[i] * x
		r1 += bottom[i] * y
	}
	return [3][2]float64{{p0, p1}, {q0, q1}, {r0, r1}}
}

// A triangle is a lower triangular block with reciprocals on its diagonal.
type triangle [stripRows][stripRows]float64

// solveStripGo overwrites stripRows rows with t⁻¹ times them. Row i starts at x[first+i*stride], and the
// stride may be negative.
func solveStripGo(x []float64, first, stride, cols int, t *triangle) {
	t.solveRows(x, first, stride, stripRows, cols)
}

// solveRows is solveStrip for any number of rows up to stripRows.
func (t *triangle) solveRows(x []float64, first, stride, rows, cols int) {
	for i := range rows {
		row := x[first+i*stride:][:cols]
		for k := range i {
			Axpy(row, -t[i][k], x[first+k*stride:][:cols])
		}
		Scale(row, t[i][i], row)
	}
}

// packPanelGo copies one or more rows into a panel. What it leaves beyond their columns is arbitrary.
func packPanelGo(dst, src []float64, stride, rows, cols int) {
	for i := range rows {
		copy(dst[4*i:], src[i*stride:][:cols])
	}
}

// transposeFourGo transposes four rows of src. cols is a positive multiple of four.
func transposeFourGo(dst []float64, dstStride int, src []float64, srcStride, cols int) {
	r0, r1, r2, r3 := fourRows(src, srcStride, cols)
	for j := range cols {
		out := dst[j*dstStride:][:4]
		out[0], out[1], out[2], out[3] = r0[j], r1[j], r2[j], r3[j]
	}
}

func fourRows(a []float64, stride, cols int) (r0, r1, r2, r3 []float64) {
	return a[:cols], a[stride:][:cols], a[2*stride:][:cols], a[3*stride:][:cols]
}

// dotFourGo sets sums to the products of x with four rows of a.
func dotFourGo(sums *[4]float64, a []float64, stride int, x []float64) {
	r0, r1, r2, r3 := fourRows(a, stride, len(x))
	var s0, s1, s2, s3 float64
	for j, v := range x {
		s0 += r0[j] * v
		s1 += r1[j] * v
		s2 += r2[j] * v
		s3 += r3[j] * v
	}
	*sums = [4]float64{s0, s1, s2, s3}
}

// axpyFourGo adds to dst a weighted sum of four rows of a.
func axpyFourGo(dst []float64, weights *[4]float64, a []float64, stride int) {
	r0, r1, r2, r3 := fourRows(a, stride, len(dst))
	w0, w1, w2, w3 := weights[0], weights[1], weights[2], weights[3]
	for j, v := range dst {
		dst[j] = v + w0*r0[j] + w1*r1[j] + w2*r2[j] + w3*r3[j]
	}
}

// dotAxpyFourGo does both of the above; its vector twins read a only once.
func dotAxpyFourGo(sums *[4]float64, dst []float64, weights *[4]float64, a []float64, stride int, x []float64) {
	dotFourGo(sums, a, stride, x)
	axpyFourGo(dst, weights, a, stride)
}
