package spectral

import (
	"context"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/refine"
	"github.com/graft-gsp/graft/wiener"
)

// TakesForecast reports whether the method starts from a task's Forecast, as one that learns a covariance does. Held-out
// values could not pick a covariance as sharp as that of a nearly noise-free network from a few snapshots.
func (s Method) TakesForecast() bool {
	return s.wantsForecast || slices.ContainsFunc(s.Refiners, setsPrior)
}

func setsPrior(r refine.Refiner) bool { return refine.PhaseOf(r) >= refine.PhaseCovariance }

// startingFrom puts the forecast in place of the stationary model.
func (s Method) startingFrom(f method.Forecast) Method {
	first := slices.IndexFunc(s.Refiners, setsPrior)
	if first < 0 {
		first = len(s.Refiners)
	}
	before := slices.DeleteFunc(slices.Clone(s.Refiners[:first]), func(r refine.Refiner) bool { return refine.PhaseOf(r) > refine.PhaseSpectrum })
	s.Refiners, s.settled = slices.Concat(before, refine.Chain{forecast{f}}, s.Refiners[first:]), nil
	return s
}

// forecast is the refiner that puts in a transport's prior.
type forecast struct{ method.Forecast }

func (forecast) Name() string        { return "forecast" }
func (forecast) Phase() refine.Phase { return refine.PhaseCovariance }

func (c forecast) Refine(_ context.Context, e refine.Evidence, d refine.Draft) (refine.Draft, error) {
	// The evidence may leave out nodes that have no values.
	kept := gsp.Align(c.Graph, e.Graph).From
	mean, covariance := make([]float64, len(kept)), dense.New(len(kept), len(kept))
	dense.Gather(dense.Wrap(1, len(kept), mean), dense.Wrap(1, len(c.Prior.Mean), c.Prior.Mean), nil, kept)
	dense.Gather(covariance, dense.OfSymmetric(c.Prior.Covariance), kept, kept)
	d.Prior, d.Mean, d.NoiseVariance = wiener.Gaussian{Mean: mean, Covariance: covariance.Sym()}, mean, c.NoiseVariance
	d.Detail = "took the mean and covariance from the carried history"
	return d, nil
}
