package sparse

// Dot returns the product of each signal of x with the same one of y.
func Dot(x, y Panel) Lanes {
	var s0, s1, s2, s3, s4, s5, s6, s7 float64
	for ; len(x) >= Width && len(y) >= Width; x, y = x[Width:], y[Width:] {
		s0, s1, s2, s3 = s0+x[0]*y[0], s1+x[1]*y[1], s2+x[2]*y[2], s3+x[3]*y[3]
		s4, s5, s6, s7 = s4+x[4]*y[4], s5+x[5]*y[5], s6+x[6]*y[6], s7+x[7]*y[7]
	}
	return Lanes{s0, s1, s2, s3, s4, s5, s6, s7}
}

func (l *Laplacian) multiplyRowsPortable(dst Panel, s *Step, from, to int) {
	for i := from; i < to; i++ {
		var s0, s1, s2, s3, s4, s5, s6, s7 float64
		values := l.values[l.offsets[i]:l.offsets[i+1]]
		for k, j := range l.columns[l.offsets[i]:l.offsets[i+1]] {
			w, x := values[k], s.X.At(int(j))
			s0, s1, s2, s3 = s0+w*x[0], s1+w*x[1], s2+w*x[2], s3+w*x[3]
			s4, s5, s6, s7 = s4+w*x[4], s5+w*x[5], s6+w*x[6], s7+w*x[7]
		}
		out, u, v := dst.At(i), s.U.At(i), s.V.At(i)
		for lane, sum := range (Lanes{s0, s1, s2, s3, s4, s5, s6, s7}) {
			out[lane] = s.Gain*sum + s.A*u[lane] + s.B*v[lane]
		}
	}
}
