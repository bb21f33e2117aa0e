package cokriging

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// local regresses one node's target on every series at its nearest nodes, and on random bends of those, which follow
// curved relations (Rahimi and Recht, "Weighted sums of random kitchen sinks", 2008).
type local struct {
	// Around numbers the predictors at other nodes, and Within those that only the full regression has: the node's own
	// helpers, and covariates. Lagged are used a step before and after too. All are series·nodes + node.
	Around []int `json:"around,omitempty"`
	Lagged []int `json:"lagged,omitempty"`
	Within []int `json:"within,omitempty"`
	// Remote uses the leading features, which need nothing of the node, and Full all.
	Remote stencil `json:"remote"`
	Full   stencil `json:"full"`
}

// bends is the number of each kind, each along bendMix predictors. Half as many lose a few percent on a road.
const bends, bendMix = 32, 3

func (l local) sizes() (remote, full int) {
	remote = 1 + len(l.Around) + 2*len(l.Lagged) + bends
	return remote, remote + len(l.Within) + bends
}

// features returns a row for each of them, and a last one that is left for the target.
func (l local) features(predictor func(int) []float64, steps []float64) dense.Matrix {
	_, size := l.sizes()
	x, next := dense.Borrow(size+1, len(steps)), 0
	add := func() []float64 { next++; return x.Row(next - 1) }
	constant := add()
	for t := range constant {
		constant[t] = 1
	}
	for _, from := range l.Lagged {
		values, before, after := predictor(from), add(), add()
		copy(before, values)
		copy(after, values)
		for t := 1; t < len(steps); t++ {
			if steps[t] < 1.5 {
				before[t], after[t-1] = values[t-1], values[t]
			}
		}
	}
	rng := rand.New(rand.NewPCG(1, 1)) // a model file relies on these draws
	for _, group := range [][]int{l.Around, l.Within} {
		for _, from := range group {
			copy(add(), predictor(from))
		}
		for range bends {
			// The earlier predictors are the nearer, and are drawn more often.
			row, shift := add(), 2*rng.Float64()-1
			clear(row)
			for k := 0; k < bendMix && len(group) > 0; k++ {
				slope, draw := 2*rng.Float64()-1, rng.Float64()
				dense.Axpy(row, slope, predictor(group[int(draw*draw*float64(len(group)))]))
			}
			for t, v := range row {
				row[t] = math.Abs(v + shift)
			}
		}
	}
	return x
}

func (l *local) fit(y []float64, seen []bool, steps []float64, reach int, carried float64, predictor func(int) []float64) {
	x := l.features(predictor, steps)
	defer dense.Release(x)
	copy(x.Row(x.Rows-1), y)
	products := productsOf(x, seen, carried)
	remote, full := l.sizes()
	l.Remote, l.Full = stencil{Weights: products.ridge(remote)}, stencil{Weights: products.ridge(full)}
	residual := make([]float64, len(y))
	for _, s := range []*stencil{&l.Remote, &l.Full} {
		dense.TMulVec(residual, x.Slice(0, len(s.Weights), 0, x.Cols), s.Weights)
		s.remember(y, residual, seen, steps, reach)
	}
}

// estimates returns y with its gaps filled by each regression.
func (l local) estimates(y []float64, seen []bool, steps []float64, predictor func(int) []float64) (remote, full []float64) {
	x := l.features(predictor, steps)
	defer dense.Release(x)
	regression, scratch := make([]float64, len(y)), make([]float64, len(y))
	fill := func(s stencil) []float64 {
		filled := slices.Clone(y)
		dense.TMulVec(regression, x.Slice(0, len(s.Weights), 0, x.Cols), s.Weights)
		s.bridge(seen, steps).fill(filled, regression, scratch)
		return filled
	}
	return fill(l.Remote), fill(l.Full)
}

func (l local) valid(predictors int) bool {
	remote, full := l.sizes()
	return within(slices.Concat(l.Around, l.Lagged, l.Within), predictors) &&
		len(l.Remote.Weights) == remote && len(l.Full.Weights) == full && l.Remote.remembers() && l.Full.remembers()
}
