package baseline

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/psd"
)

// anchor keeps a part of the graph where nothing is observed at its means.
const anchor = 1e-3

// Tikhonov minimises |y - Mx|² + Strength·z'(L/d + 0.001·I)z in each snapshot, where z is x less the
// nodes' means and d is the Laplacian's mean diagonal entry.
type Tikhonov struct {
	// Strength is chosen on held-out current values if zero.
	Strength float64
}

func (t Tikhonov) validate() error {
	if !(t.Strength >= 0) || math.IsInf(t.Strength, 0) {
		return fmt.Errorf("%w: the strength is %g; it must be finite and not negative", pipeline.ErrInvalidSetting, t.Strength)
	}
	return nil
}

// Fit implements pipeline.Method.
func (t Tikhonov) Fit(ctx context.Context, task pipeline.Task) (pipeline.Model, error) {
	if err := t.validate(); err != nil {
		return nil, err
	}
	stages := []pipeline.Refiner{smoothing(t.Strength)}
	if t.Strength == 0 {
		stages = []pipeline.Refiner{smoothing(0.1), tuning{}}
	}
	p, err := pipeline.New().Transfer(pipeline.NoTransfer).Refiners(stages...).Build()
	if err != nil {
		return nil, err
	}
	return p.Fit(ctx, task)
}

// smoothing is the penalty of a given strength, as a spectrum and a noise variance.
type smoothing float64

func (s smoothing) Refine(ctx context.Context, e pipeline.Evidence, d pipeline.Draft) (pipeline.Draft, error) {
	unit := meanDiagonal(e.Graph)
	frequencies, err := frequencies(ctx, e, unit)
	if err != nil {
		return pipeline.Draft{}, err
	}
	// The level leaves the estimates alone, and puts their deviations in the data's units.
	level := cmp.Or(nodestats.Measure(dense.Of(e.Current)).Variance(), 1) / (2 + float64(s))
	power := make([]float64, len(frequencies))
	for k, frequency := range frequencies {
		power[k] = level / (frequency/unit + anchor)
	}
	return pipeline.Draft{
		Mean: d.Mean, Density: psd.Density{Frequencies: frequencies, Power: power},
		NoiseVariance: level * float64(s), Detail: fmt.Sprintf("strength %g", float64(s)),
	}, nil
}

func meanDiagonal(g *gsp.Graph) float64 {
	if g.LaplacianKind() == gsp.Normalised || g.EdgeCount() == 0 {
		return 1
	}
	sum := 0.0
	for i := range g.Len() {
		sum += g.Degree(i)
	}
	return sum / float64(g.Len())
}

func frequencies(ctx context.Context, e pipeline.Evidence, unit float64) ([]float64, error) {
	if !e.MatrixFree {
		spectrum, err := e.Graph.Spectrum(ctx)
		if err != nil {
			return nil, err
		}
		return spectrum.Frequencies(), nil
	}
	const points = 1024 // neighbours differ by about 1%, so interpolating between them is all but exact
	top := 2 * unit
	for i := range e.Graph.Len() {
		if e.Graph.LaplacianKind() == gsp.Combinatorial {
			top = max(top, 2*e.Graph.Degree(i))
		}
	}
	return append([]float64{0}, floats.LogSpan(make([]float64, points), unit*anchor/100, top)...), nil
}

// tuning tries other strengths than the first.
type tuning struct{}

func (tuning) Refine(_ context.Context, _ pipeline.Evidence, d pipeline.Draft) (pipeline.Draft, error) {
	return d, nil
}

func (tuning) Tune(ctx context.Context, v *pipeline.Validation) error {
	for _, strength := range []smoothing{0.01, 1, 10} {
		if _, err := v.Try(ctx, strength); err != nil {
			return err
		}
	}
	return nil
}
