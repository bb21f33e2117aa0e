// Package screen finds faulty readings, and keeps them from any method.
//
// Each node is regressed on the few that are most like it, with errors that follow a first-order autoregression, and
// whose deviation depends on the level and on how unsettled the node and its neighbours are. A reading that misses its
// prediction by more than the node's own tail allows is a spike. A run is an offset, a drift or a gain if that fault
// makes it far more likely, the jumps at its ends included. A flat line is stuck if it is much longer than those that the
// node often has. The work is linear in the cells, and does not depend on the method. docs/screening.md has the limits.
package screen

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// Wrapper fits a method without the faulty readings of either period. Its model screens the rows of every query, answers
// as if the faulty readings were gaps, and names them in the answer's Flags. It steps aside behind a degradation matrix.
type Wrapper struct {
	// Angles says that the values are directions, which are only checked for flat lines and impossible values. So is any
	// node whose values look like directions, and one that looks like a meter that counts up is not checked at all.
	Angles bool
}

func (w Wrapper) shape() shape {
	if w.Angles {
		return onCircle
	}
	return onLine
}

// Wrap implements method.Wrapper.
func (w Wrapper) Wrap(m method.Method) method.Method {
	return method.TuneFunc(func(ctx context.Context, task method.Task, folds [][]method.Cell) (method.Tuned, error) {
		j, err := job.Open(task)
		if err != nil {
			return method.Tuned{}, err
		}
		if j.Degradation.Rows > 0 {
			return method.Bypass(ctx, w, m, task, folds)
		}
		if err := method.Suits(m, task); err != nil {
			return method.Tuned{}, err
		}
		d, now, past, err := w.screen(ctx, j)
		if err != nil {
			return method.Tuned{}, err
		}
		inner := task
		inner.Current, inner.History = Blank(task.Current, now), Blank(task.History, past)
		inner.HistoryObserved = Blank(task.HistoryObserved, past)
		if len(now.Suspects()) > 0 {
			folds = nil // they may hold cells that are now gaps
			inner.Extra = task.Extra.With(func(e *method.Extra) { e.Suspects = now })
		}
		t, err := method.Bypass(ctx, w, m, inner, folds)
		if err != nil {
			return t, err
		}
		fitted := model.Of(inner, t.Model)
		report := fitted.Report()
		if s := Summarise(past, j.HistoryGraph.Nodes()); s.Readings > 0 {
			report.Choices = slices.Insert(report.Choices, 0, method.Choice{Stage: "screen", Detail: "left out of the history: " + s.String()})
		}
		report.Record(method.Measure{Name: SuspectReadings, Value: float64(len(now.Suspects()))})
		t.Model = around(task, fitted, d).WithReport(report)
		return t, nil
	})
}

// SuspectReadings names the report's measure that counts the current readings which the fit left out.
const SuspectReadings = "suspect_readings"

// Around returns a model that screens its queries. That is the model itself if it does so already, or is behind a
// degradation matrix. Otherwise the screen is learnt from the rows alone. It suits a model that was fitted without one, or moved.
func (w Wrapper) Around(ctx context.Context, m *model.Fitted, rows method.Rows) (*model.Fitted, error) {
	if _, screens := method.Find[filler](m); screens || !m.Direct() {
		return m, nil
	}
	g, err := gsp.NewIndexedGraph(m.Nodes(), nil)
	if err != nil {
		return nil, err
	}
	if origin, ok := m.Origin(); ok && slices.Equal(origin.Graph.Nodes(), m.Nodes()) {
		g = origin.Graph
	}
	task := method.Task{Graph: g, Current: rows.Values, Time: rows.Time, Unordered: rows.Unordered}
	if err := task.Validate(); err != nil {
		return nil, err
	}
	d, err := learnNetwork(ctx, g, dense.Of(rows.Values), timesOf(rows), w.shape())
	if err != nil {
		return nil, err
	}
	return around(task, m, d), nil
}

// around returns the screened model, which takes over the inner one's origin.
func around(task method.Task, inner *model.Fitted, d network) *model.Fitted {
	screened := model.Of(task, filler{d, inner.WithOrigin(nil)})
	if origin, ok := inner.Origin(); ok {
		return screened.WithOrigin(&origin)
	}
	return screened
}

// screen returns what it learnt of the current nodes, and the flags of both periods. It learns from the two together,
// unless the graph has changed, and with it perhaps how the nodes relate.
func (w Wrapper) screen(ctx context.Context, j *job.Job) (d network, now, past *method.Flags, err error) {
	nowTimes, pastTimes := timesOf(j.Task.Rows()), timesOf(j.Task.HistoryRows())
	values, times := j.Current, nowTimes
	const mostJoined = 1 << 24 // cells, above which a copy of both periods would double the memory of a fit
	same := (j.History.Rows+j.Current.Rows)*j.Current.Cols <= mostJoined &&
		(j.HistoryGraph == j.Graph || slices.Equal(j.HistoryGraph.Nodes(), j.Graph.Nodes()) && slices.Equal(j.HistoryGraph.Links(), j.Graph.Links()))
	if j.History.Rows > 0 && same {
		values, times = join(j.History, j.Current, pastTimes, nowTimes)
	}
	if d, err = learnNetwork(ctx, j.Graph, values, times, w.shape()); err != nil {
		return d, nil, nil, err
	}
	if j.History.Rows > 0 {
		old := d
		if !same {
			if old, err = learnNetwork(ctx, j.HistoryGraph, j.History, pastTimes, w.shape()); err != nil {
				return d, nil, nil, err
			}
		}
		if past, err = old.judge(ctx, j.Task.HistoryRows()); err != nil {
			return d, nil, nil, err
		}
	}
	now, err = d.judge(ctx, j.Task.Rows())
	return d, now, past, err
}

// timesOf is nil for rows in no order.
func timesOf(rows method.Rows) []float64 {
	switch {
	case rows.Unordered:
		return nil
	case rows.Time != nil:
		return rows.Time.Positions
	}
	times := make([]float64, dense.Of(rows.Values).Rows)
	for r := range times {
		times[r] = float64(r)
	}
	return times
}

// join puts one period after the other, with a break between them that no correlation spans.
func join(past, now dense.Matrix, pastTimes, nowTimes []float64) (values dense.Matrix, times []float64) {
	const pause = 1e5
	values = dense.New(past.Rows+now.Rows, now.Cols)
	dense.Copy(values.Slice(0, past.Rows, 0, now.Cols), past)
	dense.Copy(values.Slice(past.Rows, values.Rows, 0, now.Cols), now)
	times = slices.Clone(pastTimes)
	for _, t := range nowTimes {
		times = append(times, pastTimes[past.Rows-1]+pause+t-nowTimes[0])
	}
	return values, times
}

// Blank returns values with gaps in place of their suspect readings. They are a copy if there are any.
func Blank(values mat.Matrix, flags *method.Flags) mat.Matrix {
	cells := flags.Suspects()
	if len(cells) == 0 || dense.IsNil(values) {
		return values
	}
	blanked := dense.Of(values).Clone()
	for _, c := range cells {
		blanked.Set(c.Row, c.Column, math.NaN())
	}
	return blanked.Dense()
}

type filler struct {
	network network
	inner   method.Model
}

// Unwrap is for method.Find.
func (f filler) Unwrap() method.Model { return f.inner }

// Report implements method.Model.
func (f filler) Report() method.Report { return f.inner.Report() }

// Recover implements method.Model.
func (f filler) Recover(ctx context.Context, observations mat.Matrix) (*mat.Dense, error) {
	a, err := f.Fill(ctx, method.Query{Rows: method.Rows{Values: observations}})
	return a.Mean, err
}

// Fill implements method.Filler.
func (f filler) Fill(ctx context.Context, q method.Query) (method.Answer, error) {
	if q.Unscreened {
		return job.Ask(ctx, f.inner, q)
	}
	flags, err := f.network.judge(ctx, q.Rows)
	if err != nil {
		return method.Answer{}, err
	}
	q.Values, q.Unscreened = Blank(q.Values, flags), true
	a, err := job.Ask(ctx, f.inner, q)
	a.Flags = flags
	return a, err
}

// Kind names the model in a model file.
const Kind = "screen"

// Store implements method.Storable.
func (f filler) Store() (method.Section, error) { return method.NewSection(Kind, f.network, f.inner) }

// Decode is the method.Decoder of Kind.
func Decode(s method.Section, nodes int) (method.Filler, error) {
	var n network
	if err := json.Unmarshal(s.Body, &n); err != nil {
		return nil, err
	}
	if s.Version != 0 || len(s.Models) != 1 || !n.valid(nodes) {
		return nil, errors.New("it is not one model with a usable screen, in a known version")
	}
	return filler{n, s.Models[0]}, nil
}
