// Package shift lets a method use a history that lies at another level or scale than the present, as one from another
// season or in another unit does, and lets its model answer later rows that do.
//
// Nothing happens unless most of the rows' values lie outside all that their nodes had. One map y = scale·x + offset is
// then fitted to the means and the steps of the nodes that both periods observe, under a one-factor model of the usual
// rows. The most probable of these is taken: no shift, a known conversion of units, a free offset, a free scale, or
// both. A history is brought to the present before the method sees it. Later rows are brought to the model, and its
// answers back. Either way the nodes that are out get wider deviations.
package shift

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/conditional"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/packed"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// Wrapper allows for a shift in level and scale. It steps aside behind a degradation matrix.
type Wrapper struct{}

// Wrap implements method.Wrapper.
func (w Wrapper) Wrap(m method.Method) method.Method {
	return method.TuneFunc(func(ctx context.Context, task method.Task, folds [][]method.Cell) (t method.Tuned, err error) {
		j, err := job.Open(task)
		if err != nil {
			return t, err
		}
		if j.Degradation.Rows > 0 {
			return method.Bypass(ctx, w, m, task, folds)
		}
		j.History = enoughOf(j.History)
		moved, err := j.MovedHistory()
		if err != nil {
			return t, err
		}
		history, e := dense.Of(moved), estimate{hypothesis: hypothesis{affine: identity}}
		var past profile
		if history.Rows > 0 {
			if past = profileOf(history); past.unusual(j.Current) {
				e = past.estimate(j.Current)
			}
		}
		if e.affine != identity {
			history, task.History, task.Forecast = e.of(history), e.of(dense.Of(task.History)).Dense(), nil
			if j.HistoryObserved.Rows > 0 {
				task.HistoryObserved = e.of(j.HistoryObserved).Dense()
			}
			folds = nil // the shift has seen their values
		}
		if t, err = method.Bypass(ctx, w, m, task, folds); err != nil {
			return t, err
		}
		f, inner := filler{usual: profileOf(history, enoughOf(j.Current))}, model.Of(task, t.Model)
		if e.affine != identity {
			f.doubts = past.doubts(j.Current, e.doubt())
			inner = inner.WithReport(describe(inner.Report(), e, f.doubts, j.Current))
		}
		t.Model = inner.Through(func(inner *model.Fitted) method.Filler { f.inner = inner; return f })
		return t, nil
	})
}

// doubts returns that many of its own deviations for each node that has no value in the rows, and zero for the others.
func (p profile) doubts(values dense.Matrix, deviations float64) []float64 {
	doubts := make([]float64, len(p))
	for i, seen := range nodestats.Measure(values).Seen() {
		if !seen {
			doubts[i] = deviations * p[i].own
		}
	}
	return doubts
}

// describe adds a history's shift to the report, and its doubts to the expected error.
func describe(r method.Report, e estimate, doubts []float64, current dense.Matrix) method.Report {
	relation := e.relation("the history's values", "the current ones")
	r.Choices = slices.Insert(r.Choices, 0, method.Choice{Stage: "shift", Detail: relation + ", and were brought to them"})
	if e.otherUnit() {
		r.Warnings = slices.Insert(r.Warnings, 0, relation+e.likeUnits()+"; the history was converted, but check that both are in one unit")
	}
	r.Record(method.Measure{Name: conditional.ShiftMeasure, Value: e.scale}, method.Measure{Name: "shift_offset", Value: e.offset})
	if gaps := float64(current.Rows*current.Cols) - floats.Sum(nodestats.Measure(current).Count); gaps > 0 && r.ExpectedError > 0 {
		r.ExpectedError = math.Hypot(r.ExpectedError, floats.Norm(doubts, 2)*math.Sqrt(float64(current.Rows)/gaps))
	}
	return r
}

func (e estimate) likeUnits() string {
	if e.units == "" {
		return ""
	}
	return " (they are to them as " + e.units + ")"
}

// filler asks a model for rows at the level and scale that it learnt from.
type filler struct {
	inner method.Model
	usual profile
	// doubts are the errors that the history's shift adds at the nodes that were out. They are nil if there was none.
	doubts []float64
}

// Unwrap is for method.Find.
func (f filler) Unwrap() method.Model { return f.inner }

// Fill implements method.Filler.
func (f filler) Fill(ctx context.Context, q method.Query) (method.Answer, error) {
	values := dense.Of(q.Values)
	if !f.usual.unusual(values) {
		a, err := job.Ask(ctx, f.inner, q)
		widen(a, values, f.doubts)
		return a, err
	}
	e := f.usual.estimate(values)
	q.Values = e.inverse().of(values).Dense()
	a, err := job.Ask(ctx, f.inner, q)
	if err != nil {
		return a, err
	}
	widen(a, values, f.doubts)
	if a.Mean = e.of(dense.Of(a.Mean)).Dense(); a.Std != nil {
		a.Std.Scale(e.scale, a.Std)
	}
	// No held-out value has told the model of what the shift leaves unexplained.
	unexplained := e.scale * math.Sqrt(max(0, e.misfit*e.misfit-usualMisfit*usualMisfit))
	widen(a, values, f.usual.doubts(values, math.Hypot(e.doubt(), unexplained)))
	warning := conditional.OutsideWarning
	if e.affine != identity {
		warning += fmt.Sprintf(": %s%s; that was allowed for", e.relation("the model's values", "these"), e.likeUnits())
	}
	if e.otherUnit() {
		warning += ", but check that both are in one unit"
	}
	a.Warnings = append(a.Warnings, warning)
	return a, nil
}

// widen adds each node's doubt to the deviations of its gaps.
func widen(a method.Answer, values dense.Matrix, doubts []float64) {
	if a.Std == nil || doubts == nil {
		return
	}
	for r := range values.Rows {
		std := a.Std.RawRowView(r)
		for i, v := range values.Row(r) {
			if math.IsNaN(v) {
				std[i] = math.Hypot(std[i], doubts[i])
			}
		}
	}
}

// Kind names the model in a model file.
const Kind = "shift"

// stored is a filler as a model file holds it.
type stored struct {
	// Usual has a row for each node: its mean, loading, own deviation, step, low, high and least.
	Usual  packed.Floats `json:"usual"`
	Doubts packed.Floats `json:"doubts,omitempty"`
}

const storedFields = 7

// Store implements method.Storable.
func (f filler) Store() (method.Section, error) {
	rows := make([]float64, 0, storedFields*len(f.usual))
	for _, n := range f.usual {
		rows = append(rows, n.mean, n.loading, n.own, n.step, n.low, n.high, n.least)
	}
	return method.NewSection(Kind, stored{packed.Pack(rows), packed.Pack(f.doubts)}, f.inner)
}

// Decode is the method.Decoder of Kind.
func Decode(s method.Section, nodes int) (method.Filler, error) {
	var body stored
	if err := json.Unmarshal(s.Body, &body); err != nil {
		return nil, err
	}
	if len(s.Models) != 1 {
		return nil, errors.New("it does not hold one model")
	}
	var u packed.Unpacker
	f, rows := filler{inner: s.Models[0]}, u.Matrix("profile", body.Usual, nodes, storedFields)
	if len(body.Doubts) > 0 {
		f.doubts = u.Values("list of doubts", body.Doubts, nodes)
	}
	for i := range rows.Rows {
		v := rows.Row(i)
		f.usual = append(f.usual, node{mean: v[0], loading: v[1], own: max(v[2], 0), step: v[3], low: v[4], high: v[5], least: v[6]})
	}
	return f, u.Err
}
