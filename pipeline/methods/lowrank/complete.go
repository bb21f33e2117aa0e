package lowrank

import (
	"context"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
)

const (
	// The smoothing ε falls between these, in units of the values' variance, over that share of the passes.
	firstSmoothing, lastSmoothing, fallingShare = 0.3, 5e-4, 0.75
	// momentum is the share of a pass's move that is repeated before the next. Without it, a node that is absent
	// for long takes hundreds of passes to settle.
	momentum     = 0.7
	stepsPerPass = 2
	// settledMove is the root mean square move in a pass, in the values' deviations, below which cells have arrived.
	settledMove = 0.005
)

// completion moves the free cells of an array.
type completion struct {
	x                  []float64
	free               []int
	modes              []*mode
	direction, product []float64 // over all cells
	residual           []float64 // over the free ones
}

func newCompletion(x dense.Matrix, free []int, modes []*mode) *completion {
	return &completion{
		x: x.Data, free: free, modes: modes,
		direction: make([]float64, len(x.Data)), product: make([]float64, len(x.Data)), residual: make([]float64, len(free)),
	}
}

// run alternates between the modes' weights and the free cells. It leaves those at their mean over the later half
// of the passes, which averages completions of several ranks.
//
// Less smoothing slows the cells down, and can freeze a node that is out before it has arrived. So a pass
// before the middle that still moves them is repeated, up to that many times in all. The first few always move them.
func (c *completion) run(ctx context.Context, passes, repeats int) error {
	previous, average := make([]float64, len(c.free)), make([]float64, len(c.free))
	for pass, done := 0, 0; pass < passes; done++ {
		progress := min(float64(pass+1)/(fallingShare*float64(passes)), 1)
		smoothing := firstSmoothing * math.Pow(lastSmoothing/firstSmoothing, progress)
		err := dense.Parallel(ctx, len(c.modes), 100*float64(len(c.x)), func(k int) error {
			return c.modes[k].reweigh(ctx, c.x, smoothing)
		})
		if err != nil {
			return err
		}
		if err := c.descend(ctx); err != nil {
			return err
		}
		share, push, moved := 1/float64(max(pass-passes/2, 0)+1), min(float64(done), momentum), 0.0
		for k, cell := range c.free {
			now := c.x[cell]
			average[k] += share * (now - average[k])
			moved += (now - previous[k]) * (now - previous[k])
			c.x[cell], previous[k] = now+push*(now-previous[k]), now
		}
		if repeats > 0 && pass >= passes/6 && pass < passes/2 && math.Sqrt(moved/float64(len(c.free))) > settledMove {
			repeats--
		} else {
			pass++
		}
	}
	for k, cell := range c.free {
		c.x[cell] = average[k]
	}
	return nil
}

// descend takes a few steps of conjugate gradients on Σ_k tr X_k'·W_k·X_k, where W_k is a mode's weights.
func (c *completion) descend(ctx context.Context) error {
	c.weigh(c.x)
	for k, cell := range c.free {
		c.residual[k], c.direction[cell] = -c.product[cell], -c.product[cell]
	}
	size := dense.Dot(c.residual, c.residual)
	for step := 1; ctx.Err() == nil; step++ {
		c.weigh(c.direction)
		curvature := dense.Dot(c.direction, c.product)
		if !(curvature > 1e-200) {
			break
		}
		length, before := size/curvature, size
		dense.Axpy(c.x, length, c.direction)
		if step == stepsPerPass {
			break
		}
		for k, cell := range c.free {
			c.residual[k] -= length * c.product[cell]
		}
		size = dense.Dot(c.residual, c.residual)
		for k, cell := range c.free {
			c.direction[cell] = c.residual[k] + size/before*c.direction[cell]
		}
	}
	return ctx.Err()
}

// weigh sets the product to the sum of src weighted along each mode.
func (c *completion) weigh(src []float64) {
	clear(c.product)
	for _, m := range c.modes {
		m.addProduct(c.product, src)
	}
}
