// Package ratiotest checks an implementation of [ratio.RatioEstimator].
package ratiotest

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/conformance"
	"github.com/graft-gsp/graft/ratio"
)

// Check tries e on small samples of one to twelve columns, and returns every fault that it finds, joined,
// or the context's error. The estimator must:
//
//   - give one log ratio for each row, none NaN or +Inf, that does not depend on the other rows;
//   - on Gaussian samples, give ratios whose historical mean is within a factor of 4 of 1, and that do not
//     run against the true ones (a ratio of 1 everywhere passes);
//   - give usable values or an error for degenerate samples: single rows, constant columns, duplicates,
//     no overlap, extreme scales;
//   - return an error for samples that fail [ratio.Samples.Validate], and for malformed points;
//   - return the error of a context that has ended;
//   - never panic, change its inputs, or keep them or its results;
//   - give the same answer every time, also when called from several goroutines at once.
//
// A [ratio.Seedable] must be repeatable under each seed, and a [ratio.InSample] must agree with LogRatio.
// Run the test with -race for the full benefit.
func Check(ctx context.Context, e ratio.RatioEstimator) error {
	if e == nil {
		return errors.New("ratiotest: the estimator is nil")
	}
	var rules []rule
	for _, c := range gaussianCases() {
		rules = append(rules, rule{Duty: "estimate the log ratio for " + c.name, Check: c.check})
	}
	for _, c := range degenerateCases() {
		rules = append(rules, rule{Duty: "give usable values or an error for " + c.name, Check: c.checkUsable})
	}
	for _, c := range malformedCases() {
		rules = append(rules, rule{Duty: "refuse " + c.name, Check: c.checkRefused})
	}
	return conformance.Run(ctx, e, append(rules,
		rule{Duty: "refuse malformed points", Check: checkMalformedPoints},
		rule{Duty: "evaluate each row on its own", Check: checkRowByRow},
		rule{Duty: "stop when the context has ended", Check: conduct.Stops},
		rule{Duty: "read any kind of matrix", Check: conduct.ReadsAnyMatrix},
		rule{Duty: "give the same answer every time", Check: conduct.Repeats},
		rule{Duty: "return a ratio that nothing changes", Check: conduct.Immutable},
		rule{Duty: "be safe for concurrent use", Check: conduct.Concurrent},
		rule{Duty: "be repeatable under each seed", Check: checkSeeds},
		rule{Duty: "keep the right values for the historical rows", Check: checkInSample},
	))
}

type rule = conformance.Rule[ratio.RatioEstimator]

// fit returns an error if e fails or changes the samples.
func fit(ctx context.Context, e ratio.RatioEstimator, s ratio.Samples) (ratio.Ratio, error) {
	unchanged := conformance.Watch(func() []float64 { return conformance.Values(s.Historical, s.Current) })
	r, err := e.Fit(ctx, s)
	switch {
	case !unchanged():
		return nil, errors.New("it changed the samples")
	case err != nil:
		return nil, fmt.Errorf("%w: %w", conformance.ErrGaveUp, err)
	case r == nil:
		return nil, errors.New("it returned neither a ratio nor an error")
	}
	return r, nil
}

// evaluate returns the log ratios at the points, or an error if they break LogRatio's contract.
func evaluate(r ratio.Ratio, points mat.Matrix) ([]float64, error) {
	unchanged := conformance.Watch(func() []float64 { return conformance.Values(points) })
	values, err := r.LogRatio(points)
	switch rows, _ := points.Dims(); {
	case err != nil:
		return nil, fmt.Errorf("LogRatio failed: %w", err)
	case !unchanged():
		return nil, errors.New("LogRatio changed the points")
	case len(values) != rows:
		return nil, fmt.Errorf("LogRatio gave %d values for %d rows", len(values), rows)
	}
	for i, v := range values {
		if math.IsNaN(v) || math.IsInf(v, 1) {
			return nil, fmt.Errorf("the log ratio at row %d is %v", i, v)
		}
	}
	return values, nil
}

// atHistorical fits the samples and evaluates their historical rows.
func atHistorical(ctx context.Context, e ratio.RatioEstimator, s ratio.Samples) (ratio.Ratio, []float64, error) {
	r, err := fit(ctx, e, s)
	if err != nil {
		return nil, nil, err
	}
	values, err := evaluate(r, s.Historical)
	return r, values, err
}

// rounding allows for sums taken in another order.
const rounding = 1e-8

func agree(a, b []float64) bool { return floats.EqualApprox(a, b, rounding) }
