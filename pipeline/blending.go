package pipeline

import (
	"context"
	"slices"

	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/blend"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/series"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/methods/interpolate"
	"github.com/graft-gsp/graft/pipeline/methods/joint"
	"github.com/graft-gsp/graft/pipeline/methods/knn"
	"github.com/graft-gsp/graft/pipeline/methods/lowrank"
	"github.com/graft-gsp/graft/pipeline/methods/spectral"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/refine"
)

// Blending says what a pipeline's graph model is blended with, and how. See package blend.
type Blending struct {
	// Members join the graph model, whose name is "graph". Nil takes the built-in ones that suit the task.
	Members []blend.Member
	blend.Settings
	// Also join them, whichever those are.
	Also []blend.Member
}

// Validate checks the members and the settings.
func (b Blending) Validate() error { return b.ledBy(spectral.Method{}, b.Members).Validate() }

func (b Blending) ledBy(lead Method, members []blend.Member) blend.Blend {
	// A member of the user's takes the place of a built-in one of that name.
	if b.Members == nil {
		members = slices.DeleteFunc(members, func(m blend.Member) bool {
			return slices.ContainsFunc(b.Also, func(own blend.Member) bool { return own.Name == m.Name })
		})
	}
	return blend.Blend{Members: slices.Concat([]blend.Member{{Name: "graph", Method: lead}}, members, b.Also), Settings: b.Settings}
}

// Wrap implements method.Wrapper: m leads the blend. Behind a degradation matrix it stands alone.
func (b Blending) Wrap(m Method) Method {
	return method.TuneFunc(func(ctx context.Context, task Task, folds [][]Cell) (method.Tuned, error) {
		return b.tune(ctx, m, task, folds)
	})
}

func (b Blending) tune(ctx context.Context, lead Method, task Task, folds [][]Cell) (t method.Tuned, err error) {
	j, err := job.Open(task)
	if err != nil {
		return t, err
	}
	graph, isGraphModel := lead.(spectral.Method)
	// A forecast cannot follow a transform. The built-in rivals know no physics, so beside one they could earn a weight
	// only by chance, unless the gaps lie among a node's own values.
	forecast := isGraphModel && task.Forecast != nil && graph.TakesForecast()
	if forecast {
		b.Transform, forecast = blend.NoTransform, !hasDropouts(j)
	}
	// On the matrix-free path the deviations of whole folds are too dear.
	matrixFree := isGraphModel && graph.MatrixFree(task)
	switch alone := b.Members == nil && len(b.Also) == 0; {
	case j.Degradation.Rows > 0 || (forecast && alone):
		return method.Tune(ctx, lead, task, folds)
	case matrixFree && alone:
		if !b.NoCorrection {
			graph.Refiners = append(slices.Clip(graph.Refiners), refine.Correction{Trees: b.Trees})
		}
		return method.Tune(ctx, graph, task, folds)
	}
	cycles, err := series.FindCycles(j)
	if err != nil {
		return t, err
	}
	members := b.Members
	if members == nil && !forecast && !matrixFree {
		members = rivals(j, cycles, b.Effort)
	}
	if t, err = method.Tune(ctx, b.ledBy(lead, members), task, nil); err == nil && len(cycles) > 0 {
		report := t.Model.Report()
		report.Choices = slices.Insert(report.Choices, 0, Choice{Stage: "cycles", Detail: series.Describe(cycles, timeline.FrameOf(task.Time))})
		t.Model = model.Of(task, t.Model).WithReport(report)
	}
	return t, err
}

// hasDropouts reports whether ordered rows have enough gaps at nodes with values to weigh rivals on.
func hasDropouts(j *job.Job) bool {
	const enough = 30 // fewer do not tell a loss from twice that
	dropouts := 0.0
	for _, count := range nodestats.Measure(j.Current).Count {
		if count > 0 {
			dropouts += float64(j.Current.Rows) - count
		}
	}
	return dropouts >= enough && !j.Task.Unordered
}

// rivals returns the built-in members that suit a task. Unordered rows are each recovered on their own, and have none.
func rivals(j *job.Job, cycles []int, effort blend.Effort) (members []blend.Member) {
	// A day of hourly rows is the least that a spectrum or a rank can be learnt from, and two windows differ too little from one.
	const leastRows, leastWindows = 24, 3
	nodes, rows := j.Graph.Len(), j.History.Rows+j.Current.Rows
	small, window := nodes <= budget.BlendNodes && rows >= leastRows, series.Window(nodes, cycles)
	thorough, wide := effort != blend.Quick, nodes >= budget.WideNodes && rows < budget.WideRows*nodes
	for _, m := range []struct {
		name   string
		method Method
		suits  bool
	}{
		{"joint", joint.Method{Periods: cycles, Rough: wide}, small},
		{"windowed joint", joint.Method{Periods: cycles, Window: window}, thorough && rows >= leastWindows*window && rows*nodes <= budget.WindowedCells},
		{"lowrank", lowrank.Method{Periods: cycles, Rough: wide}, small},
		{"knn", knn.Method{}, thorough && small},
		{"seasonal", interpolate.Seasonal{Periods: cycles}, len(cycles) > 0},
		{"linear", interpolate.Linear{}, true},
	} {
		if m.suits && !j.Task.Unordered {
			members = append(members, blend.Member{Name: m.name, Method: m.method})
		}
	}
	return members
}
