package markov

import (
	"math"

	"github.com/graft-gsp/graft/internal/dense"
)

// Chain is the process z(t) = A₁z(t-1) + … + Aₚz(t-p) + e(t), whose first p rows are independent draws.
// With no lags, all rows are independent. It is immutable.
type Chain struct {
	nodes, order int
	// initial is the precision of each of the first p rows.
	initial dense.Matrix
	// whiten is B = [I, -A₁, …, -Aₚ], weighted is WB for the innovation's precision W, and terms is B'WB.
	whiten, weighted, terms dense.Matrix
	// interior[d] is the block of the joint precision between rows t and t+d, away from both ends.
	interior []dense.Matrix
}

// NewChain returns the chain with lags = [A₁ … Aₚ] and the covariances of e(t) and of the first rows.
func NewChain(lags, innovation, initial dense.Matrix) (*Chain, error) {
	n := innovation.Rows
	c := &Chain{nodes: n, order: lags.Cols / n}
	w, err := Invert(innovation)
	if err != nil {
		return nil, err
	}
	if c.order == 0 {
		c.terms, c.interior = w, []dense.Matrix{w}
		return c, nil
	}
	if c.initial, err = Invert(initial); err != nil {
		return nil, err
	}
	width := (c.order + 1) * n
	c.whiten, c.weighted, c.terms = dense.New(n, width), dense.New(n, width), dense.New(width, width)
	for i := range n {
		c.whiten.Set(i, i, 1)
		dense.Scale(c.whiten.Row(i)[n:], -1, lags.Row(i))
	}
	dense.Mul(c.weighted, w, c.whiten)
	dense.TMul(c.terms, c.whiten, c.weighted)
	for d := range c.order + 1 {
		c.interior = append(c.interior, c.sumTerms(d, d, c.order))
	}
	return c, nil
}

// Order returns the number of lags.
func (c *Chain) Order() int { return c.order }

// Block views block (i, j) of a matrix made of n×n blocks.
func Block(m dense.Matrix, n, i, j int) dense.Matrix { return m.Slice(i*n, (i+1)*n, j*n, (j+1)*n) }

// sumTerms adds what the equations first to last steps after a row contribute between it and the row d later.
func (c *Chain) sumTerms(d, first, last int) dense.Matrix {
	sum := dense.New(c.nodes, c.nodes)
	for j := first; j <= last; j++ {
		dense.AddScaled(sum, 1, Block(c.terms, c.nodes, j, j-d))
	}
	return sum
}

// precision returns the block of the joint precision of that many rows between rows t and t+d.
func (c *Chain) precision(t, d, rows int) dense.Matrix {
	first, last := max(d, c.order-t), min(c.order, rows-1-t)
	if first == d && last == c.order {
		return c.interior[d]
	}
	sum := c.sumTerms(d, first, last)
	if d == 0 && t < c.order {
		dense.AddScaled(sum, 1, c.initial)
	}
	return sum
}

// Precise returns the joint precision times the complete rows z.
func (c *Chain) Precise(z dense.Matrix) dense.Matrix {
	n, p := c.nodes, c.order
	out := dense.New(z.Rows, n)
	if p == 0 {
		dense.Mul(out, z, c.terms)
		return out
	}
	head := min(p, z.Rows)
	dense.Mul(out.Slice(0, head, 0, n), z.Slice(0, head, 0, n), c.initial)
	if z.Rows <= p {
		return out
	}
	innovations := dense.New(z.Rows-p, n)
	for k := range p + 1 {
		dense.Gemm(innovations, 1, 1, c.lagged(z, k), dense.Plain, Block(c.weighted, n, 0, k), dense.Transposed)
	}
	for k := range p + 1 {
		dense.Gemm(c.lagged(out, k), 1, 1, innovations, dense.Plain, Block(c.whiten, n, 0, k), dense.Plain)
	}
	return out
}

// lagged views the rows that come k steps before each row that has all its lags.
func (c *Chain) lagged(z dense.Matrix, k int) dense.Matrix {
	return z.Slice(c.order-k, z.Rows-k, 0, z.Cols)
}

// NoiseLimit estimates the largest variance of white noise that the process can contain: the
// reciprocal of the joint precision's top eigenvalue, which is found by power iteration.
func (c *Chain) NoiseLimit() float64 {
	const steps, rowsPerLag = 24, 6
	v := dense.New(1+rowsPerLag*c.order, c.nodes)
	for k := range v.Data {
		v.Data[k] = math.Sin(float64(k*k + 1))
	}
	top := math.Sqrt(dense.Dot(v.Data, v.Data))
	for range steps {
		dense.Scale(v.Data, 1/top, v.Data)
		v = c.Precise(v)
		top = math.Sqrt(dense.Dot(v.Data, v.Data))
	}
	return 1 / top
}

// ObservedPrecision approximates each observed cell's precision given the other observed cells, from the
// variances of the missing ones. It is exact where no two missing neighbours depend on each other.
func (c *Chain) ObservedPrecision(variance dense.Matrix) dense.Matrix {
	n, rows := c.nodes, variance.Rows
	out, squared := dense.New(rows, n), dense.New(n, n)
	for t := range rows {
		own := c.precision(t, 0, rows)
		for i := range n {
			out.Set(t, i, own.At(i, i))
		}
	}
	for d := range min(c.order+1, rows) {
		for k, v := range c.interior[d].Data {
			squared.Data[k] = v * v
		}
		dense.Gemm(out.Slice(0, rows-d, 0, n), 1, -1, variance.Slice(d, rows, 0, n), dense.Plain, squared, dense.Transposed)
		if d > 0 {
			dense.Gemm(out.Slice(d, rows, 0, n), 1, -1, variance.Slice(0, rows-d, 0, n), dense.Plain, squared, dense.Plain)
		}
	}
	for k, v := range out.Data {
		out.Data[k] = max(v, 0)
	}
	return out
}
