package pipeline

import (
	"context"
	"fmt"

	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/refine"
	"github.com/graft-gsp/graft/pipeline/transfer"
	"github.com/graft-gsp/graft/pipeline/wrappers/patch"
	"github.com/graft-gsp/graft/pipeline/wrappers/shift"
	"github.com/graft-gsp/graft/pipeline/wrappers/transport"
)

// Transport carries a history to the current graph. Package transfer has the built-in ones.
type Transport = transfer.Transport

// Transported is any method, given a history that has been carried to the current graph. Its model is a *Fitted, which
// reports the transport among its choices and can be moved; method.Find returns the method's own.
type Transported struct {
	Transport Transport
	Method    Method
}

// Fit implements Method.
func (t Transported) Fit(ctx context.Context, task Task) (Model, error) {
	return transport.Wrapper{Transport: t.Transport}.Wrap(t.Method).Fit(ctx, task)
}

// Move returns a model for the task's graph, from one that was fitted on another, without the history: the model
// keeps its graph, and the mean and covariance of what it learnt from. The task has no history, and its current
// snapshots, of which one is enough, are those that the transport chooses by. A nil transport carries nothing;
// transfer.AnyPhysics is the one that auto uses.
//
// Where nothing is carried and the nodes are the same, the model stays as it was. Otherwise the result recovers each
// snapshot on its own. It can be stored, and moved again, which starts from the first graph anew.
//
// A model can be moved if a transport was among its stages, as in auto, or if it has been through Movable.
func Move(ctx context.Context, m *Fitted, task Task, t Transport) (*Fitted, error) {
	if m != nil && quantity.Of(m) != quantity.Level {
		return nil, fmt.Errorf("%w: it is a model of %vs; fit it anew on that graph", ErrNotMovable, quantity.Of(m))
	}
	return transport.Wrapper{Transport: t}.Move(ctx, m, task, func(sparse bool) Method {
		if sparse {
			return transport.InPatches(patch.Wrapper{})
		}
		stages := []Refiner{Likelihood{}, Scales{}}
		origin, _ := m.Origin()
		const ample = 5 // snapshots a node, at which a sample covariance predicts within about a tenth of the true one
		if origin.Rows < ample*origin.Graph.Len() {
			return New().Refiners(append(stages, Covariance{})...).stages.graph
		}
		return shift.Wrapper{}.Wrap(New().Refiners(append(stages, keptCovariance{origin.Rows}, Covariance{})...).stages.graph)
	})
}

// keptCovariance puts in the covariance of an origin's snapshots, which stand for that many. A few held-out values
// could not vouch for it, and need not.
type keptCovariance struct{ rows int }

func (keptCovariance) Name() string        { return "origin" }
func (keptCovariance) Needs() refine.Needs { return Covariance{}.Needs() }
func (keptCovariance) Phase() refine.Phase { return refine.PhaseCovariance }

func (k keptCovariance) Refine(ctx context.Context, e Evidence, d Draft) (Draft, error) {
	if e.History == nil {
		return d, nil
	}
	snapshots, _ := e.History.Dims()
	d, err := Covariance{Shrinkage: refine.Shrinkage{PriorSnapshots: 1, HistoryWeight: float64(k.rows) / float64(snapshots)}}.Refine(ctx, e, d)
	d.Detail = fmt.Sprintf("kept the mean and covariance of the %d snapshots that the model learnt from", k.rows)
	return d, err
}

// Movable returns the model with what Move needs, given the task that it was fitted to. It returns the model itself if
// that has it already.
func Movable(m *Fitted, task Task) (*Fitted, error) {
	if err := task.Validate(); err != nil {
		return nil, err
	}
	if m == nil || len(m.Nodes()) != task.Graph.Len() {
		return nil, fmt.Errorf("%w: the model was not fitted to it", ErrInvalidTask)
	}
	if quantity.Of(m) != quantity.Level {
		return m, nil
	}
	return transport.Movable(m, task), nil
}
