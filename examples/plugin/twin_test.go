package main

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
	"github.com/graft-gsp/graft/pipeline/blend"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/method/methodtest"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/transfer"
	"github.com/graft-gsp/graft/pipeline/wrappers/transport"
	"github.com/graft-gsp/graft/wiener"
)

func TestTwin(t *testing.T) { require.NoError(t, methodtest.Check(t.Context(), Twin{})) }

func registered(t *testing.T) *pipeline.Registry {
	t.Helper()
	registry := baseline.NewRegistry()
	require.NoError(t, register(registry))
	return registry
}

func fitSpec(t *testing.T, spec string, task pipeline.Task) *pipeline.Fitted {
	t.Helper()
	m, err := registered(t).Method(spec)
	require.NoError(t, err)
	fitted, err := fill.Fit(t.Context(), task, fill.Options{Method: m})
	require.NoError(t, err)
	return fitted
}

func detail(m pipeline.Model, stage string) string {
	for _, c := range m.Report().Choices {
		if c.Stage == stage {
			return c.Detail
		}
	}
	return ""
}

// reloaded saves a model and loads it, and requires the same answers.
func reloaded(t *testing.T, m *pipeline.Fitted, task pipeline.Task) *pipeline.Fitted {
	t.Helper()
	var file bytes.Buffer
	require.NoError(t, pipeline.Save(&file, m))
	_, err := pipeline.Load(bytes.NewReader(file.Bytes()))
	require.ErrorIs(t, err, model.ErrNoDecoder)
	require.ErrorContains(t, err, twinKind)
	loaded, err := registered(t).Load(&file)
	require.NoError(t, err)
	want, err := m.Posterior(t.Context(), task.Current)
	require.NoError(t, err)
	got, err := loaded.Posterior(t.Context(), task.Current)
	require.NoError(t, err)
	require.Equal(t, want, got)
	return loaded
}

// pairs has gauges in a row, of which each second one copies the one before. Nothing else relates any two readings.
func pairs(t *testing.T, gauges int) pipeline.Task {
	t.Helper()
	var edges []gsp.Edge
	for i := range gauges - 1 {
		edges = append(edges, gsp.Edge{Source: fmt.Sprint(i), Target: fmt.Sprint(i + 1), Weight: 1})
	}
	graph, err := gsp.NewGraph(nil, edges)
	require.NoError(t, err)
	rng, readings := rand.New(rand.NewPCG(1, 2)), mat.NewDense(90, gauges, nil)
	for r := range 90 {
		for i := 0; i < gauges; i += 2 {
			v := rng.NormFloat64()
			readings.Set(r, i, v)
			readings.Set(r, i+1, 5+2*v)
			if rng.IntN(4) == 0 {
				readings.Set(r, i+rng.IntN(2), math.NaN())
			}
		}
	}
	return pipeline.Task{Graph: graph, Current: readings}
}

func TestAModelOfYourOwnJoinsAutoAndIsSaved(t *testing.T) {
	task := pairs(t, 8)
	const plain = "covariance=off,temporal=off"
	fitted := fitSpec(t, "auto:also=twin,"+plain, task)
	require.Regexp(t, `twin (0\.[5-9]|1\.0)`, detail(fitted, "blend"))
	require.Contains(t, detail(fitted, "blend"), "lowrank", "the built-in members stay")
	reloaded(t, fitted, task)

	auto, err := pipeline.Auto().Also("twin", Twin{}).Build()
	require.NoError(t, err)
	inGo, err := auto.Fit(t.Context(), task)
	require.NoError(t, err)
	require.Contains(t, detail(inGo, "blend"), "twin")
}

func TestAModelOfYourOwnRunsInPatchesAndIsTransportedAndMoved(t *testing.T) {
	task := pairs(t, 40)
	task.History = mat.DenseCopyOf(task.Current)
	edges := task.Graph.Edges()
	edges[5].Weight = 3
	changed, err := gsp.NewGraph(nil, edges)
	require.NoError(t, err)
	task.HistoryGraph = changed

	fitted := fitSpec(t, "twin:transport=auto,wrap=patch+unseen+timetable,patch.core=6", task)
	assert.Contains(t, detail(fitted, "patches"), "typical patch")
	assert.NotEmpty(t, detail(fitted, "transport"))
	filled, err := reloaded(t, fitted, task).Recover(t.Context(), task.Current)
	require.NoError(t, err)
	for r := range 90 {
		assert.InDelta(t, 5+2*filled.At(r, 20), filled.At(r, 21), 0.5)
	}

	moved, err := pipeline.Move(t.Context(), reloaded(t, fitted, task), pipeline.Task{Graph: changed, Current: task.Current}, transfer.Flow{})
	require.NoError(t, err)
	assert.Contains(t, detail(moved, "transport"), "flow")
}

// plain is a model with nothing but the two required methods.
type plain struct{ pipeline.Model }

type methodFunc func(pipeline.Task) (pipeline.Model, error)

func (f methodFunc) Fit(_ context.Context, task pipeline.Task) (pipeline.Model, error) {
	return f(task)
}

func TestATransportedModelOfAnyTypeIsReportedAndMoved(t *testing.T) {
	task := pairs(t, 8)
	edges := task.Graph.Edges()
	edges[2].Weight = 3
	var err error
	task.HistoryGraph, err = gsp.NewGraph(nil, edges)
	require.NoError(t, err)
	task.History = task.Current
	mine := methodFunc(func(task pipeline.Task) (pipeline.Model, error) {
		m, err := Twin{}.Fit(t.Context(), task)
		return plain{m}, err
	})
	m, err := pipeline.Transported{Transport: transfer.Flow{}, Method: mine}.Fit(t.Context(), task)
	require.NoError(t, err)
	assert.Contains(t, detail(m, "transport"), "flow")
	_, found := method.Find[plain](m)
	assert.True(t, found)
	_, err = pipeline.Move(t.Context(), model.Of(task, m), pipeline.Task{Graph: task.HistoryGraph, Current: task.Current}, transfer.Flow{})
	require.NoError(t, err)
	require.ErrorContains(t, pipeline.Save(new(bytes.Buffer), m), "main.plain is not a method.Storable")
}

func TestAMemberCannotHarmABlend(t *testing.T) {
	task := pairs(t, 8)
	task.History = mat.DenseCopyOf(task.Current)
	before := fmt.Sprint(task.History)
	vandal := methodFunc(func(task pipeline.Task) (pipeline.Model, error) {
		task.History.(*mat.Dense).Zero()
		return Twin{}.Fit(t.Context(), task)
	})
	choosy := methodFunc(func(pipeline.Task) (pipeline.Model, error) {
		return nil, fmt.Errorf("%w: too small", method.ErrUnsuited)
	})
	for _, members := range [][]blend.Member{
		{{Name: "vandal", Method: vandal}, {Name: "choosy", Method: choosy}},
		{{Name: "choosy", Method: choosy}, {Name: "linear", Method: baseline.Linear{}}, {Name: "vandal", Method: vandal}},
	} {
		m, err := blend.Blend{Members: members}.Fit(t.Context(), task)
		require.NoError(t, err)
		assert.Equal(t, before, fmt.Sprint(task.History))
		assert.Regexp(t, "choosy.*too small", detail(m, "left out"))
	}
	_, err := blend.Blend{Members: []blend.Member{{Name: "choosy", Method: choosy}}}.Fit(t.Context(), task)
	require.ErrorIs(t, err, method.ErrUnsuited)
}

// withBreaks gives a task hourly times, with a long break after every tenth row.
func withBreaks(task pipeline.Task) pipeline.Task {
	rows, _ := task.Current.Dims()
	task.Time = &gsp.TimeAxis{Step: time.Hour}
	for r := range rows {
		task.Time.Positions = append(task.Time.Positions, float64(r+r/10*r/10))
	}
	return task
}

func TestTimesDoNotHingeOnTheLastBitOfAReading(t *testing.T) {
	task := withBreaks(pairs(t, 8))
	m, err := baseline.Linear{}.Fit(t.Context(), task)
	require.NoError(t, err)
	want, err := method.Fill(t.Context(), m, method.Query{Rows: task.Rows()})
	require.NoError(t, err)
	undated, err := method.Fill(t.Context(), m, method.Query{Rows: method.Rows{Values: task.Current}})
	require.NoError(t, err)
	require.False(t, mat.EqualApprox(want.Mean, undated.Mean, 1e-3), "the times matter")

	var nudged mat.Dense
	nudged.Apply(func(_, _ int, v float64) float64 { return math.Nextafter(v, 99) }, task.Current)
	got, err := m.Recover(t.Context(), &nudged)
	require.NoError(t, err)
	assert.True(t, mat.EqualApprox(want.Mean, got, 1e-12))
}

// spy is a prior that notes what it is told.
type spy struct {
	wiener.Fixed
	told *wiener.Observations
}

func (s spy) Recover(ctx context.Context, o wiener.Observations) (*mat.Dense, error) {
	*s.told = o
	return s.Fixed.Recover(ctx, o)
}

func TestAPriorOfYourOwnIsToldTimesAndOrder(t *testing.T) {
	task, told := withBreaks(pairs(t, 8)), new(wiener.Observations)
	mine := methodFunc(func(task pipeline.Task) (pipeline.Model, error) {
		return pipeline.NewFitted(task, spy{wiener.Fixed{Mean: make([]float64, 8), Std: make([]float64, 8)}, told}, pipeline.Report{})
	})
	m, err := transport.Wrapper{Transport: transfer.Flow{}}.Wrap(mine).Fit(t.Context(), task)
	require.NoError(t, err)
	_, err = m.Recover(t.Context(), task.Current)
	require.NoError(t, err)
	require.NotNil(t, told.Time)
	assert.Equal(t, task.Time.Positions, told.Time.Positions)

	_, err = model.Of(task, m).Unordered().Recover(t.Context(), task.Current)
	require.NoError(t, err)
	assert.True(t, told.Unordered)
}

func TestTheCommandLineStoresAModelOfYourOwn(t *testing.T) {
	t.Chdir(t.TempDir())
	registry := registered(t)
	graft(t, registry, "generate --nodes 20 --history-rows 50 --current-rows 50 --out .")
	const inputs = " --current current.csv --graph current_graph.csv --method twin:wrap=unseen"
	graft(t, registry, "fit --out model"+inputs)
	require.Equal(t, graft(t, registry, "recover"+inputs), graft(t, registry, "apply --model model --current current.csv"))
}
