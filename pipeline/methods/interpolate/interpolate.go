// Package interpolate fills each node's gaps from its own values: along a straight line, or along its mean cycle.
// Observed values stay as they are. A model holds the latest rows that it was fitted on.
package interpolate

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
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
	// The cycle is laid out three times, so that phases with no value are interpolated round its ends.
	thrice := timeline.Record{Times: floats.Span(make([]float64, 3*period), 0, float64(3*period-1)), Values: dense.New(3*period, r.Values.Cols)}
	counts, slots := dense.New(period, r.Values.Cols), timeline.Slots(r.Times)
	for t, slot := range slots {
		sum, count := thrice.Values.Row(timeline.Phase(slot, period)), counts.Row(timeline.Phase(slot, period))
		for i, v := range r.Values.Row(t) {
			if !math.IsNaN(v) {
				sum[i] += v
				count[i]++
			}
		}
	}
	for t := 3*period - 1; t >= 0; t-- {
		floats.DivTo(thrice.Values.Row(t), thrice.Values.Row(t%period), counts.Row(t%period))
	}
	cycle, departures := timeline.Line(thrice), timeline.Record{Times: r.Times, Values: r.Values.Clone()}
	for t, slot := range slots {
		floats.Sub(departures.Values.Row(t), cycle.Row(period+timeline.Phase(slot, period)))
	}
	filled := timeline.Line(departures)
	for t, slot := range slots {
		floats.Add(filled.Row(t), cycle.Row(period+timeline.Phase(slot, period)))
	}
	gaps.Overlay(filled, r.Values)
	return filled
}
