package wiener

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/markov"
)

// Autoregressive is the prior of consecutive snapshots whose centred readings, noise included, follow
// y(t) = A₁y(t-1) + … + Aₚy(t-p) + e(t). A gap is filled from the past and the future of every node.
//
// Nodes must be observed directly. Noise beyond twice what the process can contain is not removed,
// and the deviations of observed cells are approximate.
type Autoregressive struct {
	// Mean is zero if nil.
	Mean []float64
	// Lags is [A₁ … Aₚ], with a row for each node.
	Lags mat.Matrix
	// Innovation is the covariance of e(t), and Initial that of each of the first p snapshots.
	// Both must be positive definite.
	Innovation, Initial mat.Symmetric
}

// Recover implements Prior.
func (a Autoregressive) Recover(ctx context.Context, o Observations) (*mat.Dense, error) {
	posterior, err := a.update(ctx, o, false)
	return posterior.Mean, err
}

// Posterior implements Prior.
func (a Autoregressive) Posterior(ctx context.Context, o Observations) (Posterior, error) {
	return a.update(ctx, o, true)
}

func (a Autoregressive) chain() (*markov.Chain, error) {
	lags, innovation, initial := dense.Of(a.Lags), dense.OfSymmetric(a.Innovation), dense.OfSymmetric(a.Initial)
	n := innovation.Rows
	if n == 0 || initial.Rows != n || lags.Rows != n || lags.Cols%n != 0 {
		return nil, fmt.Errorf("%w: %dx%d lags do not fit covariances of %d and %d nodes",
			ErrInvalidPrior, lags.Rows, lags.Cols, n, initial.Rows)
	}
	if !gaps.Complete(lags) || !gaps.Complete(innovation) || !gaps.Complete(initial) {
		return nil, fmt.Errorf("%w: the lags or covariances are not finite", ErrInvalidPrior)
	}
	chain, err := markov.NewChain(lags, innovation, initial)
	return chain, asPriorError(err)
}

func asPriorError(err error) error {
	if errors.Is(err, dense.ErrNotPositiveDefinite) {
		return fmt.Errorf("%w: %w", ErrInvalidPrior, err)
	}
	return err
}

func (a Autoregressive) update(ctx context.Context, o Observations, uncertain bool) (Posterior, error) {
	chain, err := a.chain()
	if err != nil {
		return Posterior{}, err
	}
	n := a.Innovation.SymmetricDim()
	mean, err := checkMean(a.Mean, n)
	if err != nil {
		return Posterior{}, err
	}
	values, degradation, err := o.check(n)
	if err != nil {
		return Posterior{}, err
	}
	if degradation.Rows > 0 {
		return Posterior{}, fmt.Errorf("%w: an autoregressive prior takes no degradation matrix", ErrInvalidObservations)
	}
	centred := dense.New(values.Rows, n)
	gaps.Centre(centred, values, mean, math.NaN())
	known, err := chain.Condition(ctx, centred, uncertain)
	if err != nil {
		return Posterior{}, asPriorError(err)
	}
	noise := o.NoiseVariance
	if noise > 0 {
		noise = min(noise, 2*chain.NoiseLimit()) // more would amplify some pattern instead of damping it
		dense.AddScaled(known.Filled, -noise, chain.Precise(known.Filled))
	}
	gaps.AddMean(known.Filled, mean)
	if !uncertain {
		return Posterior{Mean: known.Filled.Dense()}, nil
	}
	precision := chain.ObservedPrecision(known.Variance)
	for k, v := range centred.Data {
		if math.IsNaN(v) {
			known.Variance.Data[k] -= noise
		} else {
			known.Variance.Data[k] = noise * (1 - noise*precision.Data[k])
		}
	}
	return Posterior{Mean: known.Filled.Dense(), Std: deviations(known.Variance)}, nil
}
