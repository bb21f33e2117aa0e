package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/guard"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/ratio"
)

// stationaryLogRatio returns, at each historical snapshot and up to a constant, the logarithm of the present density of
// the readings over the past one. Readings are of the nodes that both graphs have and that are ever observed now.
func stationaryLogRatio(ctx context.Context, task pipeline.Task, past, present filter.Response, noiseVariance float64) ([]float64, error) {
	alignment, counts := gsp.Align(task.HistoryGraph, task.Graph), nodestats.Measure(dense.Of(task.Current)).Count
	var before, after []int
	for k, j := range alignment.To {
		if counts[j] > 0 {
			before, after = append(before, alignment.From[k]), append(after, j)
		}
	}
	history := dense.Of(task.History)
	logRatios := make([]float64, history.Rows)
	if len(before) == 0 {
		return logRatios, nil
	}
	difference, errPast := precision(ctx, task.HistoryGraph, past, before, noiseVariance)
	now, errPresent := precision(ctx, task.Graph, present, after, noiseVariance)
	if err := errors.Join(errPast, errPresent); err != nil {
		return nil, fmt.Errorf("the readings have no density: %w", err)
	}
	dense.AddScaled(difference, -1, now)
	// A block of rows stays in the cache.
	const block = 120
	readings, product := dense.Borrow(block, len(before)), dense.Borrow(block, len(before))
	defer dense.Release(readings, product)
	for from := 0; from < history.Rows; from += block {
		rows := min(block, history.Rows-from)
		x, y := readings.Slice(0, rows, 0, len(before)), product.Slice(0, rows, 0, len(before))
		dense.Gather(x, history.Slice(from, from+rows, 0, history.Cols), nil, before)
		dense.Mul(y, x, difference)
		for r := range rows {
			logRatios[from+r] = dense.Dot(x.Row(r), y.Row(r)) / 2
		}
	}
	return logRatios, nil
}

// precision inverts the covariance of a stationary signal's noisy readings at some nodes.
func precision(ctx context.Context, g *gsp.Graph, power filter.Response, nodes []int, noiseVariance float64) (dense.Matrix, error) {
	covariance, err := stationaryCovariance(ctx, g, power)
	if err != nil {
		return dense.Matrix{}, err
	}
	part, inverse := dense.New(len(nodes), len(nodes)), dense.New(len(nodes), len(nodes))
	dense.Gather(part, dense.OfSymmetric(covariance), nodes, nodes)
	part.AddDiagonal(noiseVariance)
	factor, err := dense.Factorize(part)
	if err == nil {
		factor.Inverse(inverse)
	}
	return inverse, err
}

var errNoTrueRatio = errors.New("ratio=oracle needs a study's case whose true ratio is known")

// shareRatio lets a trial's methods share the true ratio, which is computed only if one of them has weights.
func (c *Case) shareRatio(ctx context.Context) {
	c.logRatios = sync.OnceValues(func() (logRatios []float64, err error) {
		if c.LogRatio == nil {
			return nil, errNoTrueRatio
		}
		err = guard.Panics(func() (err error) {
			logRatios, err = c.LogRatio(ctx)
			return err
		})
		return logRatios, err
	})
	c.trueWeights = sync.OnceValue(func() []float64 {
		logRatios, errRatio := c.logRatios()
		if weights, err := ratio.Weigh(logRatios, ratio.Tempering{}); errRatio == nil && err == nil {
			return weights.Values
		}
		return nil
	})
}

// weightError is the mean absolute difference of weights from those of the true ratio, tempered as a pipeline does by default.
func (c *Case) weightError(weights []float64) float64 {
	if len(weights) == 0 || len(c.trueWeights()) != len(weights) {
		return math.NaN()
	}
	return floats.Distance(weights, c.trueWeights(), 1) / float64(len(weights))
}

// caseKey holds a trial's case in the context of its methods, where only oracleRatio can find it.
type caseKey struct{}

// oracleRatio is the estimator that ratio=oracle names. It is a control: the best that weighting can do.
type oracleRatio struct{}

func (oracleRatio) Fit(ctx context.Context, _ ratio.Samples) (ratio.Ratio, error) {
	c, ok := ctx.Value(caseKey{}).(*Case)
	if !ok {
		return nil, errNoTrueRatio
	}
	logRatios, err := c.logRatios()
	if err != nil {
		return nil, err
	}
	return knownRatio(logRatios), nil
}

// knownRatio has the log ratio of each historical snapshot.
type knownRatio []float64

func (r knownRatio) HistoricalLogRatio() []float64 { return slices.Clone(r) }

func (knownRatio) LogRatio(mat.Matrix) ([]float64, error) {
	return nil, errors.New("the true ratio is known at the historical snapshots alone")
}

func (knownRatio) String() string { return "oracle" }

// withOracleRatio returns a copy of a registry that knows ratio=oracle, unless the name is taken.
func withOracleRatio(registry *pipeline.Registry) *pipeline.Registry {
	extended := *registry
	_ = extended.AddRatio("oracle", "the true ratio of a synthetic case", func(*pipeline.Settings) ratio.RatioEstimator { return oracleRatio{} })
	return &extended
}
