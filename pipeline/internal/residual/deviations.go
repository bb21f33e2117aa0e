package residual

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/internal/boost"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
)

// Deviations turns a recovery's own deviations, or else its nodes', into ones that held-out errors bear out. Boosted
// trees learn the logarithm of their ratio from the signal's level, the gap's length and the members' disagreement.
type Deviations struct {
	// Model has no regressions if there were too few examples.
	Model *Model `json:"model"`
	// Factor completes the regressions, and Plain stands in for them at other gaps than they learnt from.
	Factor float64 `json:"factor"`
	Plain  float64 `json:"plain"`
}

// deviationFeatures come before those of a correction. They are logarithms and a constant, so that a linear fit finds
// the power laws that errors often follow, from few examples.
const deviationFeatures = 4

// base returns the deviation that a gap starts from.
func (d Deviations) base(in Recovery, r, i int) float64 {
	if in.Std.Rows > 0 {
		return in.Std.At(r, i)
	}
	return d.Model.Nodes.Scale[i]
}

// features appends the gap's own features, and then those of a correction, to dst.
func (d Deviations) features(dst, correction []float64, in Recovery, r, i int) []float64 {
	const floor = 0.1
	var spread float64
	for _, m := range in.Members {
		spread += math.Abs(m.At(r, i) - in.Estimate.At(r, i))
	}
	base, scale := d.base(in, r, i), d.Model.Nodes.Scale[i]
	// The level is relative to the node's usual size, so it is flat for values that lie far from their zero.
	level := math.Abs(in.Estimate.At(r, i)) / math.Hypot(d.Model.Nodes.Mean[i], scale)
	return append(append(dst, 1, math.Log(level+floor), math.Log(base/scale+floor), math.Log(spread/base+floor)), correction...)
}

// LearnDeviations also returns the RMSE to expect at the gaps that even the truth has, or at the examples if it has none.
func LearnDeviations(ctx context.Context, sets []TrainingSet, nodes Nodes, ordered bool) (d Deviations, expected float64, err error) {
	// The floor keeps exact estimates from dominating the logarithms.
	const groups, rounds, floor = 2, 50, 0.05
	d.Model = newModel(nodes, ordered)
	s := boost.Samples{Linear: deviationFeatures}
	var features, scores, bases, importance []float64
	weights, runs, stride := nodes.Importance(false), 0.0, 1+2*countExamples(sets)/budget.BoostingExamples
	for _, l := range sets {
		runs += l.runs()
		d.Model.eachExample(l, stride, func(r, i, span int, x []float64) {
			if base := d.base(l.Recovery, r, i); base > 0 {
				features = d.features(features, x, l.Recovery, r, i)
				scores, bases = append(scores, math.Abs(l.Truth.At(r, i)-l.Estimate.At(r, i))/base), append(bases, base/nodes.Scale[i])
				s.Group, importance = append(s.Group, part(r, i, span, l.Values.Rows)%groups), append(importance, weights[i])
			}
		})
	}
	d.Plain = Calibration(scores)
	ratios := slices.Repeat([]float64{1}, len(scores))
	if d.Factor = d.Plain; len(scores) >= leastExamples {
		for _, score := range scores {
			s.Y = append(s.Y, math.Log(score/d.Plain+floor))
		}
		floats.AddConst(-floats.Sum(s.Y)/float64(len(s.Y)), s.Y)
		s.X, s.Weight = dense.Wrap(len(s.Y), featureCount+deviationFeatures, features), slices.Clone(ratios)
		if d.Model.Regressions, err = boost.CrossFit(ctx, s, groups, rounds); err != nil {
			return d, 0, err
		}
		for k := range ratios {
			ratios[k] = math.Exp(d.Model.Regressions[s.Group[k]].Predict(s.X.Row(k)))
		}
		d.Factor = Calibration(floats.DivTo(make([]float64, len(scores)), scores, ratios))
	}
	// A run's errors share their size, so factors from few runs are uncertain, as when a few whole nodes are held out.
	// This is the variance of Student's distribution, to first order, with four degrees of freedom for each run.
	caution := math.Sqrt(1 + 0.5/max(runs, 1))
	d.Plain, d.Factor = caution*d.Plain, caution*d.Factor
	// Errors have heavier tails than the intervals imply, so their mean square is measured too.
	var measured, said float64
	for k, score := range scores {
		miss, deviation := score*bases[k], d.Factor*ratios[k]*bases[k]
		measured += importance[k] * miss * miss
		said += importance[k] * deviation * deviation
	}
	if said == 0 {
		return d, 0, nil
	}
	// A set's examples can make some real gap look much harder than it is, so no one set decides.
	typical := make([]float64, len(sets))
	for k, l := range sets {
		if typical[k], err = d.typical(ctx, l); err != nil {
			return d, 0, err
		}
	}
	slices.Sort(typical)
	return d, math.Sqrt(measured/said) * typical[(len(typical)-1)/2], nil
}

// typical returns the root mean square deviation at a sample of the real gaps, or of the examples if there are none.
func (d Deviations) typical(ctx context.Context, l TrainingSet) (float64, error) {
	const sampled = 4000 // gaps, which give their root mean square to a few percent
	complete, all := gaps.Complete(l.Truth), 0
	counts := func(r, i int) bool {
		return math.IsNaN(l.Values.At(r, i)) && (complete || math.IsNaN(l.Truth.At(r, i)))
	}
	for r := range l.Values.Rows {
		for i := range l.Values.Cols {
			if counts(r, i) {
				all++
			}
		}
	}
	// Fibonacci hashing picks cells that fall in step with no cycle or pattern of gaps.
	limit := math.MaxUint64 / uint64(1+all/sampled)
	wanted := func(r, i int) bool { return uint64(r*l.Values.Cols+i)*0x9e3779b97f4a7c15 <= limit && counts(r, i) }
	std, err := d.at(ctx, l.Recovery, wanted)
	var total, count float64
	for r := range std.Rows {
		for i, v := range std.Row(r) {
			if wanted(r, i) {
				total, count = math.Hypot(total, v), count+1
			}
		}
	}
	return total / math.Sqrt(max(count, 1)), err
}

// Of returns the deviations of a recovery. Those of observed cells stay as it has them.
func (d Deviations) Of(ctx context.Context, in Recovery) (dense.Matrix, error) {
	return d.at(ctx, in, everyGap)
}

func (d Deviations) at(ctx context.Context, in Recovery, wanted func(r, i int) bool) (dense.Matrix, error) {
	std := dense.New(in.Values.Rows, in.Values.Cols)
	for r := range std.Rows {
		for i, v := range in.Values.Row(r) {
			if math.IsNaN(v) {
				std.Set(r, i, d.Plain*d.base(in, r, i))
			} else if in.Std.Rows > 0 {
				std.Set(r, i, in.Std.At(r, i))
			}
		}
	}
	if len(d.Model.Regressions) == 0 {
		return std, nil
	}
	return std, d.Model.predict(ctx, in, prediction{
		wanted: func(r, i int) bool { return wanted(r, i) && d.base(in, r, i) > 0 },
		extend: func(dst, x []float64, r, i int) []float64 { return d.features(dst, x, in, r, i) },
		use:    func(r, i int, y float64) { std.Set(r, i, d.Factor*d.base(in, r, i)*math.Exp(y)) },
	})
}

// Check returns an error unless the deviations suit that many nodes.
func (d Deviations) Check(nodes int) error {
	if d.Model == nil || !d.Model.Nodes.Fit(nodes) || min(d.Factor, d.Plain) < 0 {
		return errors.New("the deviations do not fit the nodes")
	}
	if len(d.Model.Regressions) == 0 {
		return nil
	}
	return d.Model.check(nodes, 0, featureCount+deviationFeatures)
}

// Calibration is crossval.Calibration for deviations that a model states, which count for as much as 30 errors: fewer
// hold only three beyond the 90% quantile.
func Calibration(scores []float64) float64 { return crossval.Calibration(scores, 30) }
