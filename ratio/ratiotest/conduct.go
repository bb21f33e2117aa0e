package ratiotest

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/conformance"
	"github.com/graft-gsp/graft/ratio"
)

var conduct = conformance.Conduct[ratio.RatioEstimator, ratio.Samples, ratio.Ratio]{
	Noun: "samples", Unrepeatable: "two fits of the same samples differ", Draw: ordinary, Fit: fit, Tolerance: rounding,
	Ask: func(_ context.Context, r ratio.Ratio, s ratio.Samples) ([][]float64, error) {
		values, err := evaluate(r, s.Historical)
		return [][]float64{values}, err
	},
	Overwrite: func(s ratio.Samples) { s.Historical.(*mat.Dense).Zero(); s.Current.(*mat.Dense).Zero() },
	Store: func(s ratio.Samples, store func(mat.Matrix) mat.Matrix) ratio.Samples {
		return ratio.Samples{Historical: store(s.Historical), Current: store(s.Current)}
	},
}

func checkRowByRow(ctx context.Context, e ratio.RatioEstimator) error {
	r, err := fit(ctx, e, ordinary(2))
	if err != nil {
		return err
	}
	points := normal(16, 8, 3, 0, 1)
	points.SetRow(7, []float64{1e3, -1e3, 1e3})
	together, err := evaluate(r, points)
	if err != nil {
		return fmt.Errorf("at new points, the last far from both samples: %w", err)
	}
	for i := range together {
		alone, err := evaluate(r, points.Slice(i, i+1, 0, 3))
		if err != nil {
			return err
		}
		if !agree(alone, together[i:i+1]) {
			return fmt.Errorf("a row has %v alone and %v among others", alone[0], together[i])
		}
	}
	return nil
}

func checkSeeds(ctx context.Context, e ratio.RatioEstimator) error {
	seedable, ok := e.(ratio.Seedable)
	if !ok {
		return nil
	}
	_, before, err := atHistorical(ctx, e, ordinary(14))
	if err != nil {
		return err
	}
	before = slices.Clone(before)
	first, second := seedable.WithSeed(7), seedable.WithSeed(7)
	if first == nil || second == nil {
		return errors.New("WithSeed returned nil")
	}
	if err := conduct.Same(ctx, first, second); err != nil {
		return err
	}
	_, after, err := atHistorical(ctx, e, ordinary(14))
	if err == nil && !floats.Same(after, before) {
		return errors.New("WithSeed changed the estimator instead of returning a copy")
	}
	return err
}

func checkInSample(ctx context.Context, e ratio.RatioEstimator) error {
	r, want, err := atHistorical(ctx, e, ordinary(15))
	kept, ok := r.(ratio.InSample)
	if err != nil || !ok {
		return err
	}
	got := kept.HistoricalLogRatio()
	if !agree(got, want) {
		return errors.New("HistoricalLogRatio differs from LogRatio")
	}
	floats.AddConst(1, got)
	if !agree(kept.HistoricalLogRatio(), want) {
		return errors.New("HistoricalLogRatio returns its own storage")
	}
	return nil
}
