package pipeline

import (
	"context"
	"fmt"

	"github.com/graft-gsp/graft/psd"
)

// Likelihood refines the spectrum by the likelihood of the current observations, whatever their gaps,
// and estimates the noise variance unless it is given. It needs no history. See psd.Likelihood.
type Likelihood struct {
	// MaxIterations limits the passes over the observations. Zero chooses a limit.
	MaxIterations int
}

func (Likelihood) rank() int { return 0 }

// Refine implements Refiner.
func (l Likelihood) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	if err := e.check(d); err != nil {
		return Draft{}, err
	}
	values := e.centred(d.Mean)
	if d.Scale != nil && e.Degradation == nil {
		for r := range values.Rows {
			for i, scale := range d.Scale {
				values.Row(r)[i] /= scale
			}
		}
	}
	refined, err := psd.Likelihood{MatrixFree: e.MatrixFree, MaxIterations: l.MaxIterations}.Refine(ctx, d.Density, psd.Observations{
		Graph: e.Graph, Values: values.Dense(), Degradation: e.Degradation, NoiseVariance: e.NoiseVariance, Seed: e.Seed,
	})
	if err != nil {
		return Draft{}, err
	}
	d.Detail = fmt.Sprintf("%.1f parameters from %d snapshots", refined.DegreesOfFreedom, refined.Rows)
	if len(d.Density.Power) > 0 {
		d.Detail += fmt.Sprintf(", the starting shape weighted %.2f", refined.HistoryWeight)
	}
	if !refined.Converged {
		d.Detail += ", still moving at the last pass"
	}
	d.Density, d.NoiseVariance, d.Prior = refined.Density, refined.NoiseVariance, nil
	return d, nil
}
