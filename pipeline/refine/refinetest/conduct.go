package refinetest

import (
	"context"
	"fmt"
	"reflect"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/conformance"
	"github.com/graft-gsp/graft/pipeline/internal/kit"
	"github.com/graft-gsp/graft/pipeline/refine"
)

var conduct = conformance.Conduct[refine.Refiner, stage, stage]{
	Noun: "evidence", Unrepeatable: "two calls on the same evidence differ; draw random numbers from Evidence.Seed",
	Draw: ordinary, Tolerance: kit.Tolerance,
	Fit: func(ctx context.Context, r refine.Refiner, s stage) (stage, error) { return s.refined(ctx, r) },
	Ask: func(ctx context.Context, refined, s stage) ([][]float64, error) {
		both, err := refined.recover(ctx, s.Current)
		return conformance.Rows(both), err
	},
	Overwrite: func(s stage) { s.Current.(*mat.Dense).Zero(); s.History.(*mat.Dense).Zero() },
	Store: func(s stage, store func(mat.Matrix) mat.Matrix) stage {
		s.Current, s.History = store(s.Current), store(s.History)
		return s
	},
}

func checkOrdinary(ctx context.Context, r refine.Refiner) (err error) {
	plain, scaled, withPrior := ordinary(1), ordinary(1), ordinary(1)
	scaled.draft = scaled.draft.WithScale(floats.Span(make([]float64, kit.Nodes), 1, 2))
	if withPrior.draft.Prior, _, err = withPrior.Prior(ctx, withPrior.draft); err != nil {
		return err
	}
	for _, c := range []struct {
		name  string
		given stage
	}{{"a spectrum alone", plain}, {"scales", scaled}, {"a prior", withPrior}} {
		if err := c.given.solve(ctx, r); err != nil {
			return fmt.Errorf("with %s: %w", c.name, err)
		}
	}
	return nil
}

func usable(c kit.Case) func(context.Context, refine.Refiner) error {
	return func(ctx context.Context, r refine.Refiner) error {
		return conformance.Excused(start(c.Task()).solve(ctx, r))
	}
}

func checkMalformed(ctx context.Context, r refine.Refiner) error {
	for _, bad := range []struct {
		name string
		edit func(*stage)
	}{
		{"too few means", func(s *stage) { s.draft.Mean = s.draft.Mean[1:] }},
		{"too few scales", func(s *stage) { s.draft.Scale = []float64{1} }},
		{"evidence without current values", func(s *stage) { s.Current = nil }},
	} {
		s := ordinary(2)
		bad.edit(&s)
		if _, err := r.Refine(ctx, s.Evidence, s.draft); err == nil {
			return fmt.Errorf("it accepted %s; call Evidence.Admits", bad.name)
		}
	}
	return nil
}

func checkCancellation(ctx context.Context, r refine.Refiner) error {
	s := ordinary(3)
	return conformance.Cancelled(ctx, func(ended context.Context) error {
		d, err := r.Refine(ended, s.Evidence, s.draft)
		if err == nil && reflect.DeepEqual(d, s.draft) {
			return ended.Err()
		}
		return err
	})
}
