package dense

// Op says whether an operand of Gemm is transposed.
type Op bool

// The two forms of an operand.
const (
	Plain      Op = false
	Transposed Op = true
)

// Block sizes of a product. A strip of a stays in the first-level cache, and a block of b in the second.
const (
	blockDepth  = 256
	blockRows   = 170 * stripRows
	blockValues = 32 << 10 // of b
	// nearStride is the longest stride at which reading down a column is as fast as reading a packed copy.
	nearStride = 200
)

// Gemm sets dst to beta·dst + alpha·op(a)·op(b). With beta = 0, dst is not read.
func Gemm(dst Matrix, beta, alpha float64, a Matrix, opA Op, b Matrix, opB Op) {
	product{dst: dst, beta: beta, alpha: alpha, a: a, opA: opA, b: b, opB: opB}.run()
}

// Mul sets dst to a·b.
func Mul(dst, a, b Matrix) { Gemm(dst, 0, 1, a, Plain, b, Plain) }

// MulT sets dst to a·b'.
func MulT(dst, a, b Matrix) { Gemm(dst, 0, 1, a, Plain, b, Transposed) }

// TMul sets dst to a'·b.
func TMul(dst, a, b Matrix) { Gemm(dst, 0, 1, a, Transposed, b, Plain) }

// GemmUpper is Gemm at half the cost, for a square dst of which only the upper triangle matters.
// What it leaves in the lower triangle is arbitrary.
func GemmUpper(dst Matrix, beta, alpha float64, a Matrix, opA Op, b Matrix, opB Op) {
	product{dst: dst, beta: beta, alpha: alpha, a: a, opA: opA, b: b, opB: opB, upper: true}.run()
}

// Gram sets both triangles of dst to a'·a.
func Gram(dst, a Matrix) {
	GemmUpper(dst, 0, 1, a, Transposed, a, Plain)
	dst.Mirror()
}

// GramAdd adds alpha·a'·a to both triangles of the symmetric matrix dst.
func GramAdd(dst Matrix, alpha float64, a Matrix) {
	GemmUpper(dst, 1, alpha, a, Transposed, a, Plain)
	dst.Mirror()
}

// dims returns the shape of op(m).
func (o Op) dims(m Matrix) (rows, cols int) {
	if o == Transposed {
		return m.Cols, m.Rows
	}
	return m.Rows, m.Cols
}

// slice returns the view of m that makes up those rows and columns of op(m).
func (o Op) slice(m Matrix, i0, i1, j0, j1 int) Matrix {
	if o == Transposed {
		return m.Slice(j0, j1, i0, i1)
	}
	return m.Slice(i0, i1, j0, j1)
}

// scattered reports whether walking down m's columns would overflow the cache, or crowd a few of its sets.
func (m Matrix) scattered() bool { return m.Stride > nearStride || m.Stride%64 == 0 }

type product struct {
	dst, a, b   Matrix
	opA, opB    Op
	alpha, beta float64
	upper       bool
}

func (p product) run() {
	rows, depth := p.opA.dims(p.a)
	inner, cols := p.opB.dims(p.b)
	if p.dst.Rows == 0 || p.dst.Cols == 0 {
		return
	}
	if depth == 0 {
		for i := range p.dst.Rows {
			if p.beta == 0 {
				clear(p.dst.Row(i))
			}
			Scale(p.dst.Row(i), p.beta, p.dst.Row(i))
		}
		return
	}
	if rows != p.dst.Rows || cols != p.dst.Cols || inner != depth {
		panic("dense: shapes of a product do not agree")
	}
	p.dst.require(rows, cols)
	p.a.require(p.a.Rows, p.a.Cols)
	p.b.require(p.b.Rows, p.b.Cols)
	cost := 2 * float64(rows) * float64(cols) * float64(depth)
	if p.upper {
		cost /= 2
	}
	if threads := threadsFor(cost); threads > 1 {
		p.threaded(threads)
		return
	}
	p.region(0, rows, 0, cols)
}

// threaded shares out dst, never the sum, so the result is the same on any number of threads.
func (p product) threaded(threads int) {
	rows, cols := p.dst.Rows, p.dst.Cols
	switch {
	case p.upper: // rows differ in cost, so smaller parts even out the load
		spreadRange(rows, stripRows, 4*threads, threads, func(from, to int) { p.region(from, to, from, cols) })
	case rows >= cols:
		spreadRange(rows, stripRows, threads, threads, func(from, to int) { p.region(from, to, 0, cols) })
	default:
		spreadRange(cols, active.panel(), threads, threads, func(from, to int) { p.region(0, rows, from, to) })
	}
}

// region computes rows [i0, i1) and columns [j0, j1) of dst.
func (p *product) region(i0, i1, j0, j1 int) {
	_, depth := p.opA.dims(p.a)
	panel := active.panel()
	deep, high := evenBlock(depth, blockDepth, 1), evenBlock(i1-i0, blockRows, stripRows)
	if p.opA == Transposed && p.a.Cols <= nearStride { // read in place, a strip then takes twice the cache
		deep = evenBlock(depth, blockDepth/2, 1)
	}
	wide := evenBlock(j1-j0, blockValues/deep, panel)

	var aPacked, bPacked Matrix
	if p.opA == Transposed && p.a.scattered() && deep > 32 && j1-j0 > 32 {
		aPacked = Borrow(high, deep|8)
		defer Release(aPacked)
	}
	if p.worthPacking(i1 - i0) {
		bPacked = Borrow(deep, wide)
		defer Release(bPacked)
	}
	s := strip{alpha: p.alpha, cRow: p.dst.Stride}
	for i := i0; i < i1; i += high {
		iEnd := min(i+high, i1)
		s.beta = p.beta
		for k := 0; k < depth; k += deep {
			s.depth = min(deep, depth-k)
			a := s.setLeft(p.opA.slice(p.a, i, iEnd, k, k+s.depth), p.opA, aPacked)
			for j := j0; j < j1; j += wide {
				jEnd := min(j+wide, j1)
				if p.upper && jEnd <= i {
					continue
				}
				b := s.setRight(p.opB.slice(p.b, k, k+s.depth, j, jEnd), p.opB, bPacked.Data)
				p.block(&s, a, b, i, iEnd, j, jEnd)
			}
			s.beta = 1
		}
	}
}

// worthPacking reports whether a packed copy of b repays its cost over that many rows of dst. Packing also
// aligns b, which matters most for AVX-512, whose unaligned loads all cross a cache line.
func (p *product) worthPacking(rows int) bool {
	if p.b.scattered() || active == avx512 {
		return p.opB == Transposed || rows > 4*stripRows
	}
	return p.opB == Transposed || rows > 40*stripRows
}

// block adds one block's share to rows [i0, i1) and columns [j0, j1) of dst.
func (p *product) block(s *strip, a, b []float64, i0, i1, j0, j1 int) {
	panel := active.panel()
	for i := i0; i < i1; i += stripRows {
		s.a, s.rows = a[(i-i0)*s.aRow:], min(stripRows, i1-i)
		out := p.dst.Data[i*p.dst.Stride+j0:]
		skip := 0
		if p.upper {
			if i >= j1 {
				return
			}
			skip = max(i-j0, 0) &^ 3
		}
		index, within := skip/panel, skip%panel
		if within > 0 && s.bPanel != panel { // a tile cannot straddle two packed panels
			s.b, s.c, s.cols = b[index*s.bPanel+within:], out[skip:], min(panel-within, j1-j0-skip)
			multiplyStrip(s)
			index, within, skip = index+1, 0, skip+s.cols
		}
		if skip < j1-j0 {
			s.b, s.c, s.cols = b[index*s.bPanel+within:], out[skip:], j1-j0-skip
			multiplyStrip(s)
		}
	}
}

// setLeft sets the strides for op(a) and returns its values. Given a buffer, it transposes them into it.
func (s *strip) setLeft(a Matrix, op Op, buffer Matrix) []float64 {
	if buffer.Data != nil {
		Transpose(buffer, a)
		a, op = buffer, Plain
	}
	s.aRow, s.aStep = a.Stride, 1
	if op == Transposed {
		s.aRow, s.aStep = 1, a.Stride
	}
	return a.Data
}

// setRight sets the strides for op(b) and returns its values. Given a buffer, it packs them panel by panel.
func (s *strip) setRight(b Matrix, op Op, buffer []float64) []float64 {
	panel := active.panel()
	if buffer == nil {
		s.bStep, s.bPanel = b.Stride, panel
		return b.Data
	}
	depth, cols := op.dims(b)
	s.bStep, s.bPanel = panel, panel*depth
	for j := 0; j < cols; j += panel {
		out, width := Wrap(depth, panel, buffer[j*depth:]), min(panel, cols-j)
		if op == Transposed {
			Transpose(out, b.Slice(j, j+width, 0, depth))
		} else {
			packPanel(out.Data, b.Data[j:], b.Stride, depth, width)
		}
	}
	return buffer
}
