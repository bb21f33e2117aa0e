// Package conditional fills rows by conditioning a wiener.Prior on them. It is the model of every method that ends in a prior.
package conditional

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/residual"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/wiener"
)

// Filler is a prior with what it needs to answer a query.
type Filler struct {
	Prior         wiener.Prior
	NoiseVariance float64
	Degradation   dense.Matrix
	// Grid is set if the prior needs evenly spaced rows.
	Grid        *timeline.Frame
	Adjustments Adjustments
}

// Adjustments correct a prior's answers for what it does not model.
type Adjustments struct {
	// Calibration multiplies the deviations of gaps, and UnseenCalibration those at unseen nodes. Zero leaves them alone.
	Calibration       float64 `json:"calibration,omitempty"`
	UnseenCalibration float64 `json:"unseen_calibration,omitempty"`
	// NoisyGaps says that a gap stands for a reading, whose deviation includes the noise.
	NoisyGaps bool `json:"noisy_gaps,omitempty"`
	// Unseen lists the nodes whose mean is a guess, and UnseenVariance is that guess's.
	Unseen         []int   `json:"unseen,omitempty"`
	UnseenVariance float64 `json:"unseen_variance,omitempty"`
	// Bounds hold the estimates in, for as long as the observations respect them.
	Bounds nodestats.Bounds `json:"bounds,omitzero"`
	// Piled are the bounds that single nodes' values showed, and Given those that the user knows, which never give way.
	Piled nodestats.NodeBounds `json:"node_bounds,omitempty"`
	Given nodestats.NodeBounds `json:"given_bounds,omitempty"`
}

// Of returns the filler of a job's observations.
func Of(j *job.Job, prior wiener.Prior, noiseVariance float64, a Adjustments) Filler {
	return Filler{Prior: prior, NoiseVariance: noiseVariance, Degradation: j.Degradation.Clone(), Grid: j.Frame(), Adjustments: a}
}

// Fill implements method.Filler.
func (f Filler) Fill(ctx context.Context, q method.Query) (a method.Answer, err error) {
	if q.Unordered {
		f = f.withoutTime()
	}
	values := dense.Of(q.Values)
	o := wiener.Observations{Values: q.Values, Degradation: job.Optional(f.Degradation), NoiseVariance: f.NoiseVariance, Time: q.Time, Unordered: q.Unordered}
	grid := timeline.Grid{Rows: values.Rows}
	if f.Grid != nil && o.Time != nil {
		times, _ := f.Grid.Times(o.Time, values.Rows)
		grid = timeline.Lay(times)
		o.Values, o.Time = grid.Spread(values).Dense(), nil
	}
	var p wiener.Posterior
	if q.Std {
		p, err = f.Prior.Posterior(ctx, o)
	} else {
		p.Mean, err = f.Prior.Recover(ctx, o)
	}
	if err != nil {
		return a, err
	}
	nodes := values.Cols
	if f.Degradation.Rows > 0 {
		nodes = f.Degradation.Cols
	}
	if a = (method.Answer{Mean: p.Mean, Std: p.Std}); a.Check(grid.Rows, nodes) != nil || (q.Std && a.Std == nil) {
		return method.Answer{}, fmt.Errorf("%w: the prior's answer is not finite, or has the wrong size", method.ErrInvalidPipeline)
	}
	p = grid.Gather(p, values)
	a.Mean, a.Std = p.Mean, p.Std
	f.Adjustments.Apply(a, values, f.noiseAt, f.Degradation.Rows == 0)
	return a, nil
}

// withoutTime returns the filler that recovers each row on its own.
func (f Filler) withoutTime() Filler {
	a := residual.Unwrap(f.Prior)
	if a.Correction != nil && a.Correction.Ordered {
		a.Correction = nil
	}
	if chain, ok := a.Base.(wiener.Autoregressive); ok {
		a.Base, f.NoiseVariance = wiener.Gaussian{Mean: chain.Mean, Covariance: chain.Initial}, 0
	}
	f.Prior = a
	return f
}

// Apply adjusts an answer in place. Deviations are widened at the gaps, which only nodes that are observed directly have.
func (a Adjustments) Apply(answer method.Answer, values dense.Matrix, noiseAt func(node int) float64, direct bool) {
	a.Bounds.Clamp(dense.Of(answer.Mean), values)
	if direct {
		if !slices.ContainsFunc(answer.Warnings, func(w string) bool { return strings.Contains(w, OutsideWarning) }) {
			a.Piled.Clamp(dense.Of(answer.Mean), values)
		}
	}
	a.Given.Clamp(dense.Of(answer.Mean), dense.Matrix{})
	std := dense.Of(answer.Std)
	if std.Rows == 0 || !direct {
		return
	}
	factor, extra := slices.Repeat([]float64{cmp.Or(a.Calibration, 1)}, std.Cols), make([]float64, std.Cols)
	for _, i := range a.Unseen {
		factor[i], extra[i] = cmp.Or(a.UnseenCalibration, 1), a.UnseenVariance
	}
	for i := range extra {
		if a.NoisyGaps && noiseAt != nil {
			extra[i] += noiseAt(i)
		}
	}
	for r := range std.Rows {
		row := std.Row(r)
		for i, v := range values.Row(r) {
			if math.IsNaN(v) {
				row[i] = factor[i] * math.Sqrt(row[i]*row[i]+extra[i])
			}
		}
	}
}

// noiseAt returns the variance of the noise at a node.
func (f Filler) noiseAt(node int) float64 {
	if s, ok := residual.Unwrap(f.Prior).Base.(wiener.Stationary); ok && s.Scale != nil {
		return f.NoiseVariance * s.Scale[node] * s.Scale[node]
	}
	return f.NoiseVariance
}

// Nodes' own bounds hold at one level and scale. These tell of values at another.
const (
	// OutsideWarning starts a model's warning of later rows that lie elsewhere.
	OutsideWarning = "these rows lie outside the range that the model learnt from"
	// ShiftMeasure is in the report of a fit whose history did.
	ShiftMeasure = "shift_scale"
)
