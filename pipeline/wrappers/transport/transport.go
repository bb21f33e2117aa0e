// Package transport carries a history, or a fitted model, to a changed graph through the physics that makes the signal.
// Package transfer has the interface of a transport, and the built-in ones.
package transport

import (
	"context"
	"fmt"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/internal/physics"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/transfer"
)

// Wrapper gives a method the history as it would have been on the current graph, and any forecast that follows from it.
// Its model reports the transport, and can be moved.
type Wrapper struct{ Transport transfer.Transport }

// Wrap implements method.Wrapper.
func (w Wrapper) Wrap(m method.Method) method.Method {
	return method.TuneFunc(func(ctx context.Context, task method.Task, folds [][]method.Cell) (t method.Tuned, err error) {
		if w.Transport == nil || m == nil {
			return t, fmt.Errorf("%w: a transported method needs both a transport and a method", method.ErrInvalidPipeline)
		}
		carried, err := carry(ctx, w.Transport, task)
		if err != nil {
			return t, err
		}
		inner := carried.Task
		if carried.Prior != nil {
			inner.Forecast = &method.Forecast{Graph: inner.Graph, Prior: *carried.Prior, NoiseVariance: carried.NoiseVariance}
		}
		if t, err = method.Bypass(ctx, w, m, inner, folds); err == nil {
			t.Model = model.Of(inner, t.Model).WithReport(describe(t.Model.Report(), task, carried)).WithOrigin(physics.OriginOf(inner))
		}
		return t, err
	})
}

// carry runs a transport, and holds it to its contract.
func carry(ctx context.Context, t transfer.Transport, task method.Task) (transfer.Carried, error) {
	if err := task.Validate(); err != nil {
		return transfer.Carried{}, err
	}
	carried, err := t.Carry(progress.Mute(ctx), task)
	if err != nil {
		return carried, fmt.Errorf("stage transport: %w", err)
	}
	if g := carried.Task.Graph; g != task.Graph && (g == nil || !slices.Equal(g.Nodes(), task.Graph.Nodes())) {
		return carried, fmt.Errorf("%w: the transport changed the current nodes", method.ErrInvalidPipeline)
	}
	if p, n := carried.Prior, task.Graph.Len(); p != nil && (len(p.Mean) != n || p.Covariance == nil || p.Covariance.SymmetricDim() != n) {
		return carried, fmt.Errorf("%w: the transport's prior does not fit the graph's %d nodes", method.ErrInvalidPipeline, n)
	}
	if err := carried.Task.Validate(); err != nil {
		return carried, fmt.Errorf("%w: the transport left an %w", method.ErrInvalidPipeline, err)
	}
	return carried, nil
}

// describe returns an inner model's report with what the transport chose, and the nodes of the task as it was given.
func describe(r method.Report, given method.Task, carried transfer.Carried) method.Report {
	if carried.Detail != "" {
		r.Choices = slices.Concat([]method.Choice{{Stage: "transport", Detail: carried.Detail}}, r.Choices)
	}
	if given.HistoryGraph != nil && dense.Of(given.History).Rows > 0 {
		a := gsp.Align(given.HistoryGraph, given.Graph)
		r.Added, r.Removed = a.Added, a.Removed
	}
	return r
}
