package timetable

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
	"github.com/graft-gsp/graft/pipeline/internal/cycles"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/wrappers/timetable/internal/upsample"
	"github.com/graft-gsp/graft/wiener"
)

// Wrapper fits a method to the rows on the task's timetable, if it has one.
type Wrapper struct{}

// Wrap implements method.Wrapper.
func (w Wrapper) Wrap(m method.Method) method.Method {
	return method.TuneFunc(func(ctx context.Context, task method.Task, folds [][]method.Cell) (method.Tuned, error) {
		return w.fit(ctx, m, task, folds)
	})
}

func (w Wrapper) fit(ctx context.Context, m method.Method, task method.Task, folds [][]method.Cell) (t method.Tuned, err error) {
	// A history with over a fifth of its readings off the timetable shows what happens at the other times.
	const mostStrays = 0.2
	j, err := job.Open(task)
	if err != nil {
		return t, err
	}
	p := filler{Frame: timeline.FrameOf(task.Time)}
	times, _ := p.Frame.Times(task.Time, j.Current.Rows)
	if !task.Unordered && j.Degradation.Rows == 0 {
		p.Timetable = find(readings(j.Current, timeline.Slots(times)), p.Frame.ClockCycles())
	}
	if p.Timetable == nil {
		return method.Bypass(ctx, w, m, task, folds)
	}
	now, past := p.Timetable.compress(p.Frame, task.Time, j.Current), compression{}
	if j.History.Rows > 0 {
		if past = p.Timetable.compress(p.Frame, task.HistoryTime, j.History); past.strays > mostStrays || len(past.rows) == 0 {
			return method.Bypass(ctx, w, m, task, folds)
		}
	}
	inner := task.SelectRows(now.rows, past.rows)
	inner.Time, inner.HistoryTime = now.axis, past.axis
	if t, err = method.Tune(ctx, m, inner, nil); err != nil {
		return t, err
	}
	p.inner, j.Report = model.Of(inner, t.Model), t.Model.Report()
	j.Chose("timetable", fmt.Sprintf("readings come at only %d of every %d steps", p.Timetable.live(), len(p.Timetable)))
	if len(now.rows) < j.Current.Rows {
		if err := p.assess(ctx, j, times, now); err != nil {
			return t, err
		}
	}
	return method.Tuned{Model: model.New(task, p, j.Report).WithBoundsOf(task), Settled: w.Wrap(t.Settled)}, nil
}

// assess pools the inner model's expected error with that of the interpolation.
func (p filler) assess(ctx context.Context, j *job.Job, times []float64, now compression) error {
	kept := timeline.Record{Times: times, Values: j.Current}.Select(now.rows)
	rough := timeline.Line(kept)
	gaps.Centre(rough, rough, make([]float64, rough.Cols), 0)
	known, grid := knownRows(times, j.Current, now.rows, rough), timeline.Lay(times, len(p.Timetable))
	std, err := upsample.Deviations(ctx, grid.Spread(known))
	if err != nil {
		return err
	}
	std = timeline.Rows(std, grid.Slots)
	inner := float64(floats.Count(math.IsNaN, kept.Values.Data))
	cells := inner + float64((j.Current.Rows-len(now.rows))*j.Current.Cols)
	j.Report.ExpectedError = math.Hypot(j.Report.ExpectedError*math.Sqrt(inner), floats.Norm(std.Data, 2)) / math.Sqrt(cells)
	j.Warn(fmt.Sprintf("%d rows fall at times of the cycle that never have readings, so no held-out value resembles them; "+
		"they are interpolated, with wider deviations, and the expected error is a rough one", j.Current.Rows-len(now.rows)))
	return nil
}

type filler struct {
	Frame     timeline.Frame `json:"frame"`
	Timetable timetable      `json:"timetable"`
	inner     method.Model
}

// Unwrap is for method.Find.
func (p filler) Unwrap() method.Model { return p.inner }

// Fill implements method.Filler.
func (p filler) Fill(ctx context.Context, q method.Query) (method.Answer, error) {
	values := dense.Of(q.Values)
	c := p.Timetable.compress(p.Frame, q.Time, values)
	if q.Unordered || len(c.rows) == 0 {
		q.Time, q.Unordered = nil, true
		return job.Ask(ctx, p.inner, q)
	}
	times, _ := p.Frame.Times(q.Time, values.Rows)
	q.Rows = q.Select(c.rows, nil)
	q.Time = c.axis
	a, err := job.Ask(ctx, p.inner, q)
	if err != nil || len(c.rows) == values.Rows {
		return a, err
	}
	mean, std, err := p.interpolate(ctx, times, knownRows(times, values, c.rows, dense.Of(a.Mean)))
	if err != nil {
		return method.Answer{}, err
	}
	for k, r := range c.rows {
		if copy(mean.Row(r), a.Mean.RawRowView(k)); a.Std != nil {
			copy(std.Row(r), a.Std.RawRowView(k))
		}
	}
	if a.Mean = mean.Dense(); a.Std != nil {
		a.Std = std.Dense()
	}
	return a, nil
}

// knownRows returns values with each row complete or blank, given estimates of the listed ones.
func knownRows(times []float64, values dense.Matrix, rows []int, estimates dense.Matrix) dense.Matrix {
	known := timeline.Blank(values.Rows, values.Cols)
	for k, r := range rows {
		copy(known.Row(r), estimates.Row(k))
	}
	gaps.Overlay(known, values)
	// Stray readings make their rows known too.
	line := timeline.Line(timeline.Record{Times: times, Values: known})
	for r := range known.Rows {
		if !columns.Blank(known.Row(r)) {
			copy(known.Row(r), line.Row(r))
		}
	}
	return known
}

// interpolate fills the blank rows.
func (p filler) interpolate(ctx context.Context, times []float64, known dense.Matrix) (mean, std dense.Matrix, err error) {
	grid := timeline.Lay(times, len(p.Timetable))
	spread := grid.Spread(known)
	if mean, std, err = upsample.Fill(ctx, spread, cycles.Find(spread, p.Frame.ClockCycles())); err != nil {
		return mean, std, err
	}
	answer := grid.Gather(wiener.Posterior{Mean: mean.Dense(), Std: std.Dense()}, known)
	return dense.Of(answer.Mean), dense.Of(answer.Std), nil
}

// Kind names the model in a model file.
const Kind = "timetable"

// Store implements method.Storable.
func (p filler) Store() (method.Section, error) { return method.NewSection(Kind, p, p.inner) }

// Decode is the method.Decoder of Kind.
func Decode(s method.Section, _ int) (method.Filler, error) {
	var p filler
	if err := json.Unmarshal(s.Body, &p); err != nil {
		return nil, err
	}
	if len(s.Models) != 1 || p.Timetable.live() == 0 {
		return nil, errors.New("it has no model, or no time for readings")
	}
	p.inner = s.Models[0]
	return p, p.Frame.Check()
}
