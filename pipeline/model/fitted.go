// Package model has Fitted, the model that every built-in method returns, and the file that stores one.
//
// A Fitted is a shell around any method.Filler. It checks queries and answers, remembers the times that it was fitted
// on, and carries a report, so that a method or a wrapper only has to write Fill, and Store if it is to be saved.
package model

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
	"github.com/graft-gsp/graft/pipeline/internal/conditional"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/wiener"
)

// Fitted is a method.UncertainModel, a method.TimedModel and a method.Filler. It is immutable and safe for concurrent use.
type Fitted struct {
	filler method.Filler
	nodes  []string
	// sensors counts the columns of a query behind a degradation matrix, and is zero without one.
	sensors     int
	report      method.Report
	adjustments conditional.Adjustments
	// clock is nil unless the model uses time. time and unordered describe the rows of a query that does not.
	clock     *clock
	time      *gsp.TimeAxis
	unordered bool
	origin    *Origin
}

// New returns the model that answers through a filler, for a valid task's nodes. It refuses rows that are closer
// together than the task's, since what a filler learns of time holds for one step.
func New(task method.Task, filler method.Filler, report method.Report) *Fitted {
	f := &Fitted{filler: filler, nodes: task.Graph.Nodes(), sensors: dense.Of(task.Degradation).Rows, report: report, unordered: task.Unordered}
	if c, ok := filler.(conditional.Filler); !ok || c.Grid != nil {
		f.clock = clockOf(task)
	}
	return f
}

// Of returns any model of a valid task as a *Fitted, which it may be already. method.Find still finds the model.
func Of(task method.Task, m method.Model) *Fitted {
	if f, ok := m.(*Fitted); ok {
		return f
	}
	return New(task, method.FillerOf(m), m.Report()).forAnyStep(task)
}

// FromPrior returns the model that recovers the task's nodes under a prior, with the report's noise variance.
// A prior of package wiener can be stored; any other is told the times of the rows.
func FromPrior(task method.Task, prior wiener.Prior, report method.Report) (*Fitted, error) {
	j, err := job.Open(task)
	if err != nil {
		return nil, err
	}
	if prior == nil {
		return nil, fmt.Errorf("%w: the prior is nil", method.ErrInvalidPipeline)
	}
	report = report.Clone()
	report.Added, report.Removed = j.Report.Added, j.Report.Removed
	filler := conditional.Of(j, prior, report.NoiseVariance, conditional.Adjustments{NoisyGaps: report.NoiseEstimated})
	switch prior.(type) {
	case wiener.Fixed, wiener.Gaussian, wiener.Stationary:
		return New(task, filler, report), nil
	case wiener.Autoregressive:
		if task.Time != nil {
			filler.Grid = new(timeline.FrameOf(task.Time))
		}
	}
	return New(task, filler, report).forAnyStep(task), nil
}

// with returns a changed copy.
func (f *Fitted) with(change func(*Fitted)) *Fitted {
	changed := *f
	change(&changed)
	return &changed
}

// WithReport returns the model with another report.
func (f *Fitted) WithReport(r method.Report) *Fitted {
	return f.with(func(f *Fitted) { f.report = r.Clone() })
}

// WithBoundsOf returns the model whose estimates keep to the limits that the task's values pile up against, as counts
// do at zero, for as long as a query's values do.
func (f *Fitted) WithBoundsOf(task method.Task) *Fitted {
	return f.with(func(f *Fitted) {
		f.adjustments.Bounds = nodestats.FindBounds(dense.Of(task.History), dense.Of(task.Current))
	})
}

// WithCalibration returns the model whose filler's deviations at gaps are multiplied by a positive factor.
func (f *Fitted) WithCalibration(factor float64) *Fitted {
	return f.with(func(f *Fitted) { f.adjustments.Calibration = factor })
}

// Nodes returns the IDs of the columns that Recover returns.
func (f *Fitted) Nodes() []string { return slices.Clone(f.nodes) }

// Direct reports whether the model observes its nodes directly, and not through a degradation matrix.
func (f *Fitted) Direct() bool { return f.sensors == 0 }

// Report implements method.Model.
func (f *Fitted) Report() method.Report { return f.report.Clone() }

// Unwrap returns the filler, for method.Find.
func (f *Fitted) Unwrap() method.Filler { return f.filler }

// Unordered returns the model for rows that are not consecutive in time: it recovers each on its own.
func (f *Fitted) Unordered() *Fitted {
	return f.with(func(f *Fitted) { f.time, f.unordered = nil, true })
}

// Recover implements method.Model. It takes rows to be evenly spaced, unless At gave their times or they are those
// that the model was fitted on. Fill is told.
func (f *Fitted) Recover(ctx context.Context, observations mat.Matrix) (*mat.Dense, error) {
	a, err := f.Fill(ctx, method.Query{Rows: f.rowsOf(observations)})
	return a.Mean, err
}

// Posterior implements method.UncertainModel. Where the noise variance was estimated, the deviation of a gap is that of
// the reading that it stands for, noise included. A filler without deviations gets them from held-out values.
func (f *Fitted) Posterior(ctx context.Context, observations mat.Matrix) (wiener.Posterior, error) {
	a, err := FillWithStd(ctx, f, f.rowsOf(observations))
	return wiener.Posterior{Mean: a.Mean, Std: a.Std}, err
}

// FillWithStd asks any model for estimates and deviations. If it has no deviations, each node gets its error on values
// that are held out of the rows.
func FillWithStd(ctx context.Context, m method.Model, rows method.Rows) (method.Answer, error) {
	a, err := method.Fill(ctx, m, method.Query{Rows: rows, Std: true})
	if err != nil || a.Std != nil {
		return a, err
	}
	values := dense.Of(rows.Values)
	if values.Cols != dense.Of(a.Mean).Cols {
		return method.Answer{}, fmt.Errorf("%w: the model has no deviations, and behind a degradation matrix none can be measured", method.ErrUnsuited)
	}
	return job.FillWithDeviations(ctx, method.FillerOf(m), rows, columns.Measure(values, 1).Unit, 0)
}

// Fill implements method.Filler.
func (f *Fitted) Fill(ctx context.Context, q method.Query) (method.Answer, error) {
	if f == nil || f.filler == nil {
		return method.Answer{}, fmt.Errorf("%w: the model was never fitted", method.ErrInvalidPipeline)
	}
	values := dense.Of(q.Values)
	q.Values, q.Time, q.Unordered = job.Optional(values), cmp.Or(q.Time, f.time), q.Unordered || f.unordered
	if err := cmp.Or(f.check(values, q.Time), ctx.Err()); err != nil {
		return method.Answer{}, err
	}
	if q.Unordered {
		q.Time = nil
	}
	warning, err := f.clock.compare(q.Time)
	if err != nil {
		return method.Answer{}, err
	}
	a, err := f.filler.Fill(ctx, q)
	if err == nil {
		err = a.Check(values.Rows, len(f.nodes))
	}
	if err != nil {
		return method.Answer{}, err
	}
	if !q.Std {
		a.Std = nil
	}
	if f.clock != nil && !f.clock.AnyStep {
		// A wrapper may show an inner model another step, so only the outermost speaks of it.
		a.Warnings = slices.DeleteFunc(a.Warnings, func(w string) bool { return strings.HasPrefix(w, stepWarning) })
	}
	if warning != "" {
		a.Warnings = append(a.Warnings, warning)
	}
	a.Warnings = append(a.Warnings, f.outOfBounds(values)...)
	f.adjustments.Apply(a, values, nil, f.sensors == 0)
	return a, nil
}

func (f *Fitted) check(values dense.Matrix, axis *gsp.TimeAxis) error {
	if want := cmp.Or(f.sensors, len(f.nodes)); values.Rows == 0 || values.Cols != want {
		return fmt.Errorf("%w: they have %d rows and %d columns, where %d columns are expected", wiener.ErrInvalidObservations, values.Rows, values.Cols, want)
	}
	if row, column, found := gaps.FindInfinite(values); found {
		err := fmt.Errorf("%w: row %d, column %d is infinite", wiener.ErrInvalidObservations, row+1, column+1)
		if f.sensors == 0 {
			err = fmt.Errorf("node %q: %w", f.nodes[column], err)
		}
		return err
	}
	if err := axis.Validate(values.Rows); err != nil {
		return fmt.Errorf("%w: %w", wiener.ErrInvalidObservations, err)
	}
	return nil
}
