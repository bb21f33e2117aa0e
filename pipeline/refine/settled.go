package refine

import (
	"context"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/conditional"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/residual"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/refine/internal/covary"
	"github.com/graft-gsp/graft/psd"
)

// Settled is a chain whose choices are made, so that other nodes can be fitted with them and no held-out values.
// Package spectral makes and runs it. It is immutable.
type Settled struct {
	chain Chain
	// hasSpectrum says that the spectrum is among the choices, as it is on the matrix-free path, where it is the dearest.
	hasSpectrum, bounded           bool
	calibration, unseenCalibration float64
	// relativeError is the expected error over the nodes' deviation.
	relativeError float64
}

// chosen is a stage with the candidate that it kept. It is not Tunable.
type chosen struct{ stage, candidate Refiner }

func (c chosen) Name() string { return Name(c.stage) }
func (c chosen) Phase() Phase { return PhaseOf(c.stage) }

func (c chosen) Needs() Needs {
	if stage, ok := c.stage.(Conditional); ok {
		return stage.Needs()
	}
	return Needs{}
}

func (c chosen) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	if c.candidate == nil { // a Tunable that names none gets its defaults
		return c.stage.Refine(ctx, e, d)
	}
	return c.candidate.Refine(ctx, e, d)
}

// settle returns what the validation has chosen.
func (v *Validation) settle(j *job.Job, a conditional.Adjustments) Settled {
	s := Settled{hasSpectrum: j.MatrixFree, bounded: v.weights != nil, calibration: a.Calibration, unseenCalibration: a.UnseenCalibration}
	if deviation := j.Deviation(); deviation > 0 {
		s.relativeError = j.Report.ExpectedError / deviation
	}
	spectrum := knownSpectrum{density: v.draft.Density, noise: v.draft.NoiseVariance}
	for _, c := range v.kept {
		switch _, scales := c.stage.(Scales); {
		case s.hasSpectrum && scales && v.draft.Scale != nil:
			spectrum.variance = meanVariance(v.evidence)
		case !s.hasSpectrum || (!scales && c.Phase() != PhaseSpectrum):
			s.chain = append(s.chain, c)
		}
	}
	if s.hasSpectrum {
		s.chain = slices.Insert(s.chain, 0, Refiner(spectrum))
	}
	return s
}

// HasSpectrum reports whether Run does without a transferred spectrum.
func (s Settled) HasSpectrum() bool { return s.hasSpectrum }

// Run is Chain.Run with the choices as they were made.
//
// Deprecated: no other module can make its argument. Fit the Settled method that method.Tune returns.
func (s Settled) Run(ctx context.Context, j *job.Job, transferred, measured psd.Density, last Chain) (*model.Fitted, error) {
	filler, _, err := s.chain.run(ctx, j, transferred, measured, last)
	if err != nil {
		return nil, err
	}
	if a := &filler.Adjustments; j.Folds == nil {
		a.Calibration, a.UnseenCalibration, j.Report.ExpectedError = s.calibration, s.unseenCalibration, s.relativeError*j.Deviation()
		if s.bounded {
			a.Bounds = nodestats.FindBounds(j.History, j.Current)
		}
	}
	return model.New(j.Task, filler, j.Report), nil
}

// knownSpectrum puts in a spectrum that was fitted on another part of the graph.
type knownSpectrum struct {
	density psd.Density
	noise   float64
	// variance is the nodes' mean one there, if they had scales.
	variance float64
}

func (knownSpectrum) Phase() Phase { return PhaseSpectrum }

func (k knownSpectrum) Refine(_ context.Context, e Evidence, d Draft) (Draft, error) {
	d.Density, d.NoiseVariance, d.Prior = k.density, k.noise, nil
	if k.variance == 0 {
		return d, nil
	}
	// Scales have a mean square of one on any set of nodes, so the spectrum takes up the difference between the sets.
	gain := meanVariance(e) / k.variance
	if d.Density.Power = tabulate(func(p float64) float64 { return gain * p }, k.density.Power); e.NoiseVariance == nil {
		d.NoiseVariance *= gain
	}
	return withScales(e, d, nil), nil
}

func meanVariance(e Evidence) (mean float64) {
	logs := e.LogVariances()
	for _, l := range logs {
		mean += math.Exp(l) / float64(len(logs))
	}
	return mean
}

// scheduled is Covariance or Temporal, with its hyperparameters and its passes.
type scheduled struct {
	schedule schedule
	final    covary.Hyperparameters
}

func (s scheduled) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	if s.schedule.order > 0 {
		s.schedule.persistence = persistence(e, d.Mean)
	}
	learnt, err := learn(ctx, e, d, s.schedule, s.final)
	if degenerate(err) {
		return d, nil
	}
	return learnt, err
}

// learntCorrection is a Correction with its trees.
type learntCorrection struct{ model *residual.Model }

func (l learntCorrection) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	return withCorrection(ctx, e, d, l.model.MovedTo(standardise(e, d)), false)
}
