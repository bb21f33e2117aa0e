// Package psd estimates the power spectral density of graph signals.
package psd

import (
	"context"
	"sort"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
)

// Samples are complete signals on a graph, a row each. No mean is removed from them.
type Samples struct {
	Graph   *gsp.Graph
	Signals mat.Matrix
	// Weights multiply each row's power as they stand. Nil weighs every row by one.
	Weights []float64
}

// Estimator measures the spectrum of complete signals.
type Estimator interface {
	Estimate(context.Context, Samples) (Density, error)
}

// Density is a power spectral density, tabulated at ascending frequencies.
type Density struct{ Frequencies, Power []float64 }

// At interpolates the power linearly, and keeps the end values beyond the table.
func (d Density) At(frequency float64) float64 {
	k := sort.SearchFloat64s(d.Frequencies, frequency)
	switch {
	case len(d.Power) == 0:
		return 0
	case k == len(d.Power):
		return d.Power[k-1]
	case k == 0 || d.Frequencies[k] == frequency:
		return d.Power[k]
	}
	share := (frequency - d.Frequencies[k-1]) / (d.Frequencies[k] - d.Frequencies[k-1])
	return (1-share)*d.Power[k-1] + share*d.Power[k]
}
