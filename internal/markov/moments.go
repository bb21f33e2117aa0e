package markov

import (
	"context"

	"github.com/graft-gsp/graft/internal/dense"
)

// Moments are the expected sums of a series: Sum of z(t), and block d of Products of z(t)·z(t+d)'.
type Moments struct {
	Rows     int
	Sum      []float64
	Products dense.Matrix
}

// Expect returns the moments of the centred rows, up to the chain's order, given their observed cells.
func (c *Chain) Expect(ctx context.Context, values dense.Matrix) (Moments, error) {
	var spreads [Lanes]dense.Matrix
	z, err := c.condition(ctx, values, wanted{record: func(lane int, rows, from, to []int, d int, covariance dense.Matrix) {
		if spreads[lane].Rows == 0 {
			spreads[lane] = dense.New(c.nodes, (c.order+1)*c.nodes)
		}
		scatterAdd(Block(spreads[lane], c.nodes, 0, d), float64(len(rows)), covariance, from, to)
	}})
	if err != nil {
		return Moments{}, err
	}
	m := measure(z, c.order)
	for _, spread := range spreads {
		dense.AddScaled(m.Products, 1, spread)
	}
	return m, nil
}

// Sample is an unbiased estimate of Expect at about a third of its cost: one random draw of the gaps'
// errors stands in for their covariance. Its moments may reach further than the chain's order, at little cost.
func (c *Chain) Sample(ctx context.Context, values dense.Matrix, order int, seed uint64) (Moments, error) {
	errors := dense.New(values.Rows, c.nodes)
	z, err := c.condition(ctx, values, wanted{errors: errors, seed: seed})
	if err != nil {
		return Moments{}, err
	}
	m := measure(z, order)
	dense.AddScaled(m.Products, 1, measure(errors, order).Products)
	return m, nil
}

// measure returns the moments of complete rows.
func measure(z dense.Matrix, order int) Moments {
	n := z.Cols
	m := Moments{Rows: z.Rows, Sum: make([]float64, n), Products: dense.New(n, (order+1)*n)}
	for t := range z.Rows {
		dense.Axpy(m.Sum, 1, z.Row(t))
	}
	dense.Gram(Block(m.Products, n, 0, 0), z)
	for d := 1; d <= min(order, z.Rows-1); d++ {
		dense.TMul(Block(m.Products, n, 0, d), z.Slice(0, z.Rows-d, 0, n), z.Slice(d, z.Rows, 0, n))
	}
	return m
}
