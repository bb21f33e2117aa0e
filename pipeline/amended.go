package pipeline

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/residual"
	"github.com/graft-gsp/graft/wiener"
)

// amended is a prior with optional steps around it: outliers are clipped before, and gaps corrected after.
type amended struct {
	base       wiener.Prior
	clip       *residual.Clip
	correction *residual.Model
	// rehearsal is set on the folds that the correction learnt from.
	rehearsal bool
}

// unwrap views any prior as an amended one.
func unwrap(prior wiener.Prior) amended {
	if a, ok := prior.(amended); ok {
		return a
	}
	return amended{base: prior}
}

// amend returns the draft with a step added around its prior.
func amend(ctx context.Context, e Evidence, d Draft, add func(*amended)) (Draft, error) {
	b, err := e.belief(ctx, d)
	a := unwrap(b.prior)
	add(&a)
	d.Prior, d.NoiseVariance = a, b.noise
	return d, err
}

func (a amended) Recover(ctx context.Context, o wiener.Observations) (*mat.Dense, error) {
	p, err := a.around(o, func(o wiener.Observations) (p wiener.Posterior, err error) {
		p.Mean, err = a.base.Recover(ctx, o)
		return p, err
	})
	return p.Mean, err
}

func (a amended) Posterior(ctx context.Context, o wiener.Observations) (wiener.Posterior, error) {
	return a.around(o, func(o wiener.Observations) (wiener.Posterior, error) { return a.base.Posterior(ctx, o) })
}

func (a amended) around(o wiener.Observations, update func(wiener.Observations) (wiener.Posterior, error)) (wiener.Posterior, error) {
	values := dense.Of(o.Values)
	var clipped dense.Matrix
	if a.clip != nil && values.Cols == len(a.clip.Nodes.Mean) { // the base reports any other size
		clipped, _ = a.clip.Apply(values)
		o.Values = clipped.Dense()
	}
	p, err := update(o)
	if err != nil {
		return p, err
	}
	mean := dense.Of(p.Mean)
	for r := range clipped.Rows {
		for i, v := range values.Row(r) {
			if !math.IsNaN(v) {
				mean.Row(r)[i] += v - clipped.At(r, i)
			}
		}
	}
	if a.correction != nil {
		a.correction.Correct(mean, values, a.rehearsal)
	}
	return p, nil
}

// check returns an error unless the steps of a stored model suit it.
func (a amended) check(nodes int, degradation dense.Matrix) (err error) {
	if degradation.Rows > 0 && (a.clip != nil || a.correction != nil) {
		return errors.New("it has steps that a degradation matrix rules out")
	}
	if a.clip != nil {
		err = a.clip.Check(nodes)
	}
	if a.correction != nil {
		err = errors.Join(err, a.correction.Check(nodes))
	}
	return err
}
