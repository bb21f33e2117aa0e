package model

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/conditional"
	"github.com/graft-gsp/graft/pipeline/internal/packed"
	"github.com/graft-gsp/graft/pipeline/internal/residual"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/psd"
	"github.com/graft-gsp/graft/wiener"
)

// storedModel is a model as a file holds it. It has exactly one of the priors.
// Format 1 lacks Section, Unordered, Origin, Clock and Grid, and format 2 Sensors, which only a Section needs.
type storedModel struct {
	Nodes         []string                `json:"nodes"`
	Mean          packed.Floats           `json:"mean,omitempty"`
	NoiseVariance float64                 `json:"noise_variance"`
	Degradation   packed.Floats           `json:"degradation,omitempty"`
	Adjustments   conditional.Adjustments `json:"adjustments"`
	Report        method.Report           `json:"report"`
	Clip          *residual.Clip          `json:"clip,omitempty"`
	Correction    *residual.Model         `json:"correction,omitempty"`
	Unordered     bool                    `json:"unordered,omitempty"`
	Sensors       int                     `json:"sensors,omitempty"`
	Origin        *storedOrigin           `json:"origin,omitempty"`
	Clock         *clock                  `json:"clock,omitempty"`
	Grid          *timeline.Frame         `json:"grid,omitempty"`

	Fixed          *storedFixed          `json:"fixed,omitempty"`
	Gaussian       *storedGaussian       `json:"gaussian,omitempty"`
	Autoregressive *storedAutoregressive `json:"autoregressive,omitempty"`
	Stationary     *storedStationary     `json:"stationary,omitempty"`
	Section        *storedSection        `json:"section,omitempty"`
}

type storedFixed struct {
	Std packed.Floats `json:"std"`
}

type storedGaussian struct {
	Covariance packed.Floats `json:"covariance"`
}

type storedAutoregressive struct {
	Lags       packed.Floats `json:"lags"`
	Innovation packed.Floats `json:"innovation"`
	Initial    packed.Floats `json:"initial"`
}

type storedStationary struct {
	storedGraph
	Scale         packed.Floats `json:"scale,omitempty"`
	Frequencies   packed.Floats `json:"frequencies"`
	Power         packed.Floats `json:"power"`
	Tolerance     float64       `json:"tolerance,omitempty"`
	MaxIterations int           `json:"max_iterations,omitempty"`
	Samples       int           `json:"samples,omitempty"`
	Seed          uint64        `json:"seed,string"`
	Pooled        bool          `json:"pooled,omitempty"`
}

func storeStationary(prior wiener.Stationary) (*storedStationary, error) {
	density, ok := prior.Power.(psd.Density)
	if !ok || prior.Graph == nil {
		return nil, fmt.Errorf("%w: a stationary prior needs a graph, and a psd.Density for its power", ErrNotStorable)
	}
	return &storedStationary{
		storedGraph: storeGraph(prior.Graph), Scale: packed.Pack(prior.Scale),
		Frequencies: packed.Pack(density.Frequencies), Power: packed.Pack(density.Power),
		Tolerance: prior.Tolerance, MaxIterations: prior.MaxIterations, Samples: prior.Samples, Seed: prior.Seed, Pooled: prior.Pooled,
	}, nil
}

func (s storedStationary) restore(u *packed.Unpacker, nodes []string, mean []float64) wiener.Stationary {
	points := len(s.Frequencies) / 8
	return wiener.Stationary{
		Graph: s.graph(u, nodes), Mean: mean, Scale: u.Values("scale", s.Scale, min(len(s.Scale), len(nodes))),
		Power:     psd.Density{Frequencies: u.Values("frequency table", s.Frequencies, points), Power: u.Values("power", s.Power, points)},
		Tolerance: s.Tolerance, MaxIterations: s.MaxIterations, Samples: s.Samples, Seed: s.Seed, Pooled: s.Pooled,
	}
}

func store(f *Fitted) (s storedModel, err error) {
	if f == nil || f.filler == nil {
		return s, fmt.Errorf("%w: it was never fitted", ErrNotStorable)
	}
	s = storedModel{Nodes: f.nodes, Adjustments: f.adjustments, Report: f.report, Unordered: f.unordered, Clock: f.clock}
	if s.Origin, err = storeOrigin(f.origin, f.nodes); err != nil {
		return s, err
	}
	c, ok := f.filler.(conditional.Filler)
	if !ok {
		s.Sensors = f.sensors
		s.Section, err = storeSection(f)
		return s, err
	}
	// A prior's model has one set of adjustments in the file.
	s.NoiseVariance, s.Degradation, s.Grid, s.Adjustments = c.NoiseVariance, packed.PackMatrix(c.Degradation), c.Grid, c.Adjustments
	s.Adjustments.Bounds = cmp.Or(f.adjustments.Bounds, c.Adjustments.Bounds)
	s.Adjustments.Piled, s.Adjustments.Given = f.adjustments.Piled, f.adjustments.Given
	if factor := f.adjustments.Calibration; factor > 0 {
		s.Adjustments.Calibration = factor * cmp.Or(c.Adjustments.Calibration, 1)
		s.Adjustments.UnseenCalibration = factor * cmp.Or(c.Adjustments.UnseenCalibration, 1)
	}
	var mean []float64
	a := residual.Unwrap(c.Prior)
	s.Clip, s.Correction = a.Clip, a.Correction
	switch prior := a.Base.(type) {
	case wiener.Fixed:
		mean, s.Fixed = prior.Mean, &storedFixed{packed.Pack(prior.Std)}
	case wiener.Gaussian:
		mean, s.Gaussian = prior.Mean, &storedGaussian{packed.PackMatrix(dense.OfSymmetric(prior.Covariance))}
	case wiener.Autoregressive:
		mean, s.Autoregressive = prior.Mean, &storedAutoregressive{
			packed.PackMatrix(dense.Of(prior.Lags)), packed.PackMatrix(dense.OfSymmetric(prior.Innovation)), packed.PackMatrix(dense.OfSymmetric(prior.Initial)),
		}
	case wiener.Stationary:
		if s.Stationary, err = storeStationary(prior); err != nil {
			return s, err
		}
		mean = prior.Mean
	default:
		return s, fmt.Errorf("%w: its prior is a %T, not one of package wiener", ErrNotStorable, prior)
	}
	if mean == nil {
		mean = make([]float64, len(f.nodes))
	}
	s.Mean = packed.Pack(mean)
	return s, nil
}

func (s storedModel) restore(decoders Decoders) (*Fitted, error) {
	n := len(s.Nodes)
	if n == 0 {
		return nil, errors.New("it has no nodes")
	}
	for _, i := range s.Adjustments.Unseen {
		if i < 0 || i >= n {
			return nil, fmt.Errorf("it has no node %d", i)
		}
	}
	if a := s.Adjustments; min(s.NoiseVariance, a.Calibration, a.UnseenCalibration, a.UnseenVariance, float64(s.Sensors)) < 0 {
		return nil, errors.New("a variance is negative")
	}
	for _, bounds := range []int{len(s.Adjustments.Piled), len(s.Adjustments.Given)} {
		if bounds != 0 && bounds != n {
			return nil, fmt.Errorf("it has bounds for %d nodes of %d", bounds, n)
		}
	}
	var u packed.Unpacker
	f := &Fitted{nodes: s.Nodes, report: s.Report, unordered: s.Unordered, clock: s.Clock, origin: s.Origin.restore(&u, s.Nodes)}
	var err error
	if s.Section != nil {
		f.sensors, f.adjustments = s.Sensors, s.Adjustments
		f.filler, err = s.Section.restore(n, decoders)
	} else {
		f.sensors = len(s.Degradation) / 8 / n
		f.adjustments.Piled, f.adjustments.Given, s.Adjustments.Piled, s.Adjustments.Given = s.Adjustments.Piled, s.Adjustments.Given, nil, nil
		f.filler, err = s.restorePrior(&u)
	}
	return f, errors.Join(u.Err, err)
}

func (s storedModel) restorePrior(u *packed.Unpacker) (method.Filler, error) {
	n := len(s.Nodes)
	f := conditional.Filler{NoiseVariance: s.NoiseVariance, Grid: s.Grid, Adjustments: s.Adjustments}
	if s.Grid != nil {
		u.Err = errors.Join(u.Err, s.Grid.Check())
	}
	f.Degradation = u.Matrix("degradation matrix", s.Degradation, len(s.Degradation)/8/n, n)
	mean := u.Values("mean", s.Mean, n)
	switch {
	case s.Fixed != nil:
		f.Prior = wiener.Fixed{Mean: mean, Std: u.Values("deviation", s.Fixed.Std, n)}
	case s.Gaussian != nil:
		f.Prior = wiener.Gaussian{Mean: mean, Covariance: u.Matrix("covariance", s.Gaussian.Covariance, n, n).Sym()}
	case s.Autoregressive != nil:
		a := s.Autoregressive
		f.Prior = wiener.Autoregressive{
			Mean: mean, Lags: u.Matrix("lag matrix", a.Lags, n, len(a.Lags)/8/n).Dense(),
			Innovation: u.Matrix("innovation", a.Innovation, n, n).Sym(), Initial: u.Matrix("initial covariance", a.Initial, n, n).Sym(),
		}
	case s.Stationary != nil:
		f.Prior = s.Stationary.restore(u, s.Nodes, mean)
	default:
		return nil, errors.New("it has no prior")
	}
	a := residual.Amended{Base: f.Prior, Clip: s.Clip, Correction: s.Correction}
	f.Prior = a
	return f, a.Check(n, f.Degradation)
}
