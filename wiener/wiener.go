// Package wiener recovers signals from noisy, incomplete observations under a Gaussian prior, with uncertainty.
package wiener

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
)

var (
	// ErrInvalidObservations reports observations of the wrong size, infinite values or a bad noise variance.
	ErrInvalidObservations = errors.New("invalid observations")
	// ErrInvalidPrior reports a prior whose parts do not fit together or are not a covariance.
	ErrInvalidPrior = errors.New("invalid prior")
)

// Observations are y = Mx + noise for a number of snapshots x.
type Observations struct {
	// Values has a row for each snapshot, with NaN where nothing was observed.
	Values mat.Matrix
	// Degradation is M, with a row for each column of Values. Nil means that nodes are observed directly.
	Degradation mat.Matrix
	// NoiseVariance may be zero.
	NoiseVariance float64
}

// Posterior is the mean and standard deviation of the noise-free signal at each snapshot and node.
type Posterior struct{ Mean, Std *mat.Dense }

// Prior is a belief about signals that observations can update. Implementations are safe for concurrent use.
type Prior interface {
	// Recover returns the posterior mean, in a new matrix.
	Recover(context.Context, Observations) (*mat.Dense, error)
	// Posterior returns the same mean with its uncertainty, which costs more.
	Posterior(context.Context, Observations) (Posterior, error)
}

// check returns the values and M of valid observations of signals on that many nodes.
func (o Observations) check(nodes int) (values, degradation dense.Matrix, err error) {
	values, degradation = dense.Of(o.Values), dense.Of(o.Degradation)
	columns := nodes
	if degradation.Rows > 0 {
		columns = degradation.Rows
	}
	switch {
	case !(o.NoiseVariance >= 0) || math.IsInf(o.NoiseVariance, 0):
		err = fmt.Errorf("the noise variance is %g", o.NoiseVariance)
	case degradation.Rows > 0 && degradation.Cols != nodes:
		err = fmt.Errorf("the degradation matrix has %d columns for %d nodes", degradation.Cols, nodes)
	case !allFinite(degradation):
		err = errors.New("the degradation matrix is not finite")
	case values.Rows == 0:
		err = errors.New("there are no snapshots")
	case values.Cols != columns:
		err = fmt.Errorf("there are %d columns, not %d", values.Cols, columns)
	default:
		err = findInfinite(values)
	}
	if err != nil {
		err = fmt.Errorf("%w: %w", ErrInvalidObservations, err)
	}
	return values, degradation, err
}

func allFinite(m dense.Matrix) bool {
	for i := range m.Rows {
		if !dense.AllFinite(m.Row(i)) {
			return false
		}
	}
	return true
}

func findInfinite(m dense.Matrix) error {
	for i := range m.Rows {
		for j, v := range m.Row(i) {
			if math.Abs(v) > math.MaxFloat64 {
				return fmt.Errorf("row %d, column %d is infinite", i+1, j+1)
			}
		}
	}
	return nil
}
