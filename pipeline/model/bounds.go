package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/conditional"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Bounds are the least and the most that a quantity can be. Nil is no bound.
type Bounds struct{ Low, High *float64 }

// Validate refuses bounds that are not finite or not in order.
func (b Bounds) Validate() error {
	for _, v := range []*float64{b.Low, b.High} {
		if v != nil && math.IsNaN(*v-*v) {
			return fmt.Errorf("%w: a bound is %g; it must be finite", method.ErrInvalidSetting, *v)
		}
	}
	if b.Low != nil && b.High != nil && *b.Low > *b.High {
		return fmt.Errorf("%w: the lower bound %g is above the upper bound %g", method.ErrInvalidSetting, *b.Low, *b.High)
	}
	return nil
}

// WithBounds returns the model whose estimates keep to a bound for each node, whatever the readings do. Where one is
// nil, the model keeps any that it was given before.
func (f *Fitted) WithBounds(each []Bounds) (*Fitted, error) {
	if len(each) != len(f.nodes) {
		return nil, fmt.Errorf("%w: there are bounds for %d nodes of %d", method.ErrInvalidSetting, len(each), len(f.nodes))
	}
	given := make(nodestats.NodeBounds, len(each))
	copy(given, f.adjustments.Given)
	for i, b := range each {
		if b.Low != nil {
			given[i].Floor = new(*b.Low)
		}
		if b.High != nil {
			given[i].Ceiling = new(*b.High)
		}
		if err := (Bounds{given[i].Floor, given[i].Ceiling}).Validate(); err != nil {
			return nil, fmt.Errorf("node %q: %w", f.nodes[i], err)
		}
	}
	return f.with(func(f *Fitted) { f.adjustments.Given = given }), nil
}

// WithNodeBoundsOf returns the model whose estimates keep to the limits that each node's own values pile up against in
// the task. Behind a degradation matrix no node has values, and nothing changes.
func (f *Fitted) WithNodeBoundsOf(task method.Task) (*Fitted, error) {
	j, err := job.Open(task)
	if err != nil || !f.Direct() {
		return f, err
	}
	history := j.History
	if slices.ContainsFunc(f.report.Measures, func(m method.Measure) bool { return m.Name == conditional.ShiftMeasure }) {
		history = dense.Matrix{} // its limits are those of another level or scale
	} else if j.HistoryGraph != j.Graph {
		moved, err := j.MovedHistory()
		if err != nil {
			return nil, err
		}
		history = dense.Of(moved)
	}
	return f.with(func(f *Fitted) { f.adjustments.Piled = nodestats.FindNodeBounds(history, j.Current) }), nil
}

// Bounds returns those that WithBounds gave a node.
func (f *Fitted) Bounds(node int) (b Bounds) {
	if f.adjustments.Given == nil {
		return b
	}
	given := f.adjustments.Given[node]
	if given.Floor != nil {
		b.Low = new(*given.Floor)
	}
	if given.Ceiling != nil {
		b.High = new(*given.Ceiling)
	}
	return b
}

// outOfBounds warns of readings that pass the given bounds, since either may be wrong.
func (f *Fitted) outOfBounds(values dense.Matrix) []string {
	count, first := 0, 0
	for i, b := range f.adjustments.Given {
		for r := 0; r < values.Rows && f.Direct(); r++ {
			if v := values.At(r, i); !math.IsNaN(v) && b.Limit(v) != v {
				if count++; count == 1 {
					first = i
				}
			}
		}
	}
	if count == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%d of the readings lie outside the bounds that were given, the first at %q; only estimates keep to them", count, f.nodes[first])}
}
