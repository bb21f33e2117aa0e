package wiener

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
)

// Fixed is a belief that observations do not change: every snapshot is answered with Mean and Std.
type Fixed struct{ Mean, Std []float64 }

// Recover implements Prior.
func (f Fixed) Recover(ctx context.Context, o Observations) (*mat.Dense, error) {
	posterior, err := f.Posterior(ctx, o)
	return posterior.Mean, err
}

// Posterior implements Prior.
func (f Fixed) Posterior(ctx context.Context, o Observations) (Posterior, error) {
	n := len(f.Mean)
	if n == 0 || len(f.Std) != n || !dense.AllFinite(f.Mean) || !dense.AllFinite(f.Std) {
		return Posterior{}, fmt.Errorf("%w: it needs a finite mean and deviation for each node", ErrInvalidPrior)
	}
	values, _, err := o.check(n)
	if err != nil {
		return Posterior{}, err
	}
	mean, std := dense.New(values.Rows, n), dense.New(values.Rows, n)
	gaps.AddMean(mean, f.Mean)
	gaps.AddMean(std, f.Std)
	return Posterior{Mean: mean.Dense(), Std: std.Dense()}, ctx.Err()
}
