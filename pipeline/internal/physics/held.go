package physics

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
)

// Steady returns the nodes that seem to be held at a set value, as reservoirs and regulated buses are: those that vary
// as little as the steadiest, which shows only the noise, if that is far steadier than the network.
func Steady(g *gsp.Graph, rows dense.Matrix) (ids []string) {
	const (
		mostShare = 0.1 // of the mean variance
		// Among dozens of equally noisy nodes, deviations from T rows span about six standard errors of 1/√(2T).
		span, leastRatio, mostRatio = 6, 1.25, 2
	)
	count, sum, squares, origin := make([]float64, rows.Cols), make([]float64, rows.Cols), make([]float64, rows.Cols), make([]float64, rows.Cols)
	dense.AddMoments(count, sum, squares, rows, origin)
	for i := range origin {
		origin[i], count[i], sum[i], squares[i] = sum[i]/max(1, count[i]), 0, 0, 0
	}
	dense.AddMoments(count, sum, squares, rows, origin)
	var nodes []int
	var variances []float64
	for i := range count {
		if count[i] >= leastValues {
			nodes, variances = append(nodes, i), append(variances, squares[i]/count[i])
		}
	}
	if len(nodes) == 0 || !(slices.Min(variances) < mostShare*average(variances)) {
		return nil
	}
	steadiest := floats.MinIdx(variances)
	if variances[steadiest] > faintest*average(variances) && followsANeighbour(g, rows, nodes[steadiest]) {
		return nil
	}
	floor := max(slices.Min(variances), faintest*average(variances))
	for k, i := range nodes {
		if ratio := min(max(math.Exp(span/math.Sqrt(2*count[i])), leastRatio), mostRatio); variances[k] <= ratio*ratio*floor {
			ids = append(ids, g.Node(i))
		}
	}
	return ids
}

// holding is a change under a physics that holds nodes.
type holding struct {
	before, after conduits
	// adrift lists the new islands that have no steady node. One of their nodes is held in its stead, at a level that is a guess.
	adrift []int
	// slopes are the new edges, linearised about the carried mean.
	slopes []gsp.Link
}

func (c *change) hold(p Physics) *holding {
	h, held := &holding{}, make([]bool, c.new.Len())
	for _, id := range c.steady {
		if i, ok := c.new.Index(id); ok && c.oldOf[i] >= 0 {
			held[i] = true
		}
	}
	for k, nodes := range c.new.islands {
		if !slices.ContainsFunc(nodes, func(i int) bool { return held[i] }) {
			held[nodes[max(0, slices.IndexFunc(nodes, func(i int) bool { return c.oldOf[i] >= 0 }))]], h.adrift = true, append(h.adrift, k)
		}
	}
	_, after := c.responses(p)
	h.before, h.after = conduitsOf(c.old, p.exponent(), c.degree, nil), conduitsOf(c.new, p.exponent(), c.degree*after.units, held)
	return h
}

// carry solves for each row on the new graph, in memory linear in the edges.
func (h *holding) carry(ctx context.Context, c *change, rows dense.Matrix) (dense.Matrix, error) {
	sources := dense.New(rows.Rows, rows.Cols)
	for r := range rows.Rows {
		copy(sources.Row(r), h.before.sources(h.before.flows(rows.Row(r)), rows.Cols))
	}
	carried, sources := c.place(rows), c.place(sources)
	return carried, dense.Parallel(ctx, rows.Rows, 1e3*float64(rows.Rows)*float64(len(h.after.links)), func(r int) error {
		return h.after.solve(ctx, carried.Row(r), sources.Row(r))
	})
}

// dropsOf returns the root mean square of each edge's drop, from rows in the layout of moments.
func dropsOf(links []gsp.Link, rows dense.Matrix) []float64 {
	drops := make([]float64, len(links))
	for r := range rows.Rows {
		row := rows.Row(r)
		for k, l := range links {
			drops[k] += (row[l.From] - row[l.To]) * (row[l.From] - row[l.To])
		}
	}
	for k := range drops {
		drops[k] = math.Sqrt(drops[k])
	}
	return drops
}

// newHeld returns the matrices of a physics that holds nodes. A power law is linearised about the history's moments.
func newHeld(ctx context.Context, c *change, p Physics, past moments) (x extension, err error) {
	e := exact{change: c, holding: c.hold(p)}
	h, free := e.holding, make([]bool, c.old.Len())
	linearise := func(rows dense.Matrix) error {
		e.inverse = newGrounded(h.before.slopes(dropsOf(h.before.links, rows)), free).matrix()
		x, err = e.extend(past.unseen)
		return err
	}
	if len(past.unseen) > 0 { // the drops beside those nodes are not known before they have values
		e.inverse = newGrounded(h.before.links, free).matrix()
		if x, err = e.extend(past.unseen); err != nil {
			return x, err
		}
	}
	rows := x.complete(past.rows)
	if err := linearise(rows); err != nil {
		return x, err
	}
	h.slopes = h.after.links
	if p.exponent() != 1 {
		mean, err := h.carry(ctx, c, rows.Slice(0, 1, 0, rows.Cols))
		if err != nil {
			return x, err
		}
		// The drops are taken to vary as they did, about their new means.
		placed := c.place(rows)
		defer dense.Release(placed)
		copy(placed.Row(0), mean.Row(0))
		x.mean, h.slopes = mean.Row(0), h.after.slopes(dropsOf(h.after.links, placed))
	}
	operator := newGrounded(h.slopes, h.after.held).matrix()
	defer dense.Release(operator)
	for i := range operator.Rows {
		operator.Row(i)[i] *= 1 + 1e-13 // weights that span many decades would otherwise fail by rounding
	}
	factor, err := dense.Factorize(operator)
	if err != nil {
		return x, err
	}
	x.impulses = dense.Borrow(operator.Rows, operator.Rows)
	factor.Inverse(x.impulses)
	for i, held := range h.after.held {
		if held {
			x.impulses.Set(i, i, 0)
		}
	}
	return x, nil
}

// heldPart returns what the held nodes' old values cause on the new graph, where no other node has a source.
func (e exact) heldPart(old dense.Matrix) dense.Matrix {
	held := e.holding.after.held
	values, pulls := e.place(old), dense.New(old.Rows, e.new.Len())
	for r := range values.Rows {
		row, pull := values.Row(r), pulls.Row(r)
		for i := range row {
			if !held[i] {
				row[i] = 0
			}
		}
		for _, l := range e.holding.slopes {
			pull[l.From] += l.Weight * row[l.To]
			pull[l.To] += l.Weight * row[l.From]
		}
	}
	if values.Rows > 0 {
		dense.Gemm(values, 1, 1, pulls, dense.Plain, e.impulses, dense.Plain)
	}
	return values
}

// followsANeighbour reports whether a node correlates with one beyond chance, which mere noise does not.
func followsANeighbour(g *gsp.Graph, rows dense.Matrix, node int) bool {
	const standardErrors = 4
	for other := range g.Neighbours(node) {
		var x, y []float64
		for r := range rows.Rows {
			if a, b := rows.At(r, node), rows.At(r, other); !math.IsNaN(a + b) {
				x, y = append(x, a), append(y, b)
			}
		}
		if len(x) > 2 && math.Abs(stat.Correlation(x, y, nil)) > standardErrors/math.Sqrt(float64(len(x))) {
			return true
		}
	}
	return false
}
