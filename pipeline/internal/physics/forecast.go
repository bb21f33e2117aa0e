package physics

import (
	"context"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// forecast is what a history and a physics say of a snapshot on the new graph: a Gaussian whose covariance is the
// carried history's, plus white noise and a weighted sum of what the history cannot tell.
type forecast struct {
	extension
	levels levels
	// carried has the mean in its first row, and below it rows whose Gram matrix is the covariance.
	carried    dense.Matrix
	components [componentKinds]dense.Matrix
	// spread is the mean square of the old signals about their common level.
	spread float64
	// imbalance has the mean square of the sum of each island's sources, where that matters.
	imbalance []float64
}

// The variance components. Each is the Gram matrix of some rows, times a weight that is fitted to the current values.
const (
	// drift lets every source stray by itself, which also shrinks the sample covariance.
	drift = iota
	// faint is the part of the history's covariance that may be its noise, which the current values need not share.
	faint
	// growth scales the mean, as far as the sources cause it.
	growth
	// slack lets any one node of an island make up its imbalance, and inflow any node at the edge of a patch.
	slack
	inflow
	// rerouted lets each edge take more or less of a changed flow than the law says, and losses lets its ends use some up.
	rerouted
	losses
	// The rest are drawn into the carried history, since they change what it should look like.
	addedSources
	unseenValues
	// balance has the producers, the consumers or the reference node make up an island's imbalance.
	balance
	// foundSlack has the nodes that seem to do so, where it is none of those.
	foundSlack
	// keptLevels and newLevels shift whole islands.
	keptLevels
	newLevels
	componentKinds
	firstDrawn = addedSources
)

// weights multiply the variance components, and lastly the identity.
type weights [componentKinds + 1]float64

const noise = componentKinds

var (
	// firstWeights are where a fit starts, and where it stays for a component that no value bears on.
	firstWeights = weights{
		drift: 0.1, faint: 0.5, growth: 0.01, slack: 0.1, inflow: 0.1, addedSources: 1, unseenValues: 1, balance: 0.3, foundSlack: 0.3,
		rerouted: 0.003, losses: 0.0003, keptLevels: 0.01, newLevels: 1, noise: 1e-5,
	}
	// leastWeights keep a few lucky values from ruling out what is certainly unknown. Meters say next to
	// nothing of the values at nodes that never had one, so those keep their whole weight.
	leastWeights = weights{drift: 0.01, addedSources: 0.03, unseenValues: 1, newLevels: 0.01, noise: 1e-10}
)

// mostAdded keeps an enormous source at an added node from explaining away whatever is odd near it.
const mostAdded = 25

func newForecast(ctx context.Context, c *change, p Physics, past moments) (*forecast, error) {
	x, err := newExact(ctx, c, p, past)
	if err != nil {
		return nil, err
	}
	return x.forecast(past), nil
}

func (x extension) forecast(past moments) *forecast {
	f := &forecast{extension: x}
	rows := f.complete(past.rows)
	if f.floats {
		f.levels = findLevels(f.change, below(rows))
		f.levels.set(f.impulses, dense.Matrix{})
	}
	sources := f.sources(rows)
	defer dense.Release(sources)
	f.carried, f.spread = f.signals(sources, rows), max(spreadOf(rows), 1e-200)
	copy(f.carried.Row(0), f.mean)
	f.addComponents(sources, rows)
	f.setFaintApart(past.faint)
	return f
}

// setFaintApart moves those shares of the carried covariance into a component of their own.
func (f *forecast) setFaintApart(shares []float64) {
	f.components[faint] = dense.Borrow(len(shares), f.new.Len())
	for k, share := range shares {
		row := f.carried.Row(1 + k)
		dense.Scale(f.components[faint].Row(k), math.Sqrt(share), row)
		dense.Scale(row, math.Sqrt(1-share), row)
	}
}

// release gives back the forecast's largest matrices, as a search makes dozens.
func (f *forecast) release() {
	dense.Release(f.inverse, f.impulses, f.carried, f.components[drift], f.components[faint])
}

// signals returns what sources cause on the new graph, at the levels of the old rows.
func (f *forecast) signals(sources, old dense.Matrix) dense.Matrix {
	rows := product(sources, f.impulses)
	if f.floats {
		f.levels.set(rows, old)
	} else if f.holding != nil {
		held := f.heldPart(old)
		defer dense.Release(held)
		dense.AddScaled(rows, 1, held)
	}
	return rows
}

// spreadOf returns the variance of a node picked at random, from rows in the layout of moments.
func spreadOf(rows dense.Matrix) float64 {
	level, sum := average(rows.Row(0)), 0.0
	for _, v := range rows.Row(0) {
		sum += (v - level) * (v - level)
	}
	return sum/float64(rows.Cols) + average(columnSquares(below(rows)))
}

func (f *forecast) addComponents(sources, old dense.Matrix) {
	n, typical := f.new.Len(), spreadOf(sources)
	variances, mean := columnSquares(below(sources)), sources.Row(0)
	floor := average(variances)
	for i, m := range mean {
		variances[i] += 0.01*m*m + 0.001*floor // a source that never varied may yet move, by a tenth of its mean
	}
	f.components[drift] = f.independent(variances)
	f.components[growth] = f.carried.Slice(0, 1, 0, n).Clone()
	if f.holding != nil {
		dense.AddScaled(f.components[growth], -1, f.heldPart(old.Slice(0, 1, 0, old.Cols)))
		f.components[newLevels] = dense.New(len(f.holding.adrift), n)
		for k, island := range f.holding.adrift {
			for _, i := range f.new.islands[island] {
				f.components[newLevels].Set(k, i, math.Sqrt(f.spread))
			}
		}
	}

	atBoundary, atAdded := make([]float64, n), make([]float64, n)
	for _, i := range f.boundary {
		atBoundary[i] = typical
	}
	for i, j := range f.oldOf {
		if j < 0 {
			atAdded[i] = typical
		}
	}
	f.components[inflow], f.components[addedSources] = f.independent(atBoundary), f.independent(atAdded)
	// The guesses have evened out as many of the sources as there are unseen nodes.
	errs := f.errors().Scaled(math.Sqrt(typical * float64(f.old.Len()) / float64(max(1, f.old.Len()-len(f.unseen)))))
	f.components[unseenValues] = f.signals(f.sources(errs), errs)
	if f.floats {
		f.addIslandComponents(sources, atAdded, typical)
	}
}

// independent returns the variance component of independent sources with those variances.
func (f *forecast) independent(variances []float64) dense.Matrix {
	var nodes []int
	for i, v := range variances {
		if v > 0 {
			nodes = append(nodes, i)
		}
	}
	rows := dense.Borrow(len(nodes), len(variances))
	for k, i := range nodes {
		dense.Scale(rows.Row(k), math.Sqrt(variances[i]), f.impulses.Row(i))
	}
	return rows
}

func stack(rows [][]float64, columns int) dense.Matrix {
	return dense.Wrap(len(rows), columns, slices.Concat(rows...))
}

// covariance returns that of the signal, without the white noise.
func (f *forecast) covariance(w weights) dense.Matrix {
	c := dense.New(f.new.Len(), f.new.Len())
	dense.GramAdd(c, 1, below(f.carried))
	for k, rows := range f.components {
		if rows.Rows > 0 {
			dense.GramAdd(c, w[k], rows)
		}
	}
	return c
}
