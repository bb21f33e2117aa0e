package pipeline

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/psd"
	"github.com/graft-gsp/graft/wiener"
)

// Refiner is a stage after the transfer: it returns a better draft, and changes neither of its arguments.
// It may be called concurrently.
type Refiner interface {
	Refine(context.Context, Evidence, Draft) (Draft, error)
}

// Tunable is a refiner that must earn its place on held-out current values. The pipeline keeps the best
// candidate that Tune tried, and skips the stage if none clearly beats the draft that it was given.
type Tunable interface {
	Refiner
	Tune(context.Context, *Validation) error
}

// builtIn is a refiner of this package. They run in ascending rank.
type builtIn interface {
	Refiner
	rank() int
}

func stageName(r Refiner) string {
	name := fmt.Sprintf("%T", r)
	return strings.ToLower(name[strings.LastIndex(name, ".")+1:])
}

// Evidence is the data that a refiner learns from, as recorded: no mean has been removed.
type Evidence struct {
	Graph *gsp.Graph
	// History has a column for each node of Graph, with NaN at added nodes. It is nil if there is none.
	History mat.Matrix
	// The remaining fields are the task's, though some of Current may be held out.
	Current, Degradation mat.Matrix
	NoiseVariance        *float64
	Unordered            bool
	Seed                 uint64
	// MatrixFree says that nothing of size N² may be formed.
	MatrixFree bool
}

// Draft is a model in the making: x = Mean + Scale∘z, for a stationary z with the given Density.
type Draft struct {
	// Scale is nil where all nodes are alike. Otherwise its mean square is one.
	Mean, Scale []float64
	Density     psd.Density
	// NoiseVariance is the task's, or else the estimate so far.
	NoiseVariance float64
	// Prior, if set, replaces that stationary model. Only the priors of package wiener can be stored.
	Prior wiener.Prior
	// Detail says what the refiner that returned this draft chose, for the report.
	Detail string
}

// belief is a prior with the noise variance to use it with.
type belief struct {
	prior wiener.Prior
	noise float64
}

// belief turns a draft into something that recovers signals.
func (e Evidence) belief(ctx context.Context, d Draft) (belief, error) {
	if d.Prior != nil {
		return belief{d.Prior, d.NoiseVariance}, nil
	}
	if err := e.check(d); err != nil {
		return belief{}, err
	}
	if len(d.Density.Power) == 0 || len(d.Density.Power) != len(d.Density.Frequencies) {
		return belief{}, fmt.Errorf("%w: a draft has no usable spectrum", ErrInvalidPipeline)
	}
	if e.MatrixFree && d.NoiseVariance == 0 && slices.Max(d.Density.Power) == 0 {
		return belief{prior: wiener.Fixed{Mean: d.Mean, Std: make([]float64, len(d.Mean))}}, nil // nothing ever varied
	}
	if e.MatrixFree {
		return belief{wiener.Stationary{Graph: e.Graph, Mean: d.Mean, Scale: d.Scale, Power: d.Density, Seed: e.Seed}, d.NoiseVariance}, nil
	}
	spectrum, err := e.Graph.Spectrum(ctx)
	if err != nil {
		return belief{}, err
	}
	covariance, err := spectrum.Covariance(tabulate(d.Density.At, spectrum.Frequencies()))
	if err != nil {
		return belief{}, err
	}
	b := belief{wiener.Gaussian{Mean: d.Mean, Covariance: covariance}, d.NoiseVariance}
	if d.Scale == nil {
		return b, nil
	}
	// Estimated noise grows with a node's scale. What exceeds the quietest node's counts as signal.
	if e.NoiseVariance == nil {
		b.noise *= math.Pow(slices.Min(d.Scale), 2)
	}
	for i, si := range d.Scale {
		for j := i; j < len(d.Scale); j++ {
			covariance.SetSym(i, j, si*d.Scale[j]*covariance.At(i, j))
		}
		if e.NoiseVariance == nil {
			covariance.SetSym(i, i, covariance.At(i, i)+max(0, si*si*d.NoiseVariance-b.noise))
		}
	}
	return b, nil
}

// noiseAt returns the variance of the noise at a node.
func (b belief) noiseAt(node int) float64 {
	if s, ok := unwrap(b.prior).base.(wiener.Stationary); ok && s.Scale != nil {
		return b.noise * s.Scale[node] * s.Scale[node]
	}
	return b.noise
}

func tabulate(f func(float64) float64, at []float64) []float64 {
	values := make([]float64, len(at))
	for k, x := range at {
		values[k] = f(x)
	}
	return values
}

// centred returns a copy of the current values less what the nodes' means contribute, with its gaps kept.
func (e Evidence) centred(mean []float64) dense.Matrix {
	current := dense.Of(e.Current)
	out := dense.New(current.Rows, current.Cols)
	gaps.Centre(out, current, degrade(dense.Of(e.Degradation), mean), math.NaN())
	return out
}

// degrade returns Mx, where an absent M is the identity.
func degrade(degradation dense.Matrix, x []float64) []float64 {
	if degradation.Rows == 0 {
		return x
	}
	y := make([]float64, degradation.Rows)
	dense.MulVec(y, degradation, x)
	return y
}

// optional returns m as gonum's, or a true nil if it is absent.
func optional(m dense.Matrix) mat.Matrix {
	if m.Rows == 0 {
		return nil
	}
	return m.Dense()
}

// check refuses a draft whose means or scales are not one for each node.
func (e Evidence) check(d Draft) error {
	if e.Graph == nil || dense.IsNil(e.Current) {
		return fmt.Errorf("%w: the evidence has no graph or no current values", ErrInvalidTask)
	}
	if n := e.Graph.Len(); len(d.Mean) != n || (d.Scale != nil && len(d.Scale) != n) {
		return fmt.Errorf("%w: a draft does not fit the graph's %d nodes", ErrInvalidPipeline, n)
	}
	return nil
}

// totalCovariance returns, in a new matrix, the covariance of a snapshot's readings, noise included.
// It has no rows if the draft's prior is not one whose covariance is known.
func (e Evidence) totalCovariance(ctx context.Context, d Draft) (dense.Matrix, error) {
	b, err := e.belief(ctx, d)
	gaussian, ok := b.prior.(wiener.Gaussian)
	if err != nil || !ok {
		return dense.Matrix{}, err
	}
	covariance := dense.OfSymmetric(gaussian.Covariance)
	covariance.AddDiagonal(b.noise)
	return covariance, nil
}
