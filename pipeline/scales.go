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
// the scaled signals. It does not apply under a degradation matrix.
type Scales struct{}

func (Scales) rank() int { return 1 }

// scaling is one way to set the scales.
type scaling struct {
	// spectrum is a draft whose density and noise suit the scaled signals.
	spectrum Draft
	// modelled holds the variances that this density gives the nodes by itself, which the scales then leave out.
	modelled []float64
}

// Refine implements Refiner.
func (Scales) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	if err := e.check(d); err != nil || e.Degradation != nil {
		return d, err
	}
	scaled, err := scaling{spectrum: d}.Refine(ctx, e, d)
	if err != nil || scaled.Scale == nil {
		return d, err
	}
	return Likelihood{}.Refine(ctx, e, scaled)
}

// Tune implements Tunable.
func (s Scales) Tune(ctx context.Context, v *Validation) error {
	e := v.evidence
	if e.Degradation != nil {
		return nil
	}
	spectra := []Draft{v.draft}
	if !e.MatrixFree {
		refitted, err := s.Refine(ctx, e, v.draft)
		if err != nil {
			return err
		}
		spectra = append(spectra, refitted)
	}
	for _, spectrum := range spectra {
		candidates := []scaling{{spectrum: spectrum}}
		if spectrum.Scale = nil; !e.MatrixFree {
			covariance, err := e.totalCovariance(ctx, spectrum)
			if err != nil {
				return err
			}
			candidates = append(candidates, scaling{spectrum, markov.Diagonal(covariance)})
		}
		for _, c := range candidates {
			if _, err := v.Try(ctx, c); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s scaling) Refine(_ context.Context, e Evidence, d Draft) (Draft, error) {
	n := e.Graph.Len()
	past := levels.None(n)
	if e.History != nil {
		past = levels.Measure(dense.Of(e.History))
	}
	logs := levels.LogVariances(e.Graph, past, levels.Measure(dense.Of(e.Current)))
	if logs == nil || slices.Contains(s.modelled, 0) {
		return d, nil
	}
	for i, variance := range s.modelled {
		logs[i] -= math.Log(variance)
	}
	scale, top := make([]float64, n), slices.Max(logs)
	for i, l := range logs {
		scale[i] = math.Exp((l - top) / 2)
	}
	dense.Scale(scale, math.Sqrt(float64(n)/dense.Dot(scale, scale)), scale)
	return Draft{
		Mean: d.Mean, Scale: scale, Density: s.spectrum.Density, NoiseVariance: s.spectrum.NoiseVariance,
		Detail: fmt.Sprintf("from %.2g to %.2g", slices.Min(scale), slices.Max(scale)),
	}, nil
}
