package bench

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/wiener"
)

// stationaryOracle is the Wiener filter of the true spectrum and noise, which no method can beat on average.
type stationaryOracle struct {
	power         filter.Response
	noiseVariance float64
}

func (o stationaryOracle) Fit(ctx context.Context, task pipeline.Task) (pipeline.Model, error) {
	model := oracleModel{degradation: task.Degradation, noiseVariance: o.noiseVariance}
	if task.Graph.Len() > largestDecomposed && task.Degradation == nil {
		model.prior = wiener.Stationary{Graph: task.Graph, Power: o.power, Seed: task.Seed}
		return model, nil
	}
	covariance, err := stationaryCovariance(ctx, task.Graph, o.power)
	model.prior = wiener.Gaussian{Covariance: covariance}
	return model, err
}

func stationaryCovariance(ctx context.Context, g *gsp.Graph, response filter.Response) (*mat.SymDense, error) {
	spectrum, err := g.Spectrum(ctx)
	if err != nil {
		return nil, err
	}
	power := spectrum.Frequencies()
	for k, frequency := range power {
		power[k] = response.At(frequency)
	}
	return spectrum.Covariance(power)
}

type oracleModel struct {
	prior         wiener.Prior
	degradation   mat.Matrix
	noiseVariance float64
}

func (m oracleModel) given(values mat.Matrix) wiener.Observations {
	return wiener.Observations{Values: values, Degradation: m.degradation, NoiseVariance: m.noiseVariance}
}

func (m oracleModel) Recover(ctx context.Context, observations mat.Matrix) (*mat.Dense, error) {
	return m.prior.Recover(ctx, m.given(observations))
}

func (m oracleModel) Posterior(ctx context.Context, observations mat.Matrix) (wiener.Posterior, error) {
	return m.prior.Posterior(ctx, m.given(observations))
}

func (m oracleModel) Report() pipeline.Report { return pipeline.Report{NoiseVariance: m.noiseVariance} }
