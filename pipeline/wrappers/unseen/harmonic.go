package unseen

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/packed"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// priorNodes is how many nodes plain harmonic interpolation counts as, against those that are left out to improve on
// it. A node's errors persist, so more rows are no more evidence of what another node will do.
const priorNodes = 16

// harmonic answers at each unseen node with its mean, plus a weighted sum of the seen nodes' departures from theirs.
// The weights are those of harmonic interpolation mixed with equal ones, which cannot go far wrong however few the
// seen nodes are.
type harmonic struct {
	seen []int
	// mean and std have an entry, and weights a row, for every node.
	mean, std []float64
	weights   dense.Matrix
}

// fitHarmonic leaves each seen node out in turn, to choose the mix and to measure its error. The reduced graph is
// that of the seen nodes.
func fitHarmonic(ctx context.Context, j *job.Job, seen []int, reduced *gsp.Graph) (method.Model, error) {
	n, s := j.Graph.Len(), len(seen)
	h := harmonic{seen: seen, mean: j.Means.Mean, std: make([]float64, n), weights: dense.New(n, s)}
	for k, i := range seen {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		impulse := make([]float64, n)
		impulse[i] = 1
		nodestats.Spread(j.Graph, impulse, j.Means.Seen, 1)
		for u, w := range impulse {
			h.weights.Set(u, k, w)
		}
	}
	covariance, err := seenCovariance(j, seen)
	if err != nil {
		return nil, err
	}
	means := make([]float64, s)
	for k, i := range seen {
		means[k] = h.mean[i]
	}
	near, all, errs := leaveOut(reduced, covariance, means)
	logs := nodestats.LogVariances(j.Graph, j.Past.Move(j.Alignment.From, j.Alignment.To, n), j.Now)
	for _, u := range j.Means.Unseen() {
		row := h.weights.Row(u)
		// The errors of a node's neighbours say as much of its own as those of all nodes do. Their size is itself
		// uncertain, so the variance is Student's, as in nodestats.Carry. Under seven nodes that grows far faster than a
		// 90% interval does.
		few := max(float64(s), 7)
		h.std[u] = math.Sqrt((dense.Dot(row, errs) + floats.Sum(errs)/float64(s)) / 2 * few / (few - 4))
		if j.Graph.Degree(u) == 0 && s > 1 { // it is just another node
			h.std[u] = math.Sqrt((stat.Variance(means, nil) + mat.Trace(covariance.Dense())/float64(s)) * (1 + 1/float64(s)))
		}
		for k, i := range seen {
			if row[k] = near*row[k] + all/float64(s); logs != nil {
				// The node's own deviation is a guess, so its neighbours' departures are scaled only halfway to it.
				row[k] *= (1 + math.Exp((logs[u]-logs[i])/2)) / 2
			}
		}
	}
	task := j.Task
	task.Time = nil // rows are answered one by one, at any step
	detail := fmt.Sprintf("%.2f times their neighbours' departure from the usual, plus %.2f times all nodes'", near, all)
	return model.New(task, h, method.Report{Choices: []method.Choice{{Stage: "unseen", Detail: detail}}}), nil
}

// seenCovariance returns the seen nodes' second moments about their means over both periods, each pair's from the rows
// that have both.
func seenCovariance(j *job.Job, seen []int) (dense.Matrix, error) {
	history, err := j.MovedHistory()
	if err != nil {
		return dense.Matrix{}, err
	}
	s := len(seen)
	products, pairs := dense.New(s, s), dense.New(s, s)
	departures, present := make([]float64, s), make([]float64, s)
	for _, period := range []dense.Matrix{dense.Of(history), j.Current} {
		for r := range period.Rows {
			for k, i := range seen {
				if departures[k], present[k] = period.At(r, i)-j.Means.Mean[i], 1; math.IsNaN(departures[k]) {
					departures[k], present[k] = 0, 0
				}
			}
			dense.AddOuter(products, 1, departures, departures)
			dense.AddOuter(pairs, 1, present, present)
		}
	}
	for k, count := range pairs.Data {
		products.Data[k] /= max(count, 1)
	}
	return products, nil
}

// leaveOut regresses each node on the mean of its neighbours and on that of all others, with one pair of coefficients
// for all. It returns those, and the mean squared error at each node had it never been observed.
func leaveOut(g *gsp.Graph, covariance dense.Matrix, means []float64) (near, all float64, errs []float64) {
	s := len(means)
	if s == 1 { // nothing shows how nodes differ, so another may be half as large again, and move on its own
		return 1, 0, []float64{2*covariance.At(0, 0) + means[0]*means[0]/4}
	}
	// forms has each node's moments among itself, its neighbours' mean and the others' mean.
	forms, total, biases := make([]dense.Matrix, s), dense.New(3, 3), make([]float64, s)
	for i := range s {
		terms, half := dense.New(3, s), dense.New(3, s)
		terms.Set(0, i, 1)
		floats.AddConst(1/float64(s-1), terms.Row(2))
		if terms.Set(2, i, 0); g.Degree(i) == 0 {
			copy(terms.Row(1), terms.Row(2))
		}
		for k, w := range g.Neighbours(i) {
			terms.Set(1, k, w/g.Degree(i))
		}
		forms[i], biases[i] = dense.New(3, 3), means[i]-dense.Dot(terms.Row(1), means)
		dense.Mul(half, terms, covariance)
		dense.MulT(forms[i], half, terms)
		dense.AddScaled(total, 1, forms[i])
	}
	squaredError := func(form dense.Matrix, near, all float64) float64 {
		v, product := []float64{1, -near, -all}, make([]float64, 3)
		dense.MulVec(product, form, v)
		return max(0, dense.Dot(v, product))
	}
	near = 1
	if ridge := priorNodes * squaredError(total, 1, 0) / float64(s); ridge > 0 {
		normal, right := total.Slice(1, 3, 1, 3).Clone(), []float64{total.At(0, 1) + ridge, total.At(0, 2)}
		normal.AddDiagonal(ridge)
		if factor, err := dense.Factorize(normal); err == nil {
			factor.SolveVec(right)
			near, all = right[0], right[1]
		}
	}
	plain := make([]float64, s)
	errs = make([]float64, s)
	for i, form := range forms {
		plain[i], errs[i] = squaredError(form, 1, 0), squaredError(form, near, all)
	}
	// The coefficients were fitted to these same nodes, so they must win by two standard errors.
	if !crossval.PairedGain(errs, plain).Clear(0, 2) {
		near, all, errs = 1, 0, plain
	}
	for i, bias := range biases {
		errs[i] += bias * bias
	}
	return near, all, errs
}

// Fill implements method.Filler. A seen node without a value counts as at its mean.
func (h harmonic) Fill(_ context.Context, q method.Query) (method.Answer, error) {
	values := dense.Of(q.Values)
	centred, departures, mean := dense.New(values.Rows, values.Cols), dense.New(values.Rows, len(h.seen)), dense.New(values.Rows, values.Cols)
	gaps.Centre(centred, values, h.mean, 0)
	dense.Gather(departures, centred, nil, h.seen)
	dense.MulT(mean, departures, h.weights)
	gaps.AddMean(mean, h.mean)
	gaps.Overlay(mean, values)
	if !q.Std {
		return method.Answer{Mean: mean.Dense()}, nil
	}
	std := dense.New(values.Rows, values.Cols)
	for r := range values.Rows {
		for i, v := range values.Row(r) {
			if math.IsNaN(v) {
				std.Set(r, i, h.std[i])
			}
		}
	}
	return method.Answer{Mean: mean.Dense(), Std: std.Dense()}, nil
}

// HarmonicKind names, in a model file, the model that answers for unseen nodes from few others.
const HarmonicKind = "harmonic"

type storedHarmonic struct {
	Seen    []int         `json:"seen"`
	Mean    packed.Floats `json:"mean"`
	Std     packed.Floats `json:"std"`
	Weights packed.Floats `json:"weights"`
}

// Store implements method.Storable.
func (h harmonic) Store() (method.Section, error) {
	return method.NewSection(HarmonicKind, storedHarmonic{h.seen, packed.Pack(h.mean), packed.Pack(h.std), packed.PackMatrix(h.weights)})
}

// DecodeHarmonic is the method.Decoder of HarmonicKind.
func DecodeHarmonic(s method.Section, nodes int) (method.Filler, error) {
	var body storedHarmonic
	if err := json.Unmarshal(s.Body, &body); err != nil {
		return nil, err
	}
	if len(body.Seen) == 0 || slices.Min(body.Seen) < 0 || slices.Max(body.Seen) >= nodes {
		return nil, errors.New("it does not fit the nodes")
	}
	var u packed.Unpacker
	h := harmonic{body.Seen, u.Values("mean", body.Mean, nodes), u.Values("deviation", body.Std, nodes), u.Matrix("table of weights", body.Weights, nodes, len(body.Seen))}
	if u.Err == nil && slices.Min(h.std) < 0 {
		return nil, errors.New("a deviation is negative")
	}
	return h, u.Err
}
