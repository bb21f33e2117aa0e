package refinetest_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/internal/kit"
	"github.com/graft-gsp/graft/pipeline/refine"
	"github.com/graft-gsp/graft/pipeline/refine/refinetest"
	"github.com/graft-gsp/graft/wiener"
)

func ExampleCheck() {
	fmt.Println(refinetest.Check(context.Background(), refine.Outliers{Limit: 3}))
	// Output: <nil>
}

func TestBuiltInRefinersPass(t *testing.T) {
	var checked, registered []string
	for _, r := range []refine.Refiner{
		refine.Likelihood{}, refine.Scales{}, refine.Covariance{}, refine.Weighted{}, refine.Temporal{}, refine.Outliers{}, refine.Correction{},
	} {
		checked = append(checked, refine.Name(r))
		t.Run(refine.Name(r), func(t *testing.T) { assert.NoError(t, refinetest.Check(t.Context(), r)) })
	}
	for _, entry := range pipeline.NewRegistry().Entries() {
		if entry.Kind == pipeline.KindRefiner {
			registered = append(registered, entry.Name)
		}
	}
	assert.ElementsMatch(t, registered, checked)
}

type refineFunc func(context.Context, refine.Evidence, refine.Draft) (refine.Draft, error)

func (f refineFunc) Refine(ctx context.Context, e refine.Evidence, d refine.Draft) (refine.Draft, error) {
	return f(ctx, e, d)
}

// edit is a refiner that checks its arguments and then changes the draft.
type edit func(refine.Evidence, *refine.Draft)

func (f edit) Refine(ctx context.Context, e refine.Evidence, d refine.Draft) (refine.Draft, error) {
	if ok, err := e.Admits(f, d); !ok {
		return d, err
	}
	f(e, &d)
	return d, ctx.Err()
}

func moved(mean []float64, by float64) []float64 {
	mean = slices.Clone(mean)
	floats.AddConst(by, mean)
	return mean
}

var sound = edit(func(_ refine.Evidence, d *refine.Draft) { d.Mean = moved(d.Mean, 0.01) })

type named struct {
	edit
	name string
}

func (n named) Name() string { return n.name }

type phased struct {
	refine.Refiner
	phase refine.Phase
}

func (p phased) Phase() refine.Phase { return p.phase }

type tuned struct {
	edit
	tune func(context.Context, *refine.Validation) error
}

func (t tuned) Tune(ctx context.Context, v *refine.Validation) error { return t.tune(ctx, v) }

type preprocessor struct {
	edit
	preprocess func(mat.Matrix) refine.Preprocessed
}

func (p preprocessor) Preprocess(values mat.Matrix) refine.Preprocessed { return p.preprocess(values) }

// lookUp is a prior that answers with the values that it was shown, and zero elsewhere.
type lookUp struct{ values mat.Matrix }

func (l lookUp) Recover(ctx context.Context, o wiener.Observations) (*mat.Dense, error) {
	p, err := l.Posterior(ctx, o)
	return p.Mean, err
}

func (l lookUp) Posterior(_ context.Context, o wiener.Observations) (wiener.Posterior, error) {
	return wiener.Posterior{
		Mean: kit.Map(o.Values, func(r, i int, _ float64) float64 {
			if v := l.values.At(r, i); !math.IsNaN(v) {
				return v
			}
			return 0
		}),
		Std: kit.Map(o.Values, func(int, int, float64) float64 { return 1 }),
	}, nil
}

func TestARefinerNeedsNoOptionalInterface(t *testing.T) {
	assert.NoError(t, refinetest.Check(t.Context(), sound))
}

type brokenRefiner struct {
	name    string
	refiner refine.Refiner
	fault   string
}

func rejects(t *testing.T, cases []brokenRefiner) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) { assert.ErrorContains(t, refinetest.Check(t.Context(), c.refiner), c.fault) })
	}
}

func TestBrokenRefinersAreRejected(t *testing.T) {
	var calls, running atomic.Int64
	rejects(t, []brokenRefiner{
		{"nil", nil, "is nil"},
		{"always fails", refineFunc(func(context.Context, refine.Evidence, refine.Draft) (refine.Draft, error) {
			return refine.Draft{}, errors.New("no")
		}), "gave up"},
		{"empty draft", edit(func(_ refine.Evidence, d *refine.Draft) { *d = refine.Draft{} }), "0 means and 0 scales for 6 nodes"},
		{"NaN", edit(func(_ refine.Evidence, d *refine.Draft) { d.Mean = moved(d.Mean, math.NaN()) }), "cannot recover"},
		{"no spectrum", edit(func(_ refine.Evidence, d *refine.Draft) { d.Density.Power = nil }), "gives no prior"},
		{"raw scales", edit(func(_ refine.Evidence, d *refine.Draft) { d.Scale = d.Mean }), "see Draft.WithScale"},
		{"writes to the draft", edit(func(_ refine.Evidence, d *refine.Draft) { d.Mean[0]++ }), "clone a slice"},
		{"writes to the evidence", edit(func(e refine.Evidence, _ *refine.Draft) { e.Current.(*mat.Dense).Zero() }), "changed the evidence"},
		{"panics without a history", edit(func(e refine.Evidence, _ *refine.Draft) { e.History.At(0, 0) }), "no history: it panicked"},
		{"accepts any draft", refineFunc(func(_ context.Context, _ refine.Evidence, d refine.Draft) (refine.Draft, error) {
			return d, nil
		}), "call Evidence.Admits"},
		{"ignores the context", refineFunc(func(ctx context.Context, e refine.Evidence, d refine.Draft) (refine.Draft, error) {
			return sound.Refine(context.WithoutCancel(ctx), e, d)
		}), "must stop when the context has ended"},
		{"ignores the stride", edit(func(e refine.Evidence, d *refine.Draft) {
			if m, ok := e.History.(*mat.Dense); ok {
				d.Mean = m.RawMatrix().Data[len(d.Mean) : 2*len(d.Mean)]
			}
		}), "must read any kind of matrix"},
		{"unrepeatable", edit(func(_ refine.Evidence, d *refine.Draft) { d.Mean = moved(d.Mean, float64(calls.Add(1))) }), "same evidence differ"},
		{"keeps the evidence", edit(func(e refine.Evidence, d *refine.Draft) { d.Prior = lookUp{e.Current} }), "after the caller overwrote the evidence"},
		{"not concurrent", edit(func(_ refine.Evidence, d *refine.Draft) {
			defer running.Add(-1)
			d.Mean = moved(d.Mean, float64(running.Add(1)-1))
			time.Sleep(time.Millisecond)
		}), "must be safe for concurrent use"},
	})
}

func TestBrokenOptionalInterfacesAreRejected(t *testing.T) {
	var calls atomic.Int64
	gaussian := edit(func(e refine.Evidence, d *refine.Draft) {
		e.MatrixFree = false
		d.Prior, _, _ = e.Prior(t.Context(), *d)
	})
	inTime := refineFunc(func(ctx context.Context, e refine.Evidence, d refine.Draft) (refine.Draft, error) {
		e.Unordered = false
		return refine.Temporal{}.Refine(ctx, e, d)
	})
	flatSpectrum := func(then edit) edit {
		return func(e refine.Evidence, d *refine.Draft) {
			d.Density.Frequencies, d.Density.Power = []float64{0}, []float64{1}
			then(e, d)
		}
	}
	doubled := func(m mat.Matrix) *mat.Dense { return kit.Map(m, func(_, _ int, v float64) float64 { return 2 * v }) }
	rejects(t, []brokenRefiner{
		{"needs direct observations", edit(func(e refine.Evidence, d *refine.Draft) { e.Current.At(0, len(d.Mean)-1) }), "must suit a degradation matrix"},
		{"needs the dense path", gaussian, "a matrix of nodes by nodes"},
		{"needs ordered rows", inTime, "rule that out: its prior links each row"},
		{"blank name", named{sound, " "}, "must have a name"},
		{"unknown phase", phased{sound, 99}, "there is no phase 99"},
		{"sets no spectrum", phased{sound, refine.PhaseSpectrum}, "keep to its phase: its draft gives no prior"},
		{"sets more than the spectrum", phased{flatSpectrum(sound), refine.PhaseSpectrum}, "changed the means or the scales"},
		{"a prior too early", phased{gaussian, refine.PhaseScale}, "before PhaseCovariance"},
		{"time too early", phased{inTime, refine.PhaseCovariance}, "before PhaseTime"},
		{"tuning fails", tuned{sound, func(ctx context.Context, v *refine.Validation) error {
			_, err := v.Try(ctx, nil)
			return err
		}}, "must work in a pipeline"},
		{"tuning is unrepeatable", tuned{sound, func(ctx context.Context, v *refine.Validation) error {
			by := float64(calls.Add(1))
			_, err := v.Try(ctx, edit(func(_ refine.Evidence, d *refine.Draft) { d.Mean = moved(d.Mean, by) }))
			return err
		}}, "two fits of the same task differ"},
		{"candidates see everything", tuned{sound, func(ctx context.Context, v *refine.Validation) error {
			_, err := v.Try(ctx, edit(func(_ refine.Evidence, d *refine.Draft) { d.Prior = lookUp{v.Evidence().Current} }))
			return err
		}}, "must keep held-out values from its candidates: it predicts unit noise"},
		{"preprocesses in place", preprocessor{sound, func(m mat.Matrix) refine.Preprocessed {
			m.(*mat.Dense).Set(0, 0, 1)
			return refine.Preprocessed{}
		}}, "changed the values that it was given"},
		{"preprocesses in secret", preprocessor{sound, func(m mat.Matrix) refine.Preprocessed {
			return refine.Preprocessed{Values: doubled(m)}
		}}, "changed the columns [0 1 2 3 4 5], and lists []"},
		{"preprocesses to another size", preprocessor{sound, func(m mat.Matrix) refine.Preprocessed {
			return refine.Preprocessed{Values: m.T(), Changed: []int{0}}
		}}, "6 by 30 values for 30 by 6"},
	})
}

func TestCheckStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, refinetest.Check(ctx, sound), context.Canceled)
}
