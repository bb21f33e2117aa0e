package sparse

import (
	"context"
	"math"
	"slices"
)

// LDL factorises symmetric quasi-definite matrices of one pattern as L·D·L'. Such a matrix, a positive
// definite block bordered by a negative definite one, has a factor in any order, so the order is
// chosen once, for sparsity.
type LDL struct {
	// order lists the nodes as they are eliminated, and place is its inverse.
	order, place []int32
	// lower is the reordered strict lower triangle, and source the place of each entry in the caller's values.
	lower  Matrix
	source []int
	// rows is the pattern of L, and columns holds L'.
	rows, columns Matrix
	filled        []int
	inverse, work []float64
}

// Analyse prepares to factorise matrices whose strict lower triangle has the pattern of lower.
func Analyse(lower *Matrix) *LDL {
	n := lower.Rows
	f := &LDL{order: minimumDegree(lower), filled: make([]int, n), inverse: make([]float64, n), work: make([]float64, n)}
	f.reorder(lower)
	f.findFill()
	return f
}

func (f *LDL) reorder(lower *Matrix) {
	n := lower.Rows
	place := make([]int32, n)
	for k, i := range f.order {
		place[i] = int32(k)
	}
	f.place, f.lower = place, Zero(n, n)
	for i := range n {
		index, _ := lower.Row(i)
		for _, j := range index {
			f.lower.Start[max(place[i], place[j])+1]++
		}
	}
	for i := range n {
		f.lower.Start[i+1] += f.lower.Start[i]
	}
	next := slices.Clone(f.lower.Start)
	f.lower.Index, f.source = make([]int32, len(lower.Index)), make([]int, len(lower.Index))
	for i := range n {
		for k := lower.Start[i]; k < lower.Start[i+1]; k++ {
			a, b := place[i], place[lower.Index[k]]
			row := max(a, b)
			f.lower.Index[next[row]], f.source[next[row]] = min(a, b), k
			next[row]++
		}
	}
}

// findFill walks the elimination tree: a row of L holds every ancestor of the row's own entries.
func (f *LDL) findFill() {
	n := len(f.order)
	parent, seen := make([]int32, n), make([]int32, n)
	rows := Zero(n, n)
	for i := range int32(n) {
		seen[i] = i
		for _, j := range f.lower.Index[f.lower.Start[i]:f.lower.Start[i+1]] {
			for ; seen[j] != i; j = parent[j] {
				if parent[j] == 0 {
					parent[j] = i
				}
				seen[j] = i
				rows.Index = append(rows.Index, j)
			}
		}
		rows.Start[i+1] = len(rows.Index)
		slices.Sort(rows.Index[rows.Start[i]:])
	}
	rows.Value = make([]float64, len(rows.Index))
	f.columns = rows.Transposed()
	rows.Value = nil
	f.rows = rows
}

// Work estimates the multiplications in one factorisation and in one solve.
func (f *LDL) Work() (factorise, solve float64) {
	for j := range f.order {
		count := float64(f.columns.Start[j+1] - f.columns.Start[j])
		factorise += count*count/2 + 4*count + 1
		solve += 2*count + 1
	}
	return factorise, solve
}

// Factorise takes the values of the strict lower triangle, laid out as in Analyse, and the diagonal.
// It reports whether the first positive pivots came out positive and the others negative. It also
// gives up, with false, when ctx ends.
func (f *LDL) Factorise(ctx context.Context, values, diagonal []float64, positive int) bool {
	copy(f.filled, f.columns.Start)
	work, columns := f.work, &f.columns
	clear(work)
	for i, node := range f.order {
		if i%128 == 127 && ctx.Err() != nil {
			return false
		}
		for k := f.lower.Start[i]; k < f.lower.Start[i+1]; k++ {
			work[f.lower.Index[k]] = values[f.source[k]]
		}
		pivot := diagonal[node]
		for _, j := range f.rows.Index[f.rows.Start[i]:f.rows.Start[i+1]] {
			v, from, to := work[j], columns.Start[j], f.filled[j]
			work[j] = 0
			if v != 0 {
				Axpy(work, -v, columns.Index[from:to], columns.Value[from:to])
			}
			columns.Value[to] = v * f.inverse[j]
			pivot -= v * columns.Value[to]
			f.filled[j]++
		}
		if wantPositive := int(node) < positive; !(wantPositive && pivot > 0 || !wantPositive && pivot < 0) {
			return false
		}
		f.inverse[i] = 1 / pivot
	}
	return true
}

// Solve overwrites b with the solution of the factorised system.
func (f *LDL) Solve(b []float64) {
	work := f.work
	for i, node := range f.order {
		work[i] = b[node]
	}
	for j, v := range work {
		if v != 0 {
			index, value := f.columns.Row(j)
			Axpy(work, -v, index, value)
		}
	}
	for j := len(work) - 1; j >= 0; j-- {
		index, value := f.columns.Row(j)
		work[j] = work[j]*f.inverse[j] - Dot(index, value, work)
		b[f.order[j]] = work[j]
	}
}

// Colour turns white noise in b into noise whose covariance is the inverse of the factorised matrix,
// which must be positive definite.
func (f *LDL) Colour(b []float64) {
	work := f.work
	copy(work, b)
	for j := len(work) - 1; j >= 0; j-- {
		index, value := f.columns.Row(j)
		work[j] = work[j]*math.Sqrt(f.inverse[j]) - Dot(index, value, work)
		b[f.order[j]] = work[j]
	}
}

// InverseForm returns v'M⁻¹v for the factorised matrix M and a sparse vector v.
func (f *LDL) InverseForm(index []int32, value []float64) float64 {
	work := f.work
	clear(work)
	for k, node := range index {
		work[f.place[node]] = value[k]
	}
	sum := 0.0
	for j, v := range work {
		if v != 0 {
			below, column := f.columns.Row(j)
			Axpy(work, -v, below, column)
			sum += v * v * f.inverse[j]
		}
	}
	return sum
}
