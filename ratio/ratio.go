// Package ratio estimates the ratio of two probability densities from samples of each.
//
// ULSIF is the usual choice. RuLSIF, LSIF, KLIEP and KMM fit the same Gaussian kernels by other
// criteria; Gaussian and Logistic are parametric; Uniform does nothing. Each is a value of settings whose
// zero value works, and each gives the same ratio when both samples are shifted or rescaled together.
// Their log ratios are always finite, and their memory is linear in the samples. Weigh turns log ratios
// into importance weights.
package ratio

import (
	"context"

	"gonum.org/v1/gonum/mat"
)

// Samples are draws from the two densities, a row each.
type Samples struct{ Historical, Current mat.Matrix }

// RatioEstimator fits the ratio of the current density to the historical one.
//
// Fit changes neither the estimator nor the samples, may be called concurrently, and gives the same
// ratio for the same samples. It returns an error for samples that fail Validate, and the context's
// error once that has ended. Package ratiotest checks all this.
type RatioEstimator interface {
	Fit(context.Context, Samples) (Ratio, error)
}

// Ratio is a fitted, immutable density ratio. Those of this package are also fmt.Stringers, which give
// the settings that were chosen.
type Ratio interface {
	// LogRatio returns log(current / historical) at each row of y, in a new slice. A value may be -Inf,
	// but not NaN or +Inf. It is an error if y fails ValidatePoints.
	LogRatio(y mat.Matrix) ([]float64, error)
}

// Seedable is an estimator that draws random numbers. A pipeline hands it the task's seed.
type Seedable interface {
	WithSeed(seed uint64) RatioEstimator
}

// InSample is a Ratio that kept its values at the historical rows that it was fitted to.
type InSample interface {
	// HistoricalLogRatio returns what LogRatio would for those rows, in a new slice and at almost no cost.
	HistoricalLogRatio() []float64
}
