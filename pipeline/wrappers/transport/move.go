package transport

import (
	"context"
	"errors"
	"fmt"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/physics"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/transfer"
)

// ErrNotMovable reports a model that does not know the graph that it was fitted on.
var ErrNotMovable = errors.New("the model cannot be moved to another graph")

// Movable returns a model of a valid task with what Move needs. It is the model itself if that has it already.
func Movable(m *model.Fitted, task method.Task) *model.Fitted {
	if _, ok := m.Origin(); ok {
		return m
	}
	return m.WithOrigin(physics.OriginOf(task))
}

// Move is pipeline.Move with the choice of what is fitted to the carried snapshots if the transport gives no forecast.
// That is told whether they are carried along a sparse graph, where InPatches suits. A nil transport carries nothing.
func (w Wrapper) Move(ctx context.Context, m *model.Fitted, task method.Task, refit func(sparse bool) method.Method) (*model.Fitted, error) {
	origin, ok := m.Origin()
	if !ok {
		return nil, fmt.Errorf("%w: it does not hold the graph that it was fitted on, as no file of format 1 does; fit it again", ErrNotMovable)
	}
	if dense.Of(task.History).Rows > 0 {
		return nil, fmt.Errorf("%w: a model is moved without a history; with one, fit it anew", method.ErrInvalidTask)
	}
	snapshots, err := origin.Snapshots()
	if err != nil {
		return nil, fmt.Errorf("%w: summarising its history: %w", ErrNotMovable, err)
	}
	task.HistoryGraph, task.History, task.HistoryTime, task.Time, task.Unordered = origin.Graph, snapshots, nil, nil, true
	report := m.Report()
	if task.NoiseVariance == nil && !report.NoiseEstimated && report.NoiseVariance > 0 {
		task.NoiseVariance = &report.NoiseVariance
	}
	carried := transfer.Carried{Task: task}
	if w.Transport == nil {
		err = task.Validate()
	} else {
		carried, err = carry(ctx, w.Transport, task)
	}
	if err != nil {
		return nil, err
	}
	untouched := carried.Prior == nil && carried.Task.History == task.History
	if kept, err := m.Reordered(task.Graph); err == nil && untouched && !origin.Moved && dense.IsNil(task.Degradation) {
		report.Choices = nil
		return kept.WithReport(describe(report, task, carried)), nil
	}
	var moved method.Model
	sparse := !untouched && physics.Sparse(carried.Task)
	if carried.Prior == nil {
		moved, err = refit(sparse).Fit(ctx, carried.Task)
	} else {
		moved, err = model.FromPrior(carried.Task, *carried.Prior, method.Report{NoiseVariance: carried.NoiseVariance, NoiseEstimated: task.NoiseVariance == nil})
	}
	if err != nil {
		return nil, err
	}
	origin.Moved = true
	report = describe(moved.Report(), task, carried)
	report.MatrixFree = report.MatrixFree || sparse
	return model.Of(task, moved).WithReport(report).WithOrigin(&origin), nil
}
