package residual

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/wiener"
)

// Amended is a prior with optional steps around it: outliers are clipped before, and gaps corrected after. It is a
// prior itself because refiners hand their work to the next as Draft.Prior.
type Amended struct {
	Base       wiener.Prior
	Clip       *Clip
	Correction *Model
	// Shift is added to the mean of a third party's Base.
	Shift []float64
	// OutOfFold is set on the folds that the correction learnt from.
	OutOfFold bool
}

// Unwrap views any prior as an amended one.
func Unwrap(prior wiener.Prior) Amended {
	if a, ok := prior.(Amended); ok {
		return a
	}
	return Amended{Base: prior}
}

// Recover implements wiener.Prior.
func (a Amended) Recover(ctx context.Context, o wiener.Observations) (*mat.Dense, error) {
	p, err := a.around(ctx, o, func(o wiener.Observations) (p wiener.Posterior, err error) {
		p.Mean, err = a.Base.Recover(ctx, o)
		return p, err
	})
	return p.Mean, err
}

// Posterior implements wiener.Prior.
func (a Amended) Posterior(ctx context.Context, o wiener.Observations) (wiener.Posterior, error) {
	return a.around(ctx, o, func(o wiener.Observations) (wiener.Posterior, error) { return a.Base.Posterior(ctx, o) })
}

func (a Amended) around(ctx context.Context, o wiener.Observations, update func(wiener.Observations) (wiener.Posterior, error)) (wiener.Posterior, error) {
	values := dense.Of(o.Values)
	var clipped dense.Matrix
	if a.Clip != nil && values.Cols == len(a.Clip.Nodes.Mean) { // the base reports any other size
		clipped, _ = a.Clip.Apply(values)
		o.Values = clipped.Dense()
	}
	if a.Shift != nil {
		if by := job.Degrade(dense.Of(o.Degradation), a.Shift); values.Cols == len(by) {
			centred := dense.New(values.Rows, values.Cols)
			gaps.Centre(centred, dense.Of(o.Values), by, math.NaN())
			o.Values = centred.Dense()
		}
	}
	p, err := update(o)
	if err != nil {
		return p, err
	}
	mean := dense.Of(p.Mean)
	if a.Shift != nil && mean.Cols == len(a.Shift) {
		gaps.AddMean(mean, a.Shift)
	}
	for r := range clipped.Rows {
		for i, v := range values.Row(r) {
			if !math.IsNaN(v) {
				mean.Row(r)[i] += v - clipped.At(r, i)
			}
		}
	}
	switch r := (Recovery{Values: values, Estimate: mean}); {
	case a.Correction == nil:
	case a.OutOfFold:
		err = a.Correction.correct(ctx, r, everyGap, true)
	default:
		err = a.Correction.Correct(ctx, r)
	}
	return p, err
}

// Check returns an error unless the steps of a stored model suit it.
func (a Amended) Check(nodes int, degradation dense.Matrix) (err error) {
	if degradation.Rows > 0 && (a.Clip != nil || a.Correction != nil) {
		return errors.New("it has steps that a degradation matrix rules out")
	}
	if a.Clip != nil {
		err = a.Clip.Check(nodes)
	}
	if a.Correction != nil {
		err = errors.Join(err, a.Correction.Check(nodes, 0))
	}
	return err
}
