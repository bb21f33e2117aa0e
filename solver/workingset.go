package solver

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/solver/internal/sparse"
)

// workingSet factorises the KKT system of a definite matrix H and independent constraint normals N,
// and follows them as they come and go. It holds J and the triangle R with J·H·J' = I and J·N = [R; 0].
type workingSet struct {
	n, size int
	j       dense.Matrix
	// r holds a column of R in each row.
	r dense.Matrix
}

func newWorkingSet(n int) workingSet {
	both := dense.New(2*n, n)
	return workingSet{n: n, j: both.Slice(0, n, 0, n), r: both.Slice(n, 2*n, 0, n)}
}

// reset empties the set and takes H = P + shift·I. It fails if a pivot is below a fraction of its diagonal entry.
func (w *workingSet) reset(r *run, p *sparse.Matrix, shift, fraction float64) bool {
	w.size = 0
	factor := w.r
	for i := range w.n {
		if i%64 == 63 && r.ctx.Err() != nil {
			return false
		}
		row, inverse := factor.Row(i), w.j.Row(i)
		clear(row)
		clear(inverse)
		index, value := p.Row(i)
		sparse.Axpy(row, 1, index, value)
		diagonal := row[i] + shift
		pivot := diagonal
		inverse[i] = 1
		for k := range i {
			if k > 0 {
				row[k] -= dense.Dot(row[:k], factor.Row(k)[:k])
			}
			if row[k] != 0 {
				row[k] /= factor.At(k, k)
				pivot -= row[k] * row[k]
				dense.Axpy(inverse[:k+1], -row[k], w.j.Row(k)[:k+1])
			}
		}
		if !(pivot > fraction*math.Abs(diagonal)) {
			return false
		}
		row[i] = math.Sqrt(pivot)
		dense.Scale(inverse, 1/row[i], inverse)
	}
	return true
}

// transform sets d to J times a normal.
func (w *workingSet) transform(d []float64, index []int32, value []float64) {
	for k := range d {
		d[k] = sparse.Dot(index, value, w.j.Row(k))
	}
}

// combine adds alpha times the rows [from, to) of J, weighted by d, to dst.
func (w *workingSet) combine(dst []float64, alpha float64, d []float64, from, to int) {
	for k := from; k < to; k++ {
		if d[k] != 0 {
			dense.Axpy(dst, alpha*d[k], w.j.Row(k))
		}
	}
}

// solveR overwrites the head of b with R⁻¹ times it.
func (w *workingSet) solveR(b []float64) {
	for k := w.size - 1; k >= 0; k-- {
		column := w.r.Row(k)
		b[k] /= column[k]
		if k > 0 && b[k] != 0 {
			dense.Axpy(b[:k], -b[k], column[:k])
		}
	}
}

// solveRT overwrites the head of b with R'⁻¹ times it.
func (w *workingSet) solveRT(b []float64) {
	for k := range w.size {
		column := w.r.Row(k)
		b[k] = (b[k] - dense.Dot(column[:k], b[:k])) / column[k]
	}
}

// add appends the normal whose transform is d, which it destroys.
func (w *workingSet) add(d []float64) {
	for k := w.size + 1; k < w.n; k++ {
		if d[k] != 0 {
			var cos, sin float64
			cos, sin, d[w.size] = givens(d[w.size], d[k])
			rotate(w.j.Row(w.size), w.j.Row(k), cos, sin)
		}
	}
	copy(w.r.Row(w.size), d[:w.size+1])
	w.size++
}

// remove deletes the normal at a place, and moves the later ones up.
func (w *workingSet) remove(place int) {
	w.size--
	for k := place; k < w.size; k++ {
		copy(w.r.Row(k), w.r.Row(k + 1)[:k+2])
	}
	for k := place; k < w.size; k++ {
		cos, sin, _ := givens(w.r.At(k, k), w.r.At(k, k+1))
		for later := k; later < w.size; later++ {
			pair := w.r.Row(later)[k : k+2]
			pair[0], pair[1] = cos*pair[0]+sin*pair[1], cos*pair[1]-sin*pair[0]
		}
		rotate(w.j.Row(k), w.j.Row(k+1), cos, sin)
	}
}

// freeShare returns the squared length of the part of d that the set leaves free, and whether that
// is more than rounding: if not, the normal depends on the set.
func (w *workingSet) freeShare(d []float64) (float64, bool) {
	// Thousands of rotations can leave a relative error of this size, some 4,500 times float64's epsilon.
	const dependence = 1e-12
	free := d[w.size:]
	if !slices.ContainsFunc(free, func(v float64) bool { return v != 0 }) {
		return 0, false
	}
	share := dense.Dot(free, free)
	return share, share > dependence*dependence*dense.Dot(d, d)
}

func givens(a, b float64) (cos, sin, length float64) {
	length = math.Hypot(a, b)
	return a / length, b / length, length
}

func rotate(x, y []float64, cos, sin float64) {
	y = y[:len(x)]
	for i, a := range x {
		b := y[i]
		x[i], y[i] = cos*a+sin*b, cos*b-sin*a
	}
}
