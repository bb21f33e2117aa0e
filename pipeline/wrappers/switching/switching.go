// Package switching follows a network whose edges open and close, by a log of its changes or by finding them.
//
// Where the graph causes the signal, every stretch of rows is carried through that physics to one topology, the base,
// which is that of the first current row. The wrapped method is fitted there, to all the stretches pooled. A row on
// another topology is carried to the base and answered by the method, and the answer is moved by the difference between
// the two topologies' Gaussian forecasts, each given the row. Where the graph does not cause the signal, the wrapper
// steps aside.
//
// A log is the Changes of a task's or a query's method.Extra. Find returns the changes that nobody logged.
package switching

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/physics"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// Wrapper follows the changes in a task's log.
type Wrapper struct {
	// Find also looks for changes among the current rows, and those of later queries, that are not in their log.
	Find bool
	// Switches are the edges that Find lets move, each with its weight when closed. If there are none, any edge may
	// open, and close again.
	Switches []gsp.Edge
}

// Wrap implements method.Wrapper.
func (w Wrapper) Wrap(m method.Method) method.Method {
	return method.TuneFunc(func(ctx context.Context, task method.Task, folds [][]method.Cell) (method.Tuned, error) {
		if !w.Find && len(task.Extra.Log())+len(task.HistoryExtra.Log()) == 0 {
			return method.Bypass(ctx, w, m, task, folds)
		}
		if err := w.check(task); err != nil {
			return method.Tuned{}, err
		}
		return w.fit(ctx, m, task)
	})
}

func (w Wrapper) check(task method.Task) error {
	if err := task.Validate(); err != nil {
		return err
	}
	switch {
	case !dense.IsNil(task.Degradation):
		return fmt.Errorf("%w: changes of the graph cannot be followed behind a degradation matrix", method.ErrUnsuited)
	case w.Find && task.Unordered:
		return fmt.Errorf("%w: changes can be found only among rows that are in time order", method.ErrUnsuited)
	case w.Find && physics.Sparse(task):
		return fmt.Errorf("%w: changes can be found only on the dense path, which is taken unasked up to %d nodes", method.ErrUnsuited, budget.DenseNodes)
	}
	_, err := switchesOf(task.Graph, w.Switches)
	return err
}

func (w Wrapper) fit(ctx context.Context, m method.Method, task method.Task) (t method.Tuned, err error) {
	l, err := w.learn(progress.Mute(ctx), task)
	if err != nil {
		return t, err
	}
	inner, err := l.innerTask(progress.Mute(ctx))
	if err != nil {
		return t, err
	}
	if t, err = method.Bypass(ctx, w, m, inner, nil); err != nil {
		return t, err
	}
	report := l.describe(t.Model.Report())
	fitted := model.Of(inner, t.Model).WithReport(report)
	if l.filler != nil {
		l.filler.inner = fitted.WithReport(method.Report{}).WithOrigin(nil)
		fitted = model.New(task, l.filler, report)
	}
	return method.Tuned{Model: fitted.WithOrigin(physics.OriginOf(inner)), Settled: t.Settled}, nil
}

// Follow returns a model that follows the log of a task without history, from one that was fitted with no log, and
// that can be moved. The task's graph is the one that the model answers for. A model that follows logs already, or
// whose graph does not seem to cause its signal, keeps its answers.
func Follow(ctx context.Context, m *model.Fitted, task method.Task) (*model.Fitted, error) {
	if _, follows := method.Find[*filler](m); follows || len(task.Extra.Log()) == 0 {
		return m, nil
	}
	origin, ok := m.Origin()
	if !ok || task.Graph == nil || !slices.Equal(task.Graph.Nodes(), m.Nodes()) {
		return nil, fmt.Errorf("%w: the model does not hold the graph that the log changes; fit it again", method.ErrUnsuited)
	}
	snapshots, err := origin.Snapshots()
	if err != nil {
		return nil, err
	}
	task.HistoryGraph, task.History, task.HistoryTime, task.HistoryExtra = origin.Graph, snapshots, nil, nil
	if err := (Wrapper{}).check(task); err != nil {
		return nil, err
	}
	l := newLesson(Wrapper{}, task, task.Graph)
	if err := l.learn(ctx); err != nil {
		return nil, err
	}
	report := l.describe(m.Report())
	if l.filler == nil {
		return m.WithReport(report), nil
	}
	l.filler.inner = m
	return model.New(task, l.filler, report).WithOrigin(&origin), nil
}

// switchesOf returns the closed weight of each switch.
func switchesOf(g *gsp.Graph, edges []gsp.Edge) (map[pair]float64, error) {
	switches := map[pair]float64{}
	for _, e := range edges {
		ends, ok := pairOf(g, e)
		if !ok || ends[0] == ends[1] || !(e.Weight > 0) || math.IsInf(e.Weight, 0) {
			return nil, fmt.Errorf("%w: the switch from %q to %q, of weight %g, needs two of the graph's nodes and a weight above zero",
				method.ErrInvalidSetting, e.Source, e.Target, e.Weight)
		}
		switches[ends] = e.Weight
	}
	return switches, nil
}
