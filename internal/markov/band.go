package markov

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/random"
)

// band is the block-banded precision of the missing cells of consecutive rows, as it is being factorised.
type band struct {
	order   int
	missing [][]int
	// blocks[t][d] couples the missing cells of rows t and t+d.
	blocks  [][]dense.Matrix
	factors []dense.Cholesky
	// forward is halfway to the conditional means of each row's gaps.
	forward [][]float64
}

// factorise computes the block Cholesky factor for the gaps of values. While each row's blocks are in the cache it
// also substitutes forwards for pull, the precision times the values with zeros in their gaps.
func (c *Chain) factorise(ctx context.Context, values, pull dense.Matrix) (*band, error) {
	rows := values.Rows
	b := &band{c.order, make([][]int, rows), make([][]dense.Matrix, rows), make([]dense.Cholesky, rows), nil}
	for t := range rows {
		b.missing[t], _ = gaps.Split(values.Row(t))
	}
	b.forward = b.overGaps()
	blocks := make([]dense.Matrix, rows*(c.order+1))
	for t := range rows {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		b.blocks[t] = blocks[t*(c.order+1):][:min(c.order+1, rows-t)]
		for d := range b.blocks[t] {
			b.blocks[t][d] = b.reduced(c.precision(t, d, rows), t, d)
		}
		var err error
		if b.factors[t], err = dense.Factorize(b.blocks[t][0]); err != nil {
			return nil, err
		}
		for _, block := range b.blocks[t][1:] {
			b.factors[t].Forward(block)
		}
		x := b.forward[t]
		for a, j := range b.missing[t] {
			x[a] = -pull.At(t, j)
		}
		for back := 1; back <= min(t, b.order); back++ {
			dense.TMulVecAdd(x, -1, b.blocks[t-back][back], b.forward[t-back])
		}
		b.factors[t].Forward(dense.Wrap(len(x), 1, x))
	}
	return b, nil
}

// reduced returns the precision between the gaps of rows t and t+d, less what earlier rows have taken of it. A block
// on the diagonal has only its upper triangle.
func (b *band) reduced(precision dense.Matrix, t, d int) dense.Matrix {
	block, subtract := dense.Borrow(len(b.missing[t]), len(b.missing[t+d])), dense.Gemm
	if d == 0 {
		dense.GatherUpper(block, precision, b.missing[t])
		subtract = dense.GemmUpper
	} else {
		dense.Gather(block, precision, b.missing[t], b.missing[t+d])
	}
	for back := 1; back <= t && back+d <= b.order; back++ {
		above := b.blocks[t-back]
		subtract(block, 1, -1, above[back], dense.Transposed, above[back+d], dense.Plain)
	}
	return block
}

// overGaps returns a zeroed vector for each row's missing cells.
func (b *band) overGaps() [][]float64 {
	total := 0
	for _, missing := range b.missing {
		total += len(missing)
	}
	x, all := make([][]float64, len(b.missing)), make([]float64, total)
	for t, missing := range b.missing {
		x[t], all = all[:len(missing)], all[len(missing):]
	}
	return x
}

func (b *band) release() {
	for _, row := range b.blocks {
		dense.Release(row...)
	}
}

// solve sets the missing cells of means to their conditional means and, if errors has rows, its missing cells to a
// random draw of their errors. It uses up the forward substitution.
func (b *band) solve(means, errors dense.Matrix, rng *rand.Rand) {
	var noise [][]float64
	if errors.Rows > 0 {
		noise = b.overGaps()
		for _, x := range noise {
			random.Normals(x, rng)
		}
	}
	scratch := make([]float64, means.Cols)
	for t := means.Rows - 1; t >= 0; t-- {
		if b.backward(means, b.forward, t, scratch); noise != nil {
			b.backward(errors, noise, t, scratch)
		}
	}
}

// backward substitutes for row t of x, whose later rows are done, and puts the result in z's missing cells.
func (b *band) backward(z dense.Matrix, x [][]float64, t int, scratch []float64) {
	m := len(x[t])
	for d := 1; d < len(b.blocks[t]); d++ {
		dense.MulVec(scratch[:m], b.blocks[t][d], x[t+d])
		dense.Axpy(x[t], -1, scratch[:m])
	}
	b.factors[t].Backward(dense.Wrap(m, 1, x[t]))
	for a, j := range b.missing[t] {
		z.Set(t, j, x[t][a])
	}
}

// invert replaces the factor by the same blocks of the conditional covariance, by selected inversion (Takahashi,
// Fagan and Chin, "Formation of a sparse bus impedance matrix and its application to short circuit study", 1973).
func (b *band) invert(ctx context.Context) error {
	for t := len(b.blocks) - 1; t >= 0; t-- {
		if err := ctx.Err(); err != nil {
			return err
		}
		gains := b.blocks[t]
		covariance := make([]dense.Matrix, len(gains))
		for d, gain := range gains {
			covariance[d] = dense.Borrow(gain.Rows, gain.Cols)
			if d > 0 {
				b.factors[t].Backward(gain)
			}
		}
		b.factors[t].Inverse(covariance[0])
		for d := 1; d < len(gains); d++ {
			for a := 1; a < len(gains); a++ {
				later := b.blocks[t+min(a, d)][max(a-d, d-a)]
				dense.Gemm(covariance[d], math.Min(float64(a-1), 1), -1, gains[a], dense.Plain, later, dense.Op(a > d))
			}
			dense.GemmUpper(covariance[0], 1, -1, gains[d], dense.Plain, covariance[d], dense.Transposed)
		}
		// It must be exactly symmetric: in a smooth process the recursion amplifies any asymmetry without limit.
		covariance[0].Mirror()
		dense.Release(gains...)
		b.blocks[t] = covariance
	}
	return nil
}
