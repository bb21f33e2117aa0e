// Package ratio estimates the ratio of two probability densities from samples of each.
package ratio

import (
	"context"

	"gonum.org/v1/gonum/mat"
)

// Samples are draws from the two densities, a row each.
type Samples struct{ Historical, Current mat.Matrix }

// RatioEstimator fits the ratio of the current density to the historical one.
type RatioEstimator interface {
	Fit(context.Context, Samples) (Ratio, error)
}

// Ratio is a fitted, immutable density ratio.
type Ratio interface {
	// LogRatio returns log(current / historical) at each row of y.
	LogRatio(y mat.Matrix) ([]float64, error)
}

// Seedable is an estimator that draws random numbers. A pipeline hands it the task's seed.
type Seedable interface {
	WithSeed(seed uint64) RatioEstimator
}
