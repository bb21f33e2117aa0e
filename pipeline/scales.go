package pipeline

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/levels"
	"github.com/graft-gsp/graft/internal/markov"
)

// Scales lets each node vary by its own amount, which both periods measure, and refits the spectrum to
// the scaled signals, freely or as a Matérn curve. It does not apply under a degradation matrix.
type Scales struct{}

func (Scales) rank() int { return 1 }

// Refine implements Refiner, with a free spectrum.
func (Scales) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	if err := e.check(d); err != nil || e.Degradation != nil {
		return d, err
	}
	scaled := withScales(e, d, nil)
	if scaled.Scale == nil {
		return d, nil
	}
	refitted, err := Likelihood{}.Refine(ctx, e, scaled)
	refitted.Detail = scaled.Detail
	return refitted, err
}

// Tune implements Tunable.
func (s Scales) Tune(ctx context.Context, v *Validation) error {
	switch {
	case v.evidence.Degradation != nil:
		return nil
	case v.evidence.MatrixFree:
		return s.tuneMatrixFree(ctx, v)
	}
	if _, err := v.Try(ctx, restyling{matern: true}); err != nil {
		return err
	}
	whole, onFolds, err := v.everywhere(ctx, s, true)
	if err != nil {
		return err
	}
	for _, c := range []restyling{{scaled: true}, {scaled: true, matern: true}} {
		_, err := v.try(ctx,
			func(k int) (Draft, error) { return c.Refine(ctx, v.folds[k].evidence, onFolds[k]) },
			func(ctx context.Context) (Draft, error) { return c.Refine(ctx, v.evidence, whole) })
		if err != nil {
			return err
		}
	}
	return nil
}

// tuneMatrixFree pays for a second fit of the spectrum only if the scales help without it.
func (s Scales) tuneMatrixFree(ctx context.Context, v *Validation) error {
	score, err := v.Try(ctx, restyling{scaled: true})
	if err == nil {
		err = v.scoreStanding(ctx)
	}
	if err == nil && score < v.standing.score {
		_, err = v.Try(ctx, s)
	}
	return err
}

// restyling is a way to recast a stationary draft.
type restyling struct{ matern, scaled bool }

func (r restyling) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	d.Scale, d.Prior, d.Detail = nil, nil, "all alike"
	if r.matern {
		d = nearestMatern(d, e.NoiseVariance == nil)
	}
	if r.scaled {
		var modelled []float64
		if !e.MatrixFree {
			covariance, err := e.totalCovariance(ctx, d)
			if err != nil {
				return Draft{}, err
			}
			modelled = markov.Diagonal(covariance)
		}
		d = withScales(e, d, modelled)
	}
	if r.matern {
		d.Detail += ", with a Matérn spectrum"
	}
	return d, nil
}

// withScales sets the scales from the nodes' variances, over those that the spectrum gives them by itself, if known.
func withScales(e Evidence, d Draft, modelled []float64) Draft {
	n := e.Graph.Len()
	logs := e.logVariances()
	if logs == nil || slices.ContainsFunc(modelled, func(v float64) bool { return !(v > 0) }) {
		return d
	}
	for i, variance := range modelled {
		logs[i] -= math.Log(variance)
	}
	scale, top := make([]float64, n), slices.Max(logs)
	for i, l := range logs {
		scale[i] = math.Exp((l - top) / 2)
	}
	dense.Scale(scale, math.Sqrt(float64(n)/dense.Dot(scale, scale)), scale)
	d.Scale, d.Prior = scale, nil
	d.Detail = fmt.Sprintf("from %.2g to %.2g", slices.Min(scale), slices.Max(scale))
	return d
}

// logVariances has each node's, or is nil if none varies.
func (e Evidence) logVariances() []float64 {
	past := levels.None(e.Graph.Len())
	if e.History != nil {
		past = levels.Measure(dense.Of(e.History))
	}
	return levels.LogVariances(e.Graph, past, levels.Measure(dense.Of(e.Current)))
}
