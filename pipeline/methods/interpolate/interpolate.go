// Package interpolate fills each node's gaps from its own values: along a straight line, or along its mean cycle.
// Observed values stay as they are. A model holds the latest rows that it was fitted on.
package interpolate

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
	"github.com/graft-gsp/graft/pipeline/internal/series"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Linear fills each gap along the straight line between the node's nearest values in time, and holds the first and
// last value beyond them.
type Linear struct{}

var linear = series.Algorithm{Kind: "linear", Complete: func(_ context.Context, s series.Series) (dense.Matrix, error) {
	return timeline.Line(s.Record), nil
}}

// Suits implements method.Suiter: rows must be in time order, and nodes observed directly.
func (Linear) Suits(task method.Task) error { return linear.Suits(task) }

// Fit implements method.Method.
func (Linear) Fit(ctx context.Context, task method.Task) (method.Model, error) {
	return linear.Fit(ctx, task, series.Settings{})
}

// DecodeLinear is the method.Decoder of Linear's models.
func DecodeLinear(s method.Section, nodes int) (method.Filler, error) { return linear.Decode(s, nodes) }

// Seasonal fills each gap with the node's mean cycle, plus a straight line through its departures from that.
type Seasonal struct {
	// Periods are the cycles' lengths in steps, of which the first is used. Nil finds them; an empty list means none.
	Periods []int
}

var meanCycle = series.Algorithm{Kind: "seasonal", Cyclic: true, Complete: func(_ context.Context, s series.Series) (dense.Matrix, error) {
	_, period := s.Grid()
	return seasonal(s.Record, period), nil
}}

// Validate checks the settings.
func (s Seasonal) Validate() error { return meanCycle.Validate(series.Settings{Periods: s.Periods}) }

// Suits implements method.Suiter: rows must be in time order, and nodes observed directly.
func (Seasonal) Suits(task method.Task) error { return meanCycle.Suits(task) }

// Fit implements method.Method.
func (s Seasonal) Fit(ctx context.Context, task method.Task) (method.Model, error) {
	return meanCycle.Fit(ctx, task, series.Settings{Periods: s.Periods})
}

// DecodeSeasonal is the method.Decoder of Seasonal's models.
func DecodeSeasonal(s method.Section, nodes int) (method.Filler, error) {
	return meanCycle.Decode(s, nodes)
}

// seasonal fills gaps with each column's mean cycle plus a line through the departures from it.
func seasonal(r timeline.Record, period int) dense.Matrix {
	if period < 2 {
		return timeline.Line(r)
	}
	cycle, filled, slots := columns.CloseCycle(r.PhaseMeans(period)), r.Values.Clone(), timeline.Slots(r.Times)
	for t, slot := range slots {
		floats.Sub(filled.Row(t), cycle.Row(timeline.Phase(slot, period)))
	}
	columns.Line(filled, r.Times)
	for t, slot := range slots {
		floats.Add(filled.Row(t), cycle.Row(timeline.Phase(slot, period)))
	}
	gaps.Overlay(filled, r.Values)
	return filled
}
