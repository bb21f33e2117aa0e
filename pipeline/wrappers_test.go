package pipeline_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
	"github.com/graft-gsp/graft/pipeline/internal/kit"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/method/methodtest"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/transfer"
	"github.com/graft-gsp/graft/pipeline/wrappers/patch"
	"github.com/graft-gsp/graft/pipeline/wrappers/shift"
	"github.com/graft-gsp/graft/pipeline/wrappers/timetable"
	"github.com/graft-gsp/graft/pipeline/wrappers/transport"
	"github.com/graft-gsp/graft/pipeline/wrappers/unseen"
)

func TestEveryWrapperPassesOnEveryAbility(t *testing.T) {
	ordinary, _ := kit.Ordinary(2)
	with := func(edit func(*pipeline.Task)) pipeline.Task {
		task := ordinary
		edit(&task)
		return task
	}
	blank := func(chosen func(r, i int) bool) pipeline.Task {
		return with(func(t *pipeline.Task) { t.Current, t.History = blanked(t.Current, chosen), blanked(t.History, chosen) })
	}
	meters := with(func(t *pipeline.Task) {
		t.Current, t.History = mapped(t.Current, func(r, _ int, v float64) float64 { return 100*float64(r) + v }), nil
	})
	thinned, levels := mesh(t, 2, 96)
	thinned.Current = blanked(levels, func(r, _ int) bool { return r%3 > 0 })
	for name, c := range map[string]struct {
		method.Wrapper
		busy pipeline.Task
	}{
		"meters":    {quantity.FindMeters{}, meters},
		"counter":   {quantity.Counter, meters},
		"angle":     {quantity.Angle, ordinary},
		"transport": {transport.Wrapper{Transport: transfer.Flow{}}, ordinary},
		"patch":     {patch.Wrapper{Sizes: patch.Sizes{Core: 2, Halo: 1, Whole: 2}}, ordinary},
		"unseen":    {unseen.Wrapper{Graph: baseline.Tikhonov{}}, blank(func(_, i int) bool { return i == 2 })},
		"shift": {shift.Wrapper{}, with(func(t *pipeline.Task) {
			t.History = mapped(t.History, func(_, _ int, v float64) float64 { return 1000 * v })
		})},
		"timetable": {timetable.Wrapper{}, thinned},
	} {
		assert.NoError(t, methodtest.CheckWrapper(t.Context(), c.Wrapper, pipeline.NewRegistry(), c.busy), name)
	}
}

// opaque hides all but the required methods of what it wraps.
type opaque struct{ inner pipeline.Method }

func (opaque) Wrap(m pipeline.Method) pipeline.Method { return opaque{m} }

func (f opaque) Fit(ctx context.Context, task pipeline.Task) (pipeline.Model, error) {
	m, err := f.inner.Fit(ctx, task)
	if err != nil {
		return nil, errors.New(err.Error())
	}
	return struct{ pipeline.Model }{m}, nil
}

func TestTheKitFindsWhatAWrapperLoses(t *testing.T) {
	err := methodtest.CheckWrapper(t.Context(), opaque{}, pipeline.NewRegistry())
	for _, duty := range []string{"a refusal", "the settled method", "a query and its answer", "storage"} {
		assert.ErrorContains(t, err, "pass on "+duty)
	}
}
