package lowrank

import (
	"cmp"
	"context"

	"github.com/graft-gsp/graft/internal/dense"
)

// The longest stretch of each axis that is treated as a whole. Longer axes are cut, which keeps the cost linear.
const maxCycles, maxPhases, maxNodes = 96, 160, 512

// signalRatio is c: how many times ε an eigenvalue has to be to count as signal.
const signalRatio = 20

// mode is an unfolding of the array along a stretch of one axis. The array, from offset on, is viewed as
// outer × length × inner, and the stretch is [from, to) of the middle.
type mode struct {
	offset               int
	outer, length, inner int
	from, to             int
	share                float64 // of the objective
	weights              dense.Matrix
}

func modesOf(x dense.Matrix, period int, cyclic bool) []*mode {
	var modes []*mode
	add := func(whole mode, longest int) {
		parts := (whole.length + longest - 1) / longest
		for p := 0; p < parts && whole.length > 1; p++ {
			m := whole
			m.from, m.to = p*m.length/parts, (p+1)*m.length/parts
			modes = append(modes, &m)
		}
	}
	cycles := x.Rows / period
	add(mode{outer: x.Rows, length: x.Cols, inner: 1, share: 1}, maxNodes)
	// Phases are unfolded twice, half a cycle apart, so that no two consecutive rows are always parted.
	add(mode{outer: cycles, length: period, inner: x.Cols, share: 0.7}, maxPhases)
	add(mode{offset: period / 2 * x.Cols, outer: cycles - 1, length: period, inner: x.Cols, share: 0.7}, maxPhases)
	if cyclic {
		add(mode{outer: 1, length: cycles, inner: period * x.Cols, share: 1.3}, maxCycles)
	}
	return modes
}

// slab returns the part of the unfolding at one outer index, with a row for each place on the axis.
func (m *mode) slab(data []float64, outer int) dense.Matrix {
	size := m.length * m.inner
	return dense.Wrap(m.length, m.inner, data[m.offset+outer*size:][:size]).Slice(m.from, m.to, 0, m.inner)
}

// transposed returns the transpose of the whole unfolding, for the last axis.
func (m *mode) transposed(data []float64) dense.Matrix {
	return dense.Wrap(m.outer, m.length, data[m.offset:][:m.outer*m.length]).Slice(0, m.outer, m.from, m.to)
}

// reweigh sets the weights in proportion to (G + ε·I)⁻¹ - (G + c·ε·I)⁻¹, where G is the mean outer product of the
// unfolding's columns. ε is the smoothing plus half the median eigenvalue, which stands for the noise.
func (m *mode) reweigh(ctx context.Context, data []float64, smoothing float64) error {
	size := m.to - m.from
	gram := dense.New(size, size)
	if m.inner == 1 {
		dense.Gram(gram, m.transposed(data))
	} else {
		for o := range m.outer {
			slab := m.slab(data, o)
			dense.GemmUpper(gram, 1, 1, slab, dense.Plain, slab, dense.Transposed)
		}
	}
	dense.Scale(gram.Data, 1/float64(m.outer*m.inner), gram.Data)
	scratch, second := dense.Borrow(size, size), dense.Borrow(size, size)
	defer dense.Release(scratch, second)
	dense.Copy(scratch, gram)
	median, err := dense.Eigenvalue(ctx, scratch, (size-1)/2)
	if err != nil {
		return err
	}
	smoothing += max(median, 0) / 2
	invert := func(dst dense.Matrix, ridge float64) error {
		dense.Copy(scratch, gram)
		scratch.AddDiagonal(ridge)
		factor, err := dense.Factorize(scratch)
		if err == nil {
			factor.Inverse(dst)
		}
		return err
	}
	if err := cmp.Or(invert(second, signalRatio*smoothing), invert(gram, smoothing)); err != nil {
		return err
	}
	dense.Axpy(gram.Data, -1, second.Data)
	dense.Scale(gram.Data, m.share*signalRatio/(signalRatio-1), gram.Data)
	m.weights = gram
	return nil
}

// addProduct adds src, weighted along the axis, to dst.
func (m *mode) addProduct(dst, src []float64) {
	if m.inner == 1 {
		dense.Gemm(m.transposed(dst), 1, 1, m.transposed(src), dense.Plain, m.weights, dense.Plain)
		return
	}
	dense.InRanges(m.outer, 2*float64(m.outer*len(m.weights.Data)*m.inner), func(from, to int) {
		for o := from; o < to; o++ {
			dense.Gemm(m.slab(dst, o), 1, 1, m.weights, dense.Plain, m.slab(src, o), dense.Plain)
		}
	})
}
