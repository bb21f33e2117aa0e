package pipeline

import (
	"context"
	"fmt"

	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/transfer"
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
		if sparse { // tuning scales under the steep spectrum of a flow can take minutes
			return New().Refiners(Likelihood{}, Covariance{}).stages.graph
		}
		return New().Refiners(Likelihood{}, Scales{}, Covariance{}).stages.graph
	})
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
