package physics

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/memory"
	"github.com/graft-gsp/graft/internal/random"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/wiener"
)

// Budgets, in operations. A search must cost next to nothing where it ends in no transport.
const (
	searchReadings, finalReadings = 2e6, 1e8
	screenFilling, finalFilling   = 1e9, 2e10
	screenPasses, finalPasses     = 3, 40
	// searchRows bounds the history that filters are compared on.
	searchRows = 1000
	finalSteps = 30
)

// Result is a carried history.
type Result struct {
	// History has the new graph's columns. It has no rows if nothing was carried.
	History dense.Matrix
	// Prior is the forecast of a current snapshot, with its noise variance. It is nil on the matrix-free path.
	Prior         *wiener.Gaussian
	NoiseVariance float64
	// Detail says what was chosen. It is empty if there was nothing to choose.
	Detail string
}

// Carry chooses a physics and carries the history of a valid task through it.
func (s Search) Carry(ctx context.Context, t method.Task) (Result, error) {
	recorded := dense.Of(t.History)
	if recorded.Rows == 0 || t.HistoryGraph == nil || t.HistoryGraph == t.Graph {
		return Result{}, nil
	}
	c := newChange(newNetwork(t.HistoryGraph), newNetwork(t.Graph))
	if c.trivial() {
		return Result{}, nil
	}
	c.steady = Steady(t.HistoryGraph, recorded)
	sparse := Sparse(t)
	chosen, err := s.choose(ctx, c, t, sparse)
	if err != nil || chosen.physics == nil {
		return Result{Detail: "off: " + chosen.why}, err
	}
	p, h := *chosen.physics, chosen.history
	if h == nil {
		if h, err = newHistory(ctx, c.old.Graph, recorded); err != nil || len(h.seen) == 0 {
			return Result{}, err
		}
	}
	var result Result
	rng := rand.New(rand.NewPCG(t.Seed, 0x7472616e73))
	if sparse {
		result.History, err = carrySparse(ctx, c, p, h, rng)
	} else {
		result, err = carryDense(ctx, c, p, h, t, rng)
	}
	if err != nil {
		return Result{}, err
	}
	if !dense.AllFinite(result.History.Data) {
		return Result{}, fmt.Errorf("%w: the history overflows when it is carried through %s", method.ErrInvalidTask, p)
	}
	result.History = withGaps(result.History, recorded, c, h.unseen)
	result.Detail = fmt.Sprintf("carried the history to the current graph by %s", p)
	if _, after := c.responses(p); after.units != 1 {
		result.Detail += fmt.Sprintf(", taking the current weights to be in units %.4g times as small", after.units)
	}
	if chosen.why != "" {
		result.Detail += "; " + chosen.why
	}
	return result, nil
}

// Sparse reports whether a valid task is carried without decomposing its graphs.
func Sparse(t method.Task) bool {
	const matrices = 24 // about as many of N×N as the dense path holds at once: spectra, filters and variance components
	n := float64(max(cmp.Or(t.HistoryGraph, t.Graph).Len(), t.Graph.Len()))
	tooLarge := n > patchNodes && memory.Check(8*matrices*n*n) != nil
	return dense.IsNil(t.Degradation) && (t.Path == method.MatrixFree || (t.Path == method.BySize && n > budget.DenseNodes) || tooLarge)
}

// carryDense also makes the forecast, and draws what is unknown into the history.
func carryDense(ctx context.Context, c *change, p Physics, h *history, t method.Task, rng *rand.Rand) (Result, error) {
	if err := h.improve(ctx, finalPasses, finalFilling); err != nil {
		return Result{}, err
	}
	f, err := finalForecast(ctx, c, p, h)
	if err != nil {
		return Result{}, err
	}
	best := f.settle(pickReadings(dense.Of(t.Current), dense.Of(t.Degradation), nil, finalReadings), firstWeights)
	rows, err := f.carry(ctx, f.complete(h.filled))
	if err != nil {
		return Result{}, err
	}
	result := Result{History: rows}
	for k := firstDrawn; k < componentKinds; k++ {
		if root := f.components[k]; root.Rows > 0 {
			draws := dense.New(rows.Rows, root.Rows)
			random.Normals(draws.Data, rng)
			dense.Gemm(result.History, 1, math.Sqrt(best.weights[k]), draws, dense.Plain, root, dense.Plain)
		}
	}
	covariance := f.covariance(best.weights).Scaled(best.size())
	result.NoiseVariance = best.size() * best.weights[noise] * f.spread
	if given := t.NoiseVariance; given != nil && dense.IsNil(t.Degradation) {
		covariance.AddDiagonal(max(0, result.NoiseVariance-*given))
	}
	if t.NoiseVariance != nil {
		result.NoiseVariance = *t.NoiseVariance
	}
	result.Prior = &wiener.Gaussian{Mean: slices.Clone(f.carried.Row(0)), Covariance: covariance.Sym()}
	return result, nil
}

// finalForecast has what a search cannot afford: the allowance for nonlinearity, and a power law solved for each row.
func finalForecast(ctx context.Context, c *change, p Physics, h *history) (*forecast, error) {
	past, err := h.moments(ctx)
	if err != nil {
		return nil, err
	}
	f, err := newForecast(ctx, c, p, past)
	if err != nil || c.trivial() {
		return f, err
	}
	if p.exponent() != 1 {
		rows, err := f.carry(ctx, f.complete(spaced(h.filled, searchRows)))
		if err != nil {
			return nil, err
		}
		carried, err := (&history{filled: rows, seen: count(rows.Cols)}).moments(ctx)
		if err != nil {
			return nil, err
		}
		f.carried = carried.rows
		f.setFaintApart(carried.faint)
	}
	f.allowNonlinearity(p, f.complete(past.rows))
	return f, nil
}

// carry returns complete old rows as they would be on the new graph.
func (f *forecast) carry(ctx context.Context, rows dense.Matrix) (dense.Matrix, error) {
	if f.mean != nil {
		return f.holding.carry(ctx, f.change, rows)
	}
	return f.signals(f.sources(rows), rows), nil
}

// settle fits the weights to the readings, if there are any.
func (f *forecast) settle(r readings, from weights) fit {
	if r.values.Rows == 0 {
		return fit{weights: from, dispersion: 1}
	}
	best := f.trustLevels(r, f.findSlack(r, f.fit(r, from, finalSteps)))
	best.weights[unseenValues] /= min(1, best.size()) // calm readings make those values no better known
	return best
}

// size multiplies the covariance. The Student distribution leaves that open, so it is set by the values. It may
// shrink less than it may grow, since intervals that are too narrow do more harm.
func (f fit) size() float64 { return min(max(f.dispersion, 0.25), 100) }

// withGaps lays the carried rows out as the recorded ones were: an empty row stays empty, and a gap a gap, since
// a filled value would pass for a measured one. Nodes without a past keep what the physics gave them.
func withGaps(carried, recorded dense.Matrix, c *change, unseen []int) dense.Matrix {
	out, next := dense.New(recorded.Rows, carried.Cols), 0
	guessed := make([]bool, recorded.Cols)
	for _, i := range unseen {
		guessed[i] = true
	}
	for r := range recorded.Rows {
		was, row := recorded.Row(r), out.Row(r)
		if !hasValue(was) {
			copy(row, slices.Repeat([]float64{math.NaN()}, len(row)))
			continue
		}
		copy(row, carried.Row(next))
		next++
		for k, i := range c.From {
			if math.IsNaN(was[i]) && !guessed[i] {
				row[c.To[k]] = math.NaN()
			}
		}
	}
	return out
}

func hasValue(row []float64) bool {
	return slices.ContainsFunc(row, func(v float64) bool { return !math.IsNaN(v) })
}

func columns(m dense.Matrix, list []int) dense.Matrix {
	out := dense.New(m.Rows, len(list))
	dense.Gather(out, m, nil, list)
	return out
}

// spaced returns m, or that many of its rows, spread by the golden ratio so that they follow no cycle.
func spaced(m dense.Matrix, most int) dense.Matrix {
	if m.Rows <= most {
		return m
	}
	out := dense.New(most, m.Cols)
	for k := range most {
		_, jitter := math.Modf(float64(k) * math.Phi)
		first, end := k*m.Rows/most, (k+1)*m.Rows/most
		copy(out.Row(k), m.Row(first+int(jitter*float64(end-first))))
	}
	return out
}

// FormOf returns the form of a graph's own Laplacian.
func FormOf(g *gsp.Graph) Form {
	if g != nil && g.LaplacianKind() == gsp.Normalised {
		return Normalised
	}
	return Combinatorial
}
