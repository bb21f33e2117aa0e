package markov

import (
	"context"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
)

const (
	// windowValues bounds the size of one factor. Longer series are conditioned in overlapping windows.
	windowValues = 24 << 20
	// windowMargin is how many rows a window looks beyond those that it answers for.
	windowMargin = 16
)

// Conditioned is a series with its gaps filled.
type Conditioned struct {
	Filled dense.Matrix
	// Variance is each cell's conditional variance, zero where it was observed.
	Variance dense.Matrix
	// spread is block row 0 of the lagged moments' share that comes from uncertainty: block d sums cov(z(t), z(t+d)).
	spread dense.Matrix
}

// Condition fills the gaps of the centred rows. Variance is computed only if uncertain is set.
func (c *Chain) Condition(ctx context.Context, values dense.Matrix, uncertain bool) (Conditioned, error) {
	return c.condition(ctx, values, uncertain, false)
}

func (c *Chain) condition(ctx context.Context, values dense.Matrix, uncertain, moments bool) (Conditioned, error) {
	n := c.nodes
	out := Conditioned{Filled: dense.New(values.Rows, n)}
	gaps.Centre(out.Filled, values, make([]float64, n), 0)
	if uncertain {
		out.Variance = dense.New(values.Rows, n)
	}
	var spreads [Lanes]dense.Matrix
	record := func(lane int, rows, from, to []int, d int, covariance dense.Matrix) {
		if uncertain && d == 0 {
			for _, r := range rows {
				for a, j := range from {
					out.Variance.Set(r, j, covariance.At(a, a))
				}
			}
		}
		if moments {
			if spreads[lane].Rows == 0 {
				spreads[lane] = dense.New(n, (c.order+1)*n)
			}
			scatterAdd(Block(spreads[lane], n, 0, d), float64(len(rows)), covariance, from, to)
		}
	}
	if !uncertain && !moments {
		record = nil
	}
	condition := c.conditionWindows
	if c.order == 0 {
		condition = c.conditionRows
	}
	if err := condition(ctx, out.Filled, values, record); err != nil {
		return Conditioned{}, err
	}
	if moments {
		out.spread = dense.New(n, (c.order+1)*n)
		for _, s := range spreads {
			dense.AddScaled(out.spread, 1, s)
		}
	}
	return out, nil
}

// recorder takes the conditional covariance between the cells from of each of rows, and the cells to of the row d later.
type recorder func(lane int, rows, from, to []int, d int, covariance dense.Matrix)

func (c *Chain) conditionRows(ctx context.Context, z, values dense.Matrix, record recorder) error {
	if record == nil {
		return Fill(ctx, z, c.terms, gaps.Groups(values), nil)
	}
	return Fill(ctx, z, c.terms, gaps.Groups(values), func(lane int, g gaps.Group, factor dense.Cholesky) {
		covariance := dense.Borrow(len(g.Missing), len(g.Missing))
		defer dense.Release(covariance)
		factor.Inverse(covariance)
		record(lane, g.Rows, g.Missing, g.Missing, 0, covariance)
	})
}

func (c *Chain) conditionWindows(ctx context.Context, z, values dense.Matrix, record recorder) error {
	size := MissingPower(values, 2) * float64(c.order+1)
	windows := 1
	if size > windowValues {
		// An even number of windows keeps two threads busy.
		windows = min(2*int(math.Ceil(size/windowValues/2)), max(1, values.Rows/(2*windowMargin)))
	}
	return dense.Parallel(ctx, min(Lanes, windows), MissingPower(values, 3), func(lane int) error {
		for w := lane; w < windows; w += Lanes {
			first, end := w*values.Rows/windows, (w+1)*values.Rows/windows
			if err := c.conditionWindow(ctx, z, values, first, end, lane, record); err != nil {
				return err
			}
		}
		return nil
	})
}

// conditionWindow answers for rows [first, end).
func (c *Chain) conditionWindow(ctx context.Context, z, values dense.Matrix, first, end, lane int, record recorder) error {
	n, start := c.nodes, max(0, first-windowMargin)
	window := values.Slice(start, min(values.Rows, end+windowMargin), 0, n)
	b, err := c.factorise(ctx, window)
	if err != nil {
		return err
	}
	defer b.release()
	filled := dense.New(window.Rows, n)
	gaps.Centre(filled, window, make([]float64, n), 0)
	b.fill(filled, c.Precise(filled))
	dense.Copy(z.Slice(first, end, 0, n), filled.Slice(first-start, end-start, 0, n))
	if record == nil {
		return nil
	}
	if err := b.invert(ctx); err != nil {
		return err
	}
	for t := first - start; t < end-start; t++ {
		for d, covariance := range b.blocks[t] {
			record(lane, []int{start + t}, b.missing[t], b.missing[t+d], d, covariance)
		}
	}
	return nil
}

// MissingPower sums, over the rows, the number of missing cells to a power: 2 measures memory, and 3 time.
func MissingPower(values dense.Matrix, power float64) float64 {
	sum := 0.0
	for t := range values.Rows {
		missing, _ := gaps.Split(values.Row(t))
		sum += math.Pow(float64(len(missing)), power)
	}
	return sum
}

// Moments are the expected sums of a series: Sum of z(t), and block d of Products of z(t)·z(t+d)'.
type Moments struct {
	Rows     int
	Sum      []float64
	Products dense.Matrix
}

// Expect returns the moments of the centred rows, up to the chain's order, given their observed cells.
func (c *Chain) Expect(ctx context.Context, values dense.Matrix) (Moments, error) {
	known, err := c.condition(ctx, values, false, true)
	if err != nil {
		return Moments{}, err
	}
	n, z := c.nodes, known.Filled
	m := Moments{Rows: z.Rows, Sum: make([]float64, n), Products: known.spread}
	for t := range z.Rows {
		dense.Axpy(m.Sum, 1, z.Row(t))
	}
	for d := range min(c.order+1, z.Rows) {
		dense.Gemm(Block(m.Products, n, 0, d), 1, 1, z.Slice(0, z.Rows-d, 0, n), dense.Transposed, z.Slice(d, z.Rows, 0, n), dense.Plain)
	}
	return m, nil
}
