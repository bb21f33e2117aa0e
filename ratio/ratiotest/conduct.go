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

func checkCancellation(ctx context.Context, e ratio.RatioEstimator) error {
	return conformance.Cancelled(ctx, func(ended context.Context) error {
		_, err := e.Fit(ended, ordinary(3))
		return err
	})
}

func checkStorage(ctx context.Context, e ratio.RatioEstimator) error {
	s := ordinary(4)
	_, want, err := atHistorical(ctx, e, s)
	if err != nil {
		return err
	}
	for _, store := range []func(mat.Matrix) mat.Matrix{asView, asTranspose} {
		r, err := e.Fit(ctx, ratio.Samples{Historical: store(s.Historical), Current: store(s.Current)})
		if err != nil {
			return err
		}
		got, err := r.LogRatio(store(s.Historical))
		if err != nil {
			return err
		}
		if !agree(got, want) {
			return errors.New("a view or a transpose gives another answer than a matrix of the same values")
		}
	}
	return nil
}

func asView(m mat.Matrix) mat.Matrix {
	rows, columns := m.Dims()
	view := normal(17, rows+1, columns+3, 7, 1).Slice(1, rows+1, 2, columns+2).(*mat.Dense)
	view.Copy(m)
	return view
}

func asTranspose(m mat.Matrix) mat.Matrix { return mat.DenseCopyOf(m.T()).T() }

func checkRepeats(ctx context.Context, e ratio.RatioEstimator) error {
	return checkSame(ctx, e, e)
}

// checkSame compares two fits of the same samples, with a fit of others between them.
func checkSame(ctx context.Context, first, second ratio.RatioEstimator) error {
	_, want, err := atHistorical(ctx, first, ordinary(5))
	if err != nil {
		return err
	}
	want = slices.Clone(want)
	if _, err := fit(ctx, first, ordinary(6)); err != nil {
		return err
	}
	_, got, err := atHistorical(ctx, second, ordinary(5))
	if err == nil && !floats.Same(got, want) {
		return errors.New("two fits of the same samples differ")
	}
	return err
}

func checkImmutable(ctx context.Context, e ratio.RatioEstimator) error {
	s, points := ordinary(7), normal(18, 10, 3, 0, 1)
	r, err := e.Fit(ctx, s)
	if err != nil {
		return err
	}
	first, err := evaluate(r, points)
	if err != nil {
		return err
	}
	want := slices.Clone(first)
	for _, step := range []struct {
		name string
		do   func()
	}{
		{"the caller overwrote the samples", func() { s.Historical.(*mat.Dense).Zero(); s.Current.(*mat.Dense).Zero() }},
		{"another fit", func() { _, _ = e.Fit(ctx, ordinary(8)) }},
		{"the caller overwrote a result", func() { floats.AddConst(1, first) }},
	} {
		step.do()
		got, err := evaluate(r, points)
		switch {
		case err != nil:
			return err
		case &got[0] == &first[0]:
			return errors.New("two results share storage")
		case !floats.Same(got, want):
			return fmt.Errorf("its values changed after %s", step.name)
		}
	}
	return nil
}

func checkConcurrency(ctx context.Context, e ratio.RatioEstimator) error {
	shared, err := fit(ctx, e, ordinary(9))
	if err != nil {
		return err
	}
	return conformance.Concurrently(func(worker int) ([]float64, error) {
		s := ordinary(uint64(10 + worker))
		_, own, err := atHistorical(ctx, e, s)
		if err != nil {
			return nil, err
		}
		common, err := evaluate(shared, s.Current)
		return slices.Concat(own, common), err
	})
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
	if err := checkSame(ctx, first, second); err != nil {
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
