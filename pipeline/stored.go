package pipeline

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/residual"
	"github.com/graft-gsp/graft/psd"
	"github.com/graft-gsp/graft/wiener"
)

// storedModel is format 1 of a model. It has exactly one of the priors.
type storedModel struct {
	Nodes         []string        `json:"nodes"`
	Mean          packed          `json:"mean"`
	NoiseVariance float64         `json:"noise_variance"`
	Degradation   packed          `json:"degradation,omitempty"`
	Adjustments   adjustments     `json:"adjustments"`
	Report        Report          `json:"report"`
	Clip          *residual.Clip  `json:"clip,omitempty"`
	Correction    *residual.Model `json:"correction,omitempty"`

	Fixed          *storedFixed          `json:"fixed,omitempty"`
	Gaussian       *storedGaussian       `json:"gaussian,omitempty"`
	Autoregressive *storedAutoregressive `json:"autoregressive,omitempty"`
	Stationary     *storedStationary     `json:"stationary,omitempty"`
}

type storedFixed struct {
	Std packed `json:"std"`
}

type storedGaussian struct {
	Covariance packed `json:"covariance"`
}

type storedAutoregressive struct {
	Lags       packed `json:"lags"`
	Innovation packed `json:"innovation"`
	Initial    packed `json:"initial"`
}

type storedStationary struct {
	// Edges has a row for each edge: the positions of its ends, and its weight.
	Edges         packed  `json:"edges"`
	Normalised    bool    `json:"normalised,omitempty"`
	Scale         packed  `json:"scale,omitempty"`
	Frequencies   packed  `json:"frequencies"`
	Power         packed  `json:"power"`
	Tolerance     float64 `json:"tolerance,omitempty"`
	MaxIterations int     `json:"max_iterations,omitempty"`
	Samples       int     `json:"samples,omitempty"`
	Seed          uint64  `json:"seed,string"`
}

func storeStationary(prior wiener.Stationary) (*storedStationary, error) {
	density, ok := prior.Power.(psd.Density)
	if !ok || prior.Graph == nil {
		return nil, fmt.Errorf("%w: a stationary prior needs a graph, and a psd.Density for its power", ErrNotStorable)
	}
	edges := make([]float64, 0, 3*prior.Graph.EdgeCount())
	for _, link := range prior.Graph.Links() {
		edges = append(edges, float64(link.From), float64(link.To), link.Weight)
	}
	return &storedStationary{
		Edges: pack(edges), Normalised: prior.Graph.LaplacianKind() == gsp.Normalised, Scale: pack(prior.Scale),
		Frequencies: pack(density.Frequencies), Power: pack(density.Power),
		Tolerance: prior.Tolerance, MaxIterations: prior.MaxIterations, Samples: prior.Samples, Seed: prior.Seed,
	}, nil
}

func (s storedStationary) restore(u *unpacker, nodes []string, mean []float64) wiener.Stationary {
	edges := u.matrix("edge list", s.Edges, len(s.Edges)/24, 3)
	links := make([]gsp.Link, edges.Rows)
	for k := range links {
		links[k] = gsp.Link{From: int(edges.At(k, 0)), To: int(edges.At(k, 1)), Weight: edges.At(k, 2)}
	}
	g, err := gsp.NewIndexedGraph(nodes, links)
	if u.err = errors.Join(u.err, err); err == nil && s.Normalised {
		g = g.WithLaplacian(gsp.Normalised)
	}
	points := len(s.Frequencies) / 8
	return wiener.Stationary{
		Graph: g, Mean: mean, Scale: u.values("scale", s.Scale, min(len(s.Scale), len(nodes))),
		Power:     psd.Density{Frequencies: u.values("frequency table", s.Frequencies, points), Power: u.values("power", s.Power, points)},
		Tolerance: s.Tolerance, MaxIterations: s.MaxIterations, Samples: s.Samples, Seed: s.Seed,
	}
}

// packed is little-endian float64 values, row by row. JSON writes it in base64.
type packed []byte

func pack(values []float64) packed {
	p := make(packed, 0, 8*len(values))
	for _, v := range values {
		p = binary.LittleEndian.AppendUint64(p, math.Float64bits(v))
	}
	return p
}

func packMatrix(m dense.Matrix) packed { return pack(m.Clone().Data) }

// unpacker keeps the first fault that it meets, so that a whole prior can be unpacked before checking.
type unpacker struct{ err error }

// values returns that many finite numbers, or nil if there are none.
func (u *unpacker) values(name string, p packed, count int) []float64 {
	if len(p) != 8*count {
		u.err = errors.Join(u.err, fmt.Errorf("the %s has %d bytes, not %d", name, len(p), 8*count))
	}
	if u.err != nil || count == 0 {
		return nil
	}
	values := make([]float64, count)
	for k := range values {
		values[k] = math.Float64frombits(binary.LittleEndian.Uint64(p[8*k:]))
	}
	if !dense.AllFinite(values) {
		u.err = fmt.Errorf("the %s is not finite", name)
	}
	return values
}

func (u *unpacker) matrix(name string, p packed, rows, columns int) dense.Matrix {
	values := u.values(name, p, rows*columns)
	if values == nil {
		return dense.Matrix{}
	}
	return dense.Wrap(rows, columns, values)
}

func (f *Fitted) store() (storedModel, error) {
	s := storedModel{
		Nodes: f.nodes, NoiseVariance: f.belief.noise, Degradation: packMatrix(f.degradation),
		Adjustments: f.adjustments, Report: f.report,
	}
	var mean []float64
	a := unwrap(f.belief.prior)
	s.Clip, s.Correction = a.clip, a.correction
	switch prior := a.base.(type) {
	case wiener.Fixed:
		mean, s.Fixed = prior.Mean, &storedFixed{pack(prior.Std)}
	case wiener.Gaussian:
		mean, s.Gaussian = prior.Mean, &storedGaussian{packMatrix(dense.OfSymmetric(prior.Covariance))}
	case wiener.Autoregressive:
		mean, s.Autoregressive = prior.Mean, &storedAutoregressive{
			packMatrix(dense.Of(prior.Lags)), packMatrix(dense.OfSymmetric(prior.Innovation)), packMatrix(dense.OfSymmetric(prior.Initial)),
		}
	case wiener.Stationary:
		var err error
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
	s.Mean = pack(mean)
	return s, nil
}

func (s storedModel) restore() (*Fitted, error) {
	n := len(s.Nodes)
	if n == 0 {
		return nil, errors.New("it has no nodes")
	}
	for _, i := range s.Adjustments.Unseen {
		if i < 0 || i >= n {
			return nil, fmt.Errorf("it has no node %d", i)
		}
	}
	if a := s.Adjustments; min(s.NoiseVariance, a.Calibration, a.UnseenCalibration, a.UnseenVariance) < 0 {
		return nil, errors.New("a variance is negative")
	}
	var u unpacker
	f := &Fitted{nodes: s.Nodes, belief: belief{noise: s.NoiseVariance}, adjustments: s.Adjustments, report: s.Report}
	f.degradation = u.matrix("degradation matrix", s.Degradation, len(s.Degradation)/8/n, n)
	mean := u.values("mean", s.Mean, n)
	switch {
	case s.Fixed != nil:
		f.belief.prior = wiener.Fixed{Mean: mean, Std: u.values("deviation", s.Fixed.Std, n)}
	case s.Gaussian != nil:
		f.belief.prior = wiener.Gaussian{Mean: mean, Covariance: u.matrix("covariance", s.Gaussian.Covariance, n, n).Sym()}
	case s.Autoregressive != nil:
		a := s.Autoregressive
		f.belief.prior = wiener.Autoregressive{
			Mean: mean, Lags: u.matrix("lag matrix", a.Lags, n, len(a.Lags)/8/n).Dense(),
			Innovation: u.matrix("innovation", a.Innovation, n, n).Sym(), Initial: u.matrix("initial covariance", a.Initial, n, n).Sym(),
		}
	case s.Stationary != nil:
		f.belief.prior = s.Stationary.restore(&u, s.Nodes, mean)
	default:
		return nil, errors.New("it has no prior")
	}
	a := amended{base: f.belief.prior, clip: s.Clip, correction: s.Correction}
	f.belief.prior = a
	return f, errors.Join(u.err, a.check(n, f.degradation))
}
