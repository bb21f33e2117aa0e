package model_test

import (
	"bytes"
	"context"
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/pipeline/internal/kit"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// offset adds a constant to the answer of an inner model, or to zero.
type offset struct {
	By    float64
	inner []method.Model
}

func (o offset) Fill(ctx context.Context, q method.Query) (a method.Answer, err error) {
	a.Mean = kit.Map(q.Values, func(int, int, float64) float64 { return 0 })
	if len(o.inner) > 0 {
		if a, err = method.Fill(ctx, o.inner[0], q); err != nil {
			return a, err
		}
	}
	a.Mean = kit.Map(a.Mean, func(_, _ int, v float64) float64 { return v + o.By })
	return a, nil
}

func (o offset) Store() (method.Section, error) {
	s, err := method.NewSection("offset", o, o.inner...)
	s.Version = 7
	return s, err
}

func TestASectionComesBackWithItsVersionAndItsModels(t *testing.T) {
	task, _ := kit.Ordinary(1)
	inner := model.New(task, offset{By: 1}, method.Report{})
	var file bytes.Buffer
	require.NoError(t, model.Save(&file, model.New(task, offset{2, []method.Model{inner}}, method.Report{ExpectedError: 5})))

	_, err := model.Load(bytes.NewReader(file.Bytes()), nil)
	require.ErrorIs(t, err, model.ErrNoDecoder)
	_, err = model.Load(bytes.NewReader(file.Bytes()), model.Decoders{"offset": func(method.Section, int) (method.Filler, error) { return nil, nil }})
	require.ErrorIs(t, err, model.ErrCorrupt)

	loaded, err := model.Load(&file, model.Decoders{"offset": func(s method.Section, nodes int) (method.Filler, error) {
		assert.Equal(t, [2]int{7, kit.Nodes}, [2]int{s.Version, nodes})
		o := offset{inner: s.Models}
		err := json.Unmarshal(s.Body, &o)
		return o, err
	}})
	require.NoError(t, err)
	assert.Equal(t, 5.0, loaded.Report().ExpectedError)
	got, err := loaded.Recover(t.Context(), task.Current)
	require.NoError(t, err)
	assert.Equal(t, [2]float64{3, 3}, [2]float64{mat.Min(got), mat.Max(got)})
}

func TestAFillerWithoutDeviationsGetsItsHeldOutError(t *testing.T) {
	task, _ := kit.Ordinary(1)
	task.Current = kit.Blank(kit.Map(task.Current, func(r, _ int, _ float64) float64 { return float64(r%2*6 - 3) }), func(r, i int) bool { return r == i })
	p, err := model.New(task, offset{}, method.Report{}).Posterior(t.Context(), task.Current)
	require.NoError(t, err)
	assert.InEpsilon(t, 3, p.Std.At(2, 2), 0.05)
	assert.Zero(t, p.Std.At(2, 3))
}
