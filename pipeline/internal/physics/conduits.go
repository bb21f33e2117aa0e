package physics

import (
	"context"
	"math"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/cg"
	"github.com/graft-gsp/graft/internal/dense"
)

// conduits is a graph whose edges carry weight·drop^exponent, with the sign of the drop.
type conduits struct {
	links    []gsp.Link
	exponent float64
	// held marks the nodes whose value is given, and that supply whatever the others draw.
	held []bool
}

// conduitsOf divides the weights by their units.
func conduitsOf(n *network, exponent, units float64, held []bool) conduits {
	c := conduits{n.Links(), exponent, held}
	for k := range c.links {
		c.links[k].Weight /= units
	}
	return c
}

func signedPower(x, exponent float64) float64 {
	if exponent == 1 {
		return x
	}
	return math.Copysign(math.Pow(math.Abs(x), exponent), x)
}

// flows returns what each edge carries under a row of values.
func (c conduits) flows(row []float64) []float64 {
	flows := make([]float64, len(c.links))
	for k, l := range c.links {
		flows[k] = l.Weight * signedPower(row[l.From]-row[l.To], c.exponent)
	}
	return flows
}

// sources returns what flows out of each node.
func (c conduits) sources(flows []float64, nodes int) []float64 {
	sources := make([]float64, nodes)
	for k, l := range c.links {
		sources[l.From] += flows[k]
		sources[l.To] -= flows[k]
	}
	return sources
}

// slopes returns the edges with the derivative of each flow by its drop for a weight. That is infinite at no drop, so
// a drop counts as at least a small share of the typical one.
func (c conduits) slopes(drops []float64) []gsp.Link {
	const leastShare = 1e-3
	least := max(leastShare*math.Sqrt(dense.Dot(drops, drops)/float64(max(1, len(drops)))), 1e-100)
	links := slices.Clone(c.links)
	for k := 0; k < len(links) && c.exponent != 1; k++ {
		links[k].Weight *= c.exponent * math.Pow(max(math.Abs(drops[k]), least), c.exponent-1)
	}
	return links
}

// solve sets the row's free nodes so that they have those sources, by the gradient method of Todini and Pilati (1988):
// Newton's method on flows and values together, which converges where that on the values alone swings about.
func (c conduits) solve(ctx context.Context, row, sources []float64) error {
	// The steps shrink quadratically, so after one of that share of the flows the rest is far below any meter's noise.
	const mostSteps, settledShare = 30, 1e-3
	flows, drops := c.flows(row), make([]float64, len(c.links))
	for range mostSteps {
		for k, l := range c.links {
			drops[k] = signedPower(flows[k]/l.Weight, 1/c.exponent)
		}
		before, system := slices.Clone(flows), newGrounded(c.slopes(drops), c.held)
		for k, l := range system.links {
			flows[k] += l.Weight * (row[l.From] - row[l.To] - drops[k])
		}
		missing := c.sources(flows, len(row))
		for i := range missing {
			if missing[i] = sources[i] - missing[i]; c.held[i] {
				missing[i] = 0
			}
		}
		solved, err := cg.Solve(ctx, system, [][]float64{missing}, cg.Settings{Tolerance: 1e-7, MaxIterations: 1000 + 10*len(row)})
		if err != nil {
			return err
		}
		step := solved[0]
		dense.Axpy(row, 1, step)
		for k, l := range system.links {
			flows[k] += l.Weight * (step[l.From] - step[l.To])
		}
		if dense.Axpy(before, -1, flows); c.exponent == 1 || dense.Dot(before, before) <= settledShare*settledShare*dense.Dot(flows, flows) {
			break
		}
	}
	return nil
}

// grounded is a Laplacian whose rows and columns at the held nodes are those of the identity.
type grounded struct {
	links    []gsp.Link
	held     []bool
	diagonal []float64
}

func newGrounded(links []gsp.Link, held []bool) grounded {
	g := grounded{links, held, make([]float64, len(held))}
	for _, l := range links {
		g.diagonal[l.From] += l.Weight
		g.diagonal[l.To] += l.Weight
	}
	for i := range held {
		if held[i] {
			g.diagonal[i] = 1
		}
	}
	return g
}

// Apply implements cg.Operator.
func (g grounded) Apply(ctx context.Context, dst, x [][]float64) error {
	for s, x := range x {
		out := dst[s]
		dense.Multiply(out, g.diagonal, x)
		for _, l := range g.links {
			if !g.held[l.From] && !g.held[l.To] {
				out[l.From] -= l.Weight * x[l.To]
				out[l.To] -= l.Weight * x[l.From]
			}
		}
	}
	return ctx.Err()
}

// Precondition implements cg.Operator, by Jacobi's diagonal.
func (g grounded) Precondition(_ int, dst, r []float64) { dense.Divide(dst, r, g.diagonal) }

// matrix returns the operator in full.
func (g grounded) matrix() dense.Matrix {
	m := dense.Borrow(len(g.held), len(g.held))
	clear(m.Data)
	for i, d := range g.diagonal {
		m.Set(i, i, d)
	}
	for _, l := range g.links {
		if !g.held[l.From] && !g.held[l.To] {
			m.Set(l.From, l.To, -l.Weight)
			m.Set(l.To, l.From, -l.Weight)
		}
	}
	return m
}
