package dense

// Forward overwrites b with U'⁻¹·b.
func (c Cholesky) Forward(b Matrix) { c.substitute(b, Transposed) }

// Backward overwrites b with U⁻¹·b.
func (c Cholesky) Backward(b Matrix) { c.substitute(b, Plain) }

func (c Cholesky) substitute(b Matrix, op Op) {
	n := c.u.Rows
	if n == 0 || b.Cols == 0 {
		return
	}
	b.require(n, b.Cols)
	threads := threadsFor(float64(n) * float64(n) * float64(b.Cols))
	switch {
	case b.Cols == 1 && b.Stride == 1 && op == Transposed:
		forwardVec(c.u, b.Data[:n])
	case b.Cols == 1 && b.Stride == 1:
		backwardVec(c.u, b.Data[:n])
	case threads > 1 && b.Cols >= 64*threads:
		spreadRange(b.Cols, active.panel(), threads, threads, func(from, to int) {
			solveHalves(c.u, op, b.Slice(0, n, from, to))
		})
	default:
		solveHalves(c.u, op, b)
	}
}

// solveHalves overwrites b with op(u)⁻¹·b.
func solveHalves(u Matrix, op Op, b Matrix) {
	n := u.Rows
	if n <= directSize {
		wide := evenBlock(b.Cols, blockValues/n, active.panel())
		for j := 0; j < b.Cols; j += wide {
			solveStrips(u, op, b.Slice(0, n, j, min(j+wide, b.Cols)))
		}
		return
	}
	half := halve(n)
	first, second := u.Slice(0, half, 0, half), u.Slice(half, n, half, n)
	known, unknown := b.Slice(0, half, 0, b.Cols), b.Slice(half, n, 0, b.Cols)
	if op == Plain {
		first, second, known, unknown = second, first, unknown, known
	}
	solveHalves(first, op, known)
	Gemm(unknown, 1, -1, u.Slice(0, half, half, n), op, known, Plain)
	solveHalves(second, op, unknown)
}

// solveStrips is solveHalves for a small u. It goes down b for the transposed form, and up it for the plain one.
func solveStrips(u Matrix, op Op, b Matrix) {
	n := u.Rows
	if b.scattered() && n > 4*stripRows && b.Stride > b.Cols|8 {
		packed := Borrow(n, b.Cols|8)
		defer Release(packed)
		packed.Cols = b.Cols
		Copy(packed, b)
		defer Copy(b, packed)
		b = packed
	}
	s := strip{cols: b.Cols, bStep: b.Stride, bPanel: active.panel(), cRow: b.Stride, alpha: -1, beta: 1}
	s.setLeft(u, op, Matrix{})
	var t triangle
	for done := 0; done < n; done += stripRows {
		s.rows, s.depth = min(stripRows, n-done), done
		top, solved, first, direction := done, 0, done, 1
		if op == Plain {
			top, solved, first, direction = n-done-s.rows, n-done, n-done-1, -1
		}
		if done > 0 {
			s.a, s.b, s.c = u.Data[top*s.aRow+solved*s.aStep:], b.Data[solved*b.Stride:], b.Data[top*b.Stride:]
			multiplyStrip(&s)
		}
		for i := range s.rows {
			at := first*(u.Stride+1) + direction*i*s.aRow
			for k := range i {
				t[i][k] = u.Data[at+direction*k*s.aStep]
			}
			t[i][i] = 1 / u.Data[at+direction*i*s.aStep]
		}
		if s.rows == stripRows {
			solveStrip(b.Data, first*b.Stride, direction*b.Stride, b.Cols, &t)
		} else {
			t.solveRows(b.Data, first*b.Stride, direction*b.Stride, s.rows, b.Cols)
		}
	}
}

// forwardVec overwrites b with u'⁻¹·b. The odd rows go first, which leaves whole vectors to the kernel.
func forwardVec(u Matrix, b []float64) {
	n := len(b)
	for i := range n % 4 {
		b[i] /= u.At(i, i)
		axpy(b[i+1:], -b[i], u.Row(i)[i+1:n])
	}
	for i := n % 4; i < n; i += 4 {
		corner, x := u.Data[i*u.Stride+i:], (*[4]float64)(b[i:])
		r0, r1, r2, r3 := fourRows(corner, u.Stride, 4)
		x0 := x[0] * (1 / r0[0])
		x1 := (x[1] - x0*r0[1]) * (1 / r1[1])
		x2 := (x[2] - x0*r0[2] - x1*r1[2]) * (1 / r2[2])
		x3 := (x[3] - x0*r0[3] - x1*r1[3] - x2*r2[3]) * (1 / r3[3])
		x[0], x[1], x[2], x[3] = x0, x1, x2, x3
		if i+4 < n {
			axpyFour(b[i+4:], &[4]float64{-x0, -x1, -x2, -x3}, corner[4:], u.Stride)
		}
	}
}

// backwardVec overwrites b with u⁻¹·b.
func backwardVec(u Matrix, b []float64) {
	n := len(b)
	var sums [4]float64
	for i := n - 4; i >= 0; i -= 4 {
		corner, x := u.Data[i*u.Stride+i:], (*[4]float64)(b[i:])
		if i+4 < n {
			dotFour(&sums, corner[4:], u.Stride, b[i+4:])
		}
		r0, r1, r2, r3 := fourRows(corner, u.Stride, 4)
		x3 := (x[3] - sums[3]) * (1 / r3[3])
		x2 := (x[2] - sums[2] - x3*r2[3]) * (1 / r2[2])
		x1 := (x[1] - sums[1] - x3*r1[3] - x2*r1[2]) * (1 / r1[1])
		x0 := (x[0] - sums[0] - x3*r0[3] - x2*r0[2] - x1*r0[1]) * (1 / r0[0])
		x[0], x[1], x[2], x[3] = x0, x1, x2, x3
	}
	for i := n%4 - 1; i >= 0; i-- {
		b[i] = (b[i] - dot(b[i+1:], u.Row(i)[i+1:n])) / u.At(i, i)
	}
}
