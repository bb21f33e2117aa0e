package refine

import (
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/pipeline/internal/residual"
	"github.com/graft-gsp/graft/wiener"
)

// reconcile deals with a refiner that changed the stationary model of a draft and left the prior that replaces it.
// A change of the mean is carried into that prior; the detail owns up to any other.
func reconcile(before, after Draft) Draft {
	if before.Prior == nil || len(after.Mean) != len(before.Mean) || !reflect.DeepEqual(before.Prior, after.Prior) {
		return after
	}
	if !slices.Equal(before.Mean, after.Mean) {
		after.Prior = shift(after.Prior, floats.SubTo(make([]float64, len(after.Mean)), after.Mean, before.Mean))
	}
	if !slices.Equal(before.Scale, after.Scale) || !slices.Equal(before.Density.Power, after.Density.Power) {
		after.Scale, after.Density = before.Scale, before.Density
		after.Detail = "its change of the scales or the spectrum was refused, as an earlier stage replaced them by a prior; run it sooner"
	}
	return after
}

// shift returns the prior of a signal whose mean is greater by the given amounts.
func shift(prior wiener.Prior, by []float64) wiener.Prior {
	moved := func(mean []float64) []float64 {
		if len(mean) != len(by) {
			return by
		}
		return floats.AddTo(make([]float64, len(by)), mean, by)
	}
	switch p := prior.(type) {
	case residual.Amended:
		if base := residual.Unwrap(shift(p.Base, by)); base.Shift == nil {
			p.Base = base.Base
		} else {
			p.Shift = moved(p.Shift)
		}
		return p
	case wiener.Fixed:
		p.Mean = moved(p.Mean)
		return p
	case wiener.Gaussian:
		p.Mean = moved(p.Mean)
		return p
	case wiener.Autoregressive:
		p.Mean = moved(p.Mean)
		return p
	case wiener.Stationary:
		p.Mean = moved(p.Mean)
		return p
	}
	return residual.Amended{Base: prior, Shift: by}
}
