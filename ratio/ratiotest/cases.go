package ratiotest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/internal/conformance"
	"github.com/graft-gsp/graft/ratio"
)

// normal draws independent values with one mean and deviation.
func normal(seed uint64, rows, columns int, mean, deviation float64) *mat.Dense {
	rng := rand.New(rand.NewPCG(seed, 1))
	m := mat.NewDense(rows, columns, nil)
	m.Apply(func(_, _ int, _ float64) float64 { return mean + deviation*rng.NormFloat64() }, m)
	return m
}

func ordinary(seed uint64) ratio.Samples {
	return ratio.Samples{Historical: normal(2*seed, 50, 3, 0, 1), Current: normal(2*seed+1, 30, 3, 0.5, 1)}
}

// gaussianCase has a standard normal history, and a current sample of this mean and deviation.
type gaussianCase struct {
	name            string
	columns         int
	mean, deviation float64
}

func gaussianCases() []gaussianCase {
	return []gaussianCase{
		{"a shifted mean in one column", 1, 0.8, 1},
		{"a shifted mean in three columns", 3, -0.5, 1},
		{"a shifted and narrower density", 2, 0.6, 0.7},
	}
}

func (c gaussianCase) check(ctx context.Context, e ratio.RatioEstimator) error {
	historical := normal(1, 300, c.columns, 0, 1)
	_, values, err := atHistorical(ctx, e, ratio.Samples{Historical: historical, Current: normal(2, 200, c.columns, c.mean, c.deviation)})
	if err != nil {
		return err
	}
	ratios, truth := make([]float64, len(values)), make([]float64, len(values))
	for i, v := range values {
		ratios[i] = math.Exp(v)
		for _, y := range historical.RawRowView(i) {
			z := (y - c.mean) / c.deviation
			truth[i] += (y*y-z*z)/2 - math.Log(c.deviation)
		}
	}
	if stat.Correlation(ratios, truth, nil) < 0 && floats.Max(values) > floats.Min(values)+1e-6 {
		return errors.New("it falls where the true ratio rises: are the samples swapped?")
	}
	if mean := stat.Mean(ratios, nil); mean < 0.25 || mean > 4 {
		return fmt.Errorf("the ratio's mean over the historical rows is %.3g, far from 1: is it a normalised logarithm?", mean)
	}
	return nil
}

type namedSamples struct {
	name                string
	historical, current mat.Matrix
}

func (c namedSamples) samples() ratio.Samples {
	return ratio.Samples{Historical: c.historical, Current: c.current}
}

func degenerateCases() []namedSamples {
	historical, current := normal(3, 40, 3, 0, 1), normal(4, 20, 3, 0.5, 1)
	levelled := func(m *mat.Dense) *mat.Dense {
		m = mat.DenseCopyOf(m)
		m.SetCol(1, make([]float64, m.RawMatrix().Rows))
		return m
	}
	return []namedSamples{
		{"one current row", historical, normal(5, 1, 3, 0, 1)},
		{"one historical row", normal(5, 1, 3, 0, 1), current},
		{"fewer rows than columns", normal(6, 4, 12, 0, 1), normal(7, 3, 12, 0, 1)},
		{"a constant column", levelled(historical), levelled(current)},
		{"rows that are all the same", normal(8, 20, 3, 2, 0), normal(8, 10, 3, 2, 0)},
		{"identical samples", historical, historical},
		{"samples that do not overlap", historical, normal(9, 20, 3, 1000, 1)},
		{"values near 1e9", normal(10, 40, 3, 0, 1e9), normal(11, 20, 3, 5e8, 1e9)},
		{"values near 1e-9", normal(10, 40, 3, 0, 1e-9), normal(11, 20, 3, 5e-10, 1e-9)},
	}
}

func (c namedSamples) checkUsable(ctx context.Context, e ratio.RatioEstimator) error {
	r, values, err := atHistorical(ctx, e, c.samples())
	switch {
	case errors.Is(err, conformance.ErrGaveUp):
		return nil
	case err != nil:
		return err
	case math.IsInf(floats.Max(values), -1):
		return errors.New("the ratio is 0 at every historical row, which leaves no weights")
	}
	_, err = evaluate(r, c.current)
	return err
}

func malformedCases() []namedSamples {
	good := normal(12, 20, 3, 0, 1)
	return []namedSamples{
		{"a nil historical sample", nil, good},
		{"a nil current sample", good, nil},
		{"an empty sample", good, &mat.Dense{}},
		{"samples with different columns", good, normal(13, 20, 2, 0, 1)},
		{"NaN in the historical sample", spoilt(math.NaN()), good},
		{"an infinity in the current sample", good, spoilt(math.Inf(1))},
	}
}

func spoilt(value float64) *mat.Dense {
	m := normal(14, 20, 3, 0, 1)
	m.Set(19, 2, value)
	return m
}

func (c namedSamples) checkRefused(ctx context.Context, e ratio.RatioEstimator) error {
	if _, err := e.Fit(ctx, c.samples()); err == nil {
		return errors.New("it returned no error; call Samples.Validate")
	}
	return nil
}

func checkMalformedPoints(ctx context.Context, e ratio.RatioEstimator) error {
	r, err := fit(ctx, e, ordinary(1))
	if err != nil {
		return err
	}
	for _, bad := range []struct {
		name   string
		points mat.Matrix
	}{
		{"too many columns", normal(15, 5, 4, 0, 1)},
		{"too few columns", normal(15, 5, 2, 0, 1)},
		{"NaN", spoilt(math.NaN())},
		{"an infinity", spoilt(math.Inf(-1))},
		{"a nil matrix", nil},
	} {
		if _, err := r.LogRatio(bad.points); err == nil {
			return fmt.Errorf("LogRatio accepted %s; call ratio.ValidatePoints", bad.name)
		}
	}
	return nil
}
