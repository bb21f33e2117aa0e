package markov

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/random"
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
}

// Condition fills the gaps of the centred rows. Variance is computed only if uncertain is set.
func (c *Chain) Condition(ctx context.Context, values dense.Matrix, uncertain bool) (out Conditioned, err error) {
	var w wanted
	if uncertain {
		out.Variance = dense.New(values.Rows, c.nodes)
		w.record = func(_ int, rows, from, _ []int, d int, covariance dense.Matrix) {
			if d > 0 {
				return
			}
			for _, r := range rows {
				for a, j := range from {
					out.Variance.Set(r, j, covariance.At(a, a))
				}
			}
		}
	}
	out.Filled, err = c.condition(ctx, values, w)
	return out, err
}

// wanted asks for more than the conditional means. Either part may be absent.
type wanted struct {
	// record takes the conditional covariance between the cells from of each of rows, and the cells to of the row d later.
	record func(lane int, rows, from, to []int, d int, covariance dense.Matrix)
	// errors receives one draw of the missing cells' errors.
	errors dense.Matrix
	seed   uint64
}

func (c *Chain) condition(ctx context.Context, values dense.Matrix, w wanted) (dense.Matrix, error) {
	z := dense.New(values.Rows, c.nodes)
	gaps.Centre(z, values, make([]float64, c.nodes), 0)
	if c.order > 0 {
		return z, c.conditionWindows(ctx, z, values, w)
	}
	return z, Fill(ctx, z, c.terms, gaps.Groups(values), w.visit)
}

func (w wanted) visit(lane int, g gaps.Group, factor dense.Cholesky) {
	m := len(g.Missing)
	if w.record != nil {
		covariance := dense.Borrow(m, m)
		defer dense.Release(covariance)
		factor.Inverse(covariance)
		w.record(lane, g.Rows, g.Missing, g.Missing, 0, covariance)
	}
	if w.errors.Rows > 0 {
		draws := dense.New(m, len(g.Rows))
		random.Normals(draws.Data, rand.New(rand.NewPCG(w.seed, uint64(g.Rows[0]))))
		factor.Backward(draws)
		for a, j := range g.Missing {
			for k, r := range g.Rows {
				w.errors.Set(r, j, draws.At(a, k))
			}
		}
	}
}

func (c *Chain) conditionWindows(ctx context.Context, z, values dense.Matrix, want wanted) error {
	size := MissingPower(values, 2) * float64(c.order+1)
	windows := 1
	if size > windowValues {
		// An even number of windows keeps two threads busy.
		windows = min(2*int(math.Ceil(size/windowValues/2)), max(1, values.Rows/(2*windowMargin)))
	}
	return dense.Parallel(ctx, min(Lanes, windows), MissingPower(values, 3), func(lane int) error {
		for w := lane; w < windows; w += Lanes {
			first, end := w*values.Rows/windows, (w+1)*values.Rows/windows
			if err := c.conditionWindow(ctx, z, values, first, end, lane, want); err != nil {
				return err
			}
		}
		return nil
	})
}

// conditionWindow answers for rows [first, end).
func (c *Chain) conditionWindow(ctx context.Context, z, values dense.Matrix, first, end, lane int, w wanted) error {
	n, start := c.nodes, max(0, first-windowMargin)
	window := values.Slice(start, min(values.Rows, end+windowMargin), 0, n)
	filled := dense.New(window.Rows, n)
	gaps.Centre(filled, window, make([]float64, n), 0)
	b, err := c.factorise(ctx, window, c.Precise(filled))
	if err != nil {
		return err
	}
	defer b.release()
	var errors dense.Matrix
	if w.errors.Rows > 0 {
		errors = dense.New(window.Rows, n)
	}
	b.solve(filled, errors, rand.New(rand.NewPCG(w.seed, uint64(first))))
	dense.Copy(z.Slice(first, end, 0, n), filled.Slice(first-start, end-start, 0, n))
	if errors.Rows > 0 {
		dense.Copy(w.errors.Slice(first, end, 0, n), errors.Slice(first-start, end-start, 0, n))
	}
	if w.record == nil {
		return nil
	}
	if err := b.invert(ctx); err != nil {
		return err
	}
	for t := first - start; t < end-start; t++ {
		for d, covariance := range b.blocks[t] {
			w.record(lane, []int{start + t}, b.missing[t], b.missing[t+d], d, covariance)
		}
	}
	return nil
}

// MissingPower sums, over the rows, the number of missing cells to a power: 2 measures memory, and 3 time.
func MissingPower(values dense.Matrix, power float64) float64 {
	sum := 0.0
	for t := range values.Rows {
		missing := 0
		for _, v := range values.Row(t) {
			if math.IsNaN(v) {
				missing++
			}
		}
		sum += math.Pow(float64(missing), power)
	}
	return sum
}
