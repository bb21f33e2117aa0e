//go:build !noasm

package sparse

import "golang.org/x/sys/cpu"

func (l *Laplacian) multiplyRows(dst Panel, s *Step, from, to int) {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		l.multiplyRowsPortable(dst, s, from, to)
		return
	}
	// The assembly checks no bounds.
	first, end := from*Width, to*Width
	multiplyRowsAVX2(dst[first:end], s.X[:l.Len()*Width], s.U[first:end], s.V[first:end],
		l.offsets[from:to+1], l.columns, l.values, s.Gain, s.A, s.B)
}

//go:noescape
func multiplyRowsAVX2(dst, x, u, v []float64, offsets []int, columns []int32, values []float64, gain, a, b float64)
