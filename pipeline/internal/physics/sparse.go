package physics

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/internal/cg"
	"github.com/graft-gsp/graft/internal/dense"
)

// carrySparse carries a history in memory linear in the edges.
func carrySparse(ctx context.Context, c *change, p Physics, h *history, rng *rand.Rand) (dense.Matrix, error) {
	if h.spreadToUnseen(c.old); p.Held {
		return c.hold(p).carry(ctx, c, h.filled)
	}
	before, after := c.responses(p)
	old, now := newSparseFilter(c.old, before), newSparseFilter(c.new, after)
	sources, err := old.invert(ctx, h.filled)
	if err != nil {
		return dense.Matrix{}, err
	}
	// Leaving the rows as they are explains all sources but those near a change, so only the rest is solved for.
	rows, missing := c.place(h.filled), c.place(sources)
	c.drawAdded(missing, rng)
	explained, err := now.invert(ctx, rows)
	if err != nil {
		return dense.Matrix{}, err
	}
	negligible := 1e-9 * math.Sqrt(slices.Max(columnSquares(missing)))
	dense.AddScaled(missing, -1, explained)
	effect, err := now.applyToFew(ctx, missing, negligible)
	if err != nil {
		return dense.Matrix{}, err
	}
	if dense.AddScaled(rows, 1, effect); before.floats() {
		_, deviations := h.centred()
		findLevels(c, deviations).set(rows, h.filled)
	}
	return rows, nil
}

// drawAdded varies the sources of added nodes as much as sources vary from node to node, since they are unknown.
func (c *change) drawAdded(sources dense.Matrix, rng *rand.Rand) {
	if len(c.Added) == 0 {
		return
	}
	for r := range sources.Rows {
		row := sources.Row(r)
		deviation := stat.PopStdDev(row, nil)
		for i, j := range c.oldOf {
			if j < 0 {
				row[i] += deviation * rng.NormFloat64()
			}
		}
	}
}

// spreadToUnseen interpolates the unseen nodes harmonically.
func (h *history) spreadToUnseen(n *network) {
	if len(h.unseen) == 0 {
		return
	}
	zero := make([]float64, n.Len())
	for r := range h.filled.Rows {
		row := h.filled.Row(r)
		for _, i := range h.unseen {
			row[i] = math.NaN()
		}
		interpolate(n.Graph, row, zero, 40)
	}
}

// sparseFilter applies H = (L/scale + Leak)^-poles · rest(L): the poles by conjugate gradients, and the smooth
// rest, if there is one, by Chebyshev polynomials.
type sparseFilter struct {
	*network
	response
	poles int
	rest  func(frequency float64) float64
	// Row i of L/scale + Leak has diagonal[i], and entries[k] in columns[k] for offsets[i] <= k < offsets[i+1].
	diagonal, entries []float64
	offsets, columns  []int
}

func newSparseFilter(n *network, r response) *sparseFilter {
	f, scale := &sparseFilter{network: n, response: r, poles: int(r.Order), offsets: []int{0}}, r.units*r.degree
	// The order of a pole at zero is the slope of log H there, which is read far below any frequency of the graph.
	const nearZero = 1e-9
	if r.Response != nil && r.floats() {
		f.poles = int(min(max(0, math.Round(math.Log2(math.Abs(r.at(nearZero*scale)/r.at(2*nearZero*scale))))), 4))
	}
	if f.poles = max(f.poles, 0); r.Response != nil || r.Time > 0 || float64(f.poles) != r.Order {
		f.rest = func(frequency float64) float64 {
			frequency = max(frequency, nearZero*scale)
			return r.at(frequency) * math.Pow(frequency/scale+r.Leak, float64(f.poles))
		}
	}
	for i := range n.Len() {
		degree := n.Degree(i)
		for j, weight := range n.Neighbours(i) {
			if r.Form != Combinatorial {
				weight /= math.Sqrt(degree * n.Degree(j))
			}
			f.entries, f.columns = append(f.entries, -weight/scale), append(f.columns, j)
		}
		if r.Form != Combinatorial && degree > 0 {
			degree = 1
		}
		f.diagonal, f.offsets = append(f.diagonal, degree/scale+r.Leak), append(f.offsets, len(f.columns))
	}
	return f
}

// invert returns the sources of the rows.
func (f *sparseFilter) invert(ctx context.Context, rows dense.Matrix) (dense.Matrix, error) {
	rest := f.rest
	if rest != nil {
		rest = func(frequency float64) float64 { return 1 / f.rest(frequency) }
	}
	return f.run(ctx, rows, rest, func(row []float64) error {
		f.multiply(row, slices.Clone(row))
		return nil
	})
}

// apply returns the signals of the sources.
func (f *sparseFilter) apply(ctx context.Context, sources dense.Matrix) (dense.Matrix, error) {
	settings := cg.Settings{Tolerance: 1e-8, MaxIterations: 1000 + 10*f.Len()}
	return f.run(ctx, sources, f.rest, func(row []float64) error {
		f.dropNullPart(row)
		solutions, err := cg.Solve(ctx, f, [][]float64{row}, settings)
		if err == nil {
			copy(row, solutions[0])
			f.dropNullPart(row)
		}
		return err
	})
}

// applyToFew is apply for sources that may be negligible at most nodes. It then solves once for each other node.
func (f *sparseFilter) applyToFew(ctx context.Context, sources dense.Matrix, negligible float64) (dense.Matrix, error) {
	var nodes []int
	for i, squares := range columnSquares(sources) {
		if math.Sqrt(squares) > negligible {
			nodes = append(nodes, i)
		}
	}
	if len(nodes) == 0 {
		return dense.New(sources.Rows, sources.Cols), nil
	} else if len(nodes) >= sources.Rows {
		return f.apply(ctx, sources)
	}
	impulses, amounts := dense.New(len(nodes), sources.Cols), dense.New(sources.Rows, len(nodes))
	for k, i := range nodes {
		impulses.Set(k, i, 1)
	}
	dense.Gather(amounts, sources, nil, nodes)
	responses, err := f.apply(ctx, impulses)
	if err != nil {
		return dense.Matrix{}, err
	}
	return product(amounts, responses), nil
}

// run applies a smooth response, which may be nil, and then a step for each pole, to a copy of the rows.
func (f *sparseFilter) run(ctx context.Context, rows dense.Matrix, smooth filter.ResponseFunc, pole func(row []float64) error) (dense.Matrix, error) {
	rows, similarity := rows.Clone(), f.similarity(f.Form)
	for r := 0; r < rows.Rows && similarity != nil; r++ {
		dense.Multiply(rows.Row(r), rows.Row(r), similarity)
	}
	if smooth != nil {
		operator, err := filter.Chebyshev{Tolerance: 1e-6}.On(ctx, f.in(f.Form), smooth)
		if err != nil {
			return dense.Matrix{}, err
		}
		filtered, err := operator.Apply(ctx, rows.Dense())
		if err != nil {
			return dense.Matrix{}, err
		}
		rows = dense.Of(filtered)
	}
	return rows, dense.Parallel(ctx, rows.Rows, 100*float64(rows.Rows)*float64(len(f.entries)), func(r int) error {
		for range f.poles {
			if err := pole(rows.Row(r)); err != nil {
				return err
			}
		}
		if similarity != nil {
			dense.Divide(rows.Row(r), rows.Row(r), similarity)
		}
		return nil
	})
}

// dropNullPart keeps a singular system consistent, and makes its solution the pseudo-inverse's.
func (f *sparseFilter) dropNullPart(row []float64) {
	if f.Leak > 0 {
		return
	}
	null := func(i int) float64 {
		if degree := f.Degree(i); f.Form != Combinatorial && degree > 0 {
			return math.Sqrt(degree)
		}
		return 1
	}
	for _, nodes := range f.islands {
		along, length := 0.0, 0.0
		for _, i := range nodes {
			along, length = along+row[i]*null(i), length+null(i)*null(i)
		}
		for _, i := range nodes {
			row[i] -= along / length * null(i)
		}
	}
}

func (f *sparseFilter) multiply(dst, x []float64) {
	for i, d := range f.diagonal {
		sum, entries := d*x[i], f.entries[f.offsets[i]:f.offsets[i+1]]
		for k, j := range f.columns[f.offsets[i]:f.offsets[i+1]] {
			sum += entries[k] * x[j]
		}
		dst[i] = sum
	}
}

// Apply implements cg.Operator.
func (f *sparseFilter) Apply(ctx context.Context, dst, x [][]float64) error {
	for s := range x {
		f.multiply(dst[s], x[s])
	}
	return ctx.Err()
}

// Precondition implements cg.Operator, by Jacobi's diagonal.
func (f *sparseFilter) Precondition(_ int, dst, r []float64) {
	for i, d := range f.diagonal {
		if dst[i] = r[i]; d > 0 {
			dst[i] /= d
		}
	}
}
