package blend

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/solver"
)

// examples are the members' errors at held-out cells, in units of each node's deviation.
type examples struct {
	misses dense.Matrix
	weight []float64
	class  []uint8
	cells  []crossval.Cell
	loss   Loss
}

func (v *validation) examples(ctx context.Context, runners []*runner, folds int) (examples, error) {
	e, current := examples{loss: v.Loss, cells: slices.Concat(v.folds[:folds]...)}, v.job.Current
	var misses []float64
	for k, fold := range v.folds[:folds] {
		class := classify(job.Hide(current, fold), !v.job.Task.Unordered)
		for _, c := range fold {
			for _, r := range runners {
				misses = append(misses, (r.answers[k].Mean.At(c.Row, c.Column)-current.At(c.Row, c.Column))/v.nodes.Scale[c.Column])
			}
			e.weight, e.class = append(e.weight, v.importance[c.Column]), append(e.class, class[c.Row*current.Cols+c.Column])
		}
	}
	e.misses = dense.Wrap(len(e.weight), len(runners), misses)
	return e, e.limitInfluence(ctx, current.Rows, current.Cols)
}

// limitInfluence lowers the weights of the rows and nodes that hold far more of the loss than most. Errors come in
// clusters, and one holiday or one faulty sensor, perhaps hidden in several folds, would otherwise choose the members.
func (e examples) limitInfluence(ctx context.Context, rows, nodes int) error {
	const most = 4 // times the average
	weights, err := e.fit(ctx, make([]bool, e.misses.Cols))
	if err != nil {
		return err
	}
	byRow, byNode := make([]float64, rows), make([]float64, nodes)
	for k, c := range e.cells {
		loss := e.lossAt(k, weights)
		byRow[c.Row] += loss
		byNode[c.Column] += loss
	}
	limit := func(losses []float64) float64 {
		return most * floats.Sum(losses) / float64(floats.Count(func(loss float64) bool { return loss > 0 }, losses))
	}
	rowLimit, nodeLimit := limit(byRow), limit(byNode)
	for k, c := range e.cells {
		if excess := max(byRow[c.Row]/rowLimit, byNode[c.Column]/nodeLimit); excess > 1 {
			e.weight[k] /= excess
		}
	}
	return nil
}

// lossAt returns the loss of a weighted mean of the members on one example.
func (e examples) lossAt(example int, weights []float64) float64 {
	miss := dense.Dot(e.misses.Row(example), weights)
	if e.loss == Absolute {
		return e.weight[example] * math.Abs(miss)
	}
	return e.weight[example] * miss * miss
}

// lossOf returns its total.
func (e examples) lossOf(weights []float64) (total float64) {
	for k := range e.weight {
		total += e.lossAt(k, weights)
	}
	return total
}

// products returns the sums of the products of the members' errors in each class. For the absolute loss, each
// example counts in inverse proportion to its error under the given weights (iteratively reweighted least squares).
func (e examples) products(weights []float64) (byClass [classes]dense.Matrix, all dense.Matrix) {
	n := e.misses.Cols
	for c := range byClass {
		byClass[c] = dense.New(n, n)
	}
	floor := 0.0
	if e.loss == Absolute && weights != nil {
		floor = 0.1 * e.lossOf(weights) / floats.Sum(e.weight)
	}
	for r, w := range e.weight {
		row := e.misses.Row(r)
		if floor > 0 {
			w /= max(floor, math.Abs(dense.Dot(row, weights)))
		}
		dense.AddOuter(byClass[e.class[r]], w, row, row)
	}
	all = dense.New(n, n)
	for _, p := range byClass {
		dense.AddScaled(all, 1, p)
	}
	return byClass, all
}

// fit returns the weights of least loss on all examples, with none for the members that are out.
func (e examples) fit(ctx context.Context, out []bool) (weights []float64, err error) {
	for range 1 + 3*int(e.loss) {
		_, products := e.products(weights)
		if weights, err = convexWeights(ctx, products, out); err != nil {
			return nil, err
		}
	}
	return weights, nil
}

// byClass returns weights for each class of gap, drawn towards those for all as if by some examples of every class.
func (e examples) byClass(ctx context.Context) ([][]float64, error) {
	const pseudoCount = 1000
	out := make([]bool, e.misses.Cols)
	overall, err := e.fit(ctx, out)
	if err != nil {
		return nil, err
	}
	products, all := e.products(overall)
	weights := make([][]float64, classes)
	for c, p := range products {
		dense.AddScaled(p, pseudoCount/float64(len(e.weight)), all)
		if weights[c], err = convexWeights(ctx, p, out); err != nil {
			return nil, err
		}
	}
	return weights, nil
}

// convexWeights minimises w'Pw over weights that are not negative and sum to one.
func convexWeights(ctx context.Context, products dense.Matrix, out []bool) ([]float64, error) {
	n := products.Rows
	weights := make([]float64, n)
	// A member far off the mark must not set the scale that the others are told apart on.
	least := math.Inf(1)
	for k := range n {
		if !out[k] && !(products.At(k, k) >= least) {
			least = products.At(k, k)
			clear(weights)
			weights[k] = 1
		}
	}
	if !(least > 1e-200) || !dense.AllFinite(products.Data) {
		return weights, nil
	}
	p := products.Scaled(1 / least)
	for k := range n {
		p.Set(k, k, p.At(k, k)*(1+1e-4))
	}
	constraints, lower, upper := mat.NewDense(n+1, n, nil), make([]float64, n+1), slices.Repeat([]float64{math.Inf(1)}, n+1)
	for k := range n {
		constraints.Set(k, k, 1)
		if constraints.Set(n, k, 1); out[k] {
			upper[k] = 0
		}
	}
	lower[n], upper[n] = 1, 1
	p.Mirror()
	result, err := solver.ActiveSet{}.Solve(ctx, solver.Problem{P: p.Sym(), Q: make([]float64, n), A: constraints, Lower: lower, Upper: upper})
	if err != nil || result.Status != solver.Solved {
		return weights, ctx.Err() // the best single member will do
	}
	for k, w := range result.X {
		if weights[k] = w; w < 1e-9 {
			weights[k] = 0
		}
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights, nil
}

// eliminate drops, one at a time, the members but the lead that the others can do without on the leading folds.
func (v *validation) eliminate(ctx context.Context, runners []*runner, folds int) ([]*runner, error) {
	e, err := v.examples(ctx, runners, folds)
	if err != nil {
		return nil, err
	}
	out := make([]bool, len(runners))
	lossWithout := func() (float64, error) {
		weights, err := e.fit(ctx, out)
		if err != nil {
			return 0, err
		}
		return e.lossOf(weights), nil
	}
	loss, err := lossWithout()
	for err == nil {
		weakest, least := 0, math.Inf(1)
		for k := 1; k < len(out) && err == nil; k++ {
			if out[k] {
				continue
			}
			out[k] = true
			var without float64
			if without, err = lossWithout(); without <= least && !pays(loss, without, float64(len(e.weight))) {
				weakest, least = k, without
			}
			out[k] = false
		}
		if weakest == 0 {
			break
		}
		out[weakest], loss = true, least
	}
	var kept []*runner
	for k, r := range runners {
		if out[k] {
			v.dropped = append(v.dropped, r.Name)
		} else {
			kept = append(kept, r)
		}
	}
	return kept, err
}

// pays reports whether a member or the correction, which lowers the loss on that many examples, is worth its time.
func pays(with, without, examples float64) bool {
	// A weight fitted to noise gains about one example's loss, and examples come in runs of about four.
	const leastGain, optimism = 0.0005, 4
	return crossval.Gain{Share: without/with - 1 - optimism/examples}.Clear(leastGain, 0)
}
