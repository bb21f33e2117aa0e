package psd

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/markov"
)

// maskSet solves with one principal block of a shared matrix for each of a number of masks.
type maskSet struct {
	// modes has only the columns that some block uses.
	modes dense.Matrix
	// data holds the rows with zeros in their gaps: on those columns, or as Fourier coefficients if the blocks are the gaps.
	data   dense.Matrix
	blocks []block
	rows   float64
}

// block is one mask's part of a maskSet.
type block struct {
	columns  []int   // among the set's columns
	from, to int     // rows of the set's data
	weight   float64 // the snapshots that those rows stand for
}

func newMaskSet(data prepared, modes dense.Matrix, masks []gaps.Group, onMissing bool) maskSet {
	var set maskSet
	var parts []dense.Matrix
	used, height := make([]bool, data.values.Cols), 0
	for _, m := range masks {
		part := observedRows(m, data.values, 1/math.Sqrt(data.unit))
		b := block{columns: m.Observed, from: height, to: height + part.Rows, weight: float64(len(m.Rows))}
		if onMissing {
			b.columns = m.Missing
		}
		for _, j := range b.columns {
			used[j] = true
		}
		parts, set.blocks, set.rows, height = append(parts, part), append(set.blocks, b), set.rows+b.weight, b.to
	}
	filled := dense.New(height, data.values.Cols)
	for k, part := range parts {
		dense.ScatterAdd(filled.Slice(set.blocks[k].from, height, 0, filled.Cols), 1, part, nil, masks[k].Observed)
	}
	dense.Release(parts...)

	columns := set.renumber(used)
	set.modes = modes
	if len(columns) < modes.Cols {
		set.modes = dense.New(modes.Rows, len(columns))
		dense.Gather(set.modes, modes, nil, columns)
	}
	if onMissing {
		set.data = dense.New(height, modes.Rows)
		dense.MulT(set.data, filled, modes)
	} else {
		set.data = dense.New(height, len(columns))
		dense.Gather(set.data, filled, nil, columns)
	}
	return set
}

// renumber lists the used columns, and makes each block refer to that list.
func (s *maskSet) renumber(used []bool) []int {
	columns, position := []int{}, make([]int, len(used))
	for j, isUsed := range used {
		if isUsed {
			position[j], columns = len(columns), append(columns, j)
		}
	}
	for k := range s.blocks {
		renumbered := make([]int, len(s.blocks[k].columns))
		for i, j := range s.blocks[k].columns {
			renumbered[i] = position[j]
		}
		s.blocks[k].columns = renumbered
	}
	return columns
}

// batch is the number of blocks inverted at once. Their sum is then taken in order, whatever the number of threads.
const batch = 8

// solve forms K = modes'·diag(gains)·modes + ridge·I, and multiplies each row of rhs by the inverse of its block of K,
// padded with zeros. With W the weighted sum of those inverses, it returns u'Wu for each mode, and W's trace.
func (s maskSet) solve(ctx context.Context, rhs dense.Matrix, gains []float64, ridge float64) ([]float64, float64, error) {
	n, traces := s.modes.Cols, make([]float64, len(gains))
	if n == 0 {
		return traces, 0, nil
	}
	scratch, kernel, sum := dense.Borrow(len(gains), n), dense.Borrow(n, n), dense.Borrow(n, n)
	defer dense.Release(scratch, kernel, sum)
	for k, gain := range gains {
		dense.Scale(scratch.Row(k), math.Sqrt(gain), s.modes.Row(k))
	}
	dense.Gram(kernel, scratch)
	kernel.AddDiagonal(ridge)
	clear(sum.Data)
	for blocks := range slices.Chunk(s.blocks, batch) {
		var inverses [batch]dense.Matrix
		cost := float64(len(blocks)) * math.Pow(float64(len(blocks[0].columns)), 3)
		err := dense.Parallel(ctx, len(blocks), cost, func(k int) (err error) {
			inverses[k], err = blocks[k].solve(rhs, kernel)
			return err
		})
		if err != nil {
			return nil, 0, err
		}
		for k, b := range blocks {
			for i := range b.columns { // the lower triangle is enough
				dense.ScatterAdd(sum, b.weight, inverses[k].Slice(i, i+1, 0, i+1), b.columns[i:], b.columns)
			}
			dense.Release(inverses[k])
		}
	}
	trace := floats.Sum(markov.Diagonal(sum))
	quadraticForms(traces, s.modes, sum)
	return traces, trace, nil
}

// solve applies the inverse of the kernel's block to the block's rows of rhs, and returns that inverse, borrowed.
func (b block) solve(rhs, kernel dense.Matrix) (dense.Matrix, error) {
	rows, solved := rhs.Slice(b.from, b.to, 0, rhs.Cols), dense.Borrow(b.to-b.from, len(b.columns))
	defer dense.Release(solved)
	dense.Gather(solved, rows, nil, b.columns)
	inverse, _, err := markov.SolveBlock(kernel, b.columns, solved)
	if err != nil {
		return inverse, fmt.Errorf("likelihood of a pattern of gaps: %w", err)
	}
	for i := range rows.Rows {
		clear(rows.Row(i))
	}
	dense.ScatterAdd(rows, 1, solved, nil, b.columns)
	return inverse, nil
}

// quadraticForms sets dst[k] to u'Wu for each row u of modes. It takes the lower triangle of W, with zeros above, and alters it.
func quadraticForms(dst []float64, modes, lower dense.Matrix) {
	const panel = 240 // columns: few enough to skip most of the zeros, and enough for a fast product
	n := lower.Rows
	for j := range n {
		lower.Set(j, j, lower.At(j, j)/2)
	}
	clear(dst)
	for from := 0; from < n; from += panel {
		to := min(from+panel, n)
		product := dense.Borrow(modes.Rows, to-from)
		dense.Mul(product, modes.Slice(0, modes.Rows, from, n), lower.Slice(from, n, from, to))
		for k := range dst {
			dst[k] += 2 * dense.Dot(product.Row(k), modes.Row(k)[from:to])
		}
		dense.Release(product)
	}
}
