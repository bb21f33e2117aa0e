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
func multiplyStripGo(s *strip) {
	for j, from := 0, 0; j < s.cols; j, from = j+4, from+s.bPanel {
		for i := 0; i < s.rows; i += 2 {
			next := min(i+1, s.rows-1)
			var sums [2][4]float64
			width := min(4, s.cols-j)
			if width == 4 {
				s.sumTile(&sums, i, next, from)
			} else {
				s.sumEdge(&sums, i, next, from, width)
			}
			for r := i; r <= next; r++ {
				out := s.c[r*s.cRow+j:][:width]
				for col, sum := range sums[r-i][:width] {
					v := float64(s.alpha * sum)
					if s.beta != 0 {
						v += s.beta * out[col]
					}
					out[col] = v
				}
			}
		}
	}
}

func (s *strip) sumTile(sums *[2][4]float64, first, second, from int) {
	var p0, p1, p2, p3, q0, q1, q2, q3 float64
	last := (s.depth - 1) * s.aStep
	upper, lower := s.a[first*s.aRow:][:last+1], s.a[second*s.aRow:][:last+1]
	b, aStep, bStep := s.b, s.aStep, s.bStep
	for k := 0; uint(k) < uint(len(upper)); k, from = k+aStep, from+bStep {
		row := b[from : from+4 : from+4]
		x := upper[k]
		p0 += x * row[0]
		p1 += x * row[1]
		p2 += x * row[2]
		p3 += x * row[3]
		x = lower[k]
		q0 += x * row[0]
		q1 += x * row[1]
		q2 += x * row[2]
		q3 += x * row[3]
	}
	*sums = [2][4]float64{{p0, p1, p2, p3}, {q0, q1, q2, q3}}
}

func (s *strip) sumEdge(sums *[2][4]float64, first, second, from, width int) {
	for col := range width {
		var p, q float64
		for k := range s.depth {
			v := s.b[from+k*s.bStep+col]
			p += s.a[first*s.aRow+k*s.aStep] * v
			q += s.a[second*s.aRow+k*s.aStep] * v
		}
		sums[0][col], sums[1][col] = p, q
	}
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
