package method

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
)

// Query asks a model for its estimates of some rows.
type Query struct {
	Rows
	// Std also asks for deviations, which cost more.
	Std bool
	// Unscreened asks a model that screens its rows to believe every reading.
	Unscreened bool
}

// Answer has an estimate for every node in every row of a query, in new matrices.
type Answer struct {
	// Std is the standard deviation of Mean's error. It is nil unless it was asked for and the model knows it.
	Mean, Std *mat.Dense
	// Flags has the query's shape, and marks the readings that the estimates leave out as faulty. It is nil unless the
	// model screened the rows. A wrapper that cuts or reorders rows or columns does the same to it.
	Flags *Flags
	// Warnings tell what the model has against these rows.
	Warnings []string
}

// Check refuses a mean, or a deviation if there is one, that is not finite or not of that size.
func (a Answer) Check(rows, nodes int) error {
	checked := []*mat.Dense{a.Mean}
	if a.Std != nil {
		checked = append(checked, a.Std)
	}
	for _, m := range checked {
		if values := dense.Of(m); values.Rows != rows || values.Cols != nodes {
			return fmt.Errorf("%w: a model gave %d by %d values for %d by %d", ErrInvalidPipeline, values.Rows, values.Cols, rows, nodes)
		} else if !gaps.Complete(values) {
			return fmt.Errorf("%w: a model gave values that are not finite", ErrInvalidPipeline)
		}
	}
	return nil
}

// Filler answers rows that carry their times. A model that is one is told all that is known of the rows, and
// model.New makes a whole model of one. It is immutable and safe for concurrent use.
type Filler interface {
	Fill(context.Context, Query) (Answer, error)
}

// Fill is the one way to ask any model. One that is no Filler is asked through At, Posterior and Recover, as far as
// it has them.
func Fill(ctx context.Context, m Model, q Query) (Answer, error) {
	a, err := FillerOf(m).Fill(ctx, q)
	if err == nil {
		err = a.Check(dense.Of(q.Values).Rows, dense.Of(a.Mean).Cols)
	}
	if err != nil {
		return Answer{}, err
	}
	return a, nil
}

// FillerOf returns any model as a Filler, in which Find still finds the model.
func FillerOf(m Model) Filler {
	if f, ok := m.(Filler); ok {
		return f
	}
	return adapter{m}
}

type adapter struct{ model Model }

func (a adapter) Unwrap() Model { return a.model }

func (a adapter) Store() (Section, error) {
	if storable, ok := a.model.(Storable); ok {
		return storable.Store()
	}
	return Section{}, fmt.Errorf("%T is not a method.Storable", a.model)
}

func (a adapter) Fill(ctx context.Context, q Query) (_ Answer, err error) {
	m := a.model
	if timed, ok := m.(TimedModel); ok && q.Time != nil {
		if m, err = timed.At(q.Time); err != nil {
			return Answer{}, err
		}
	}
	if uncertain, ok := m.(UncertainModel); ok && q.Std {
		p, err := uncertain.Posterior(ctx, q.Values)
		return Answer{Mean: p.Mean, Std: p.Std}, err
	}
	mean, err := m.Recover(ctx, q.Values)
	return Answer{Mean: mean}, err
}

// Find returns the outermost T among a model and what it wraps, as errors.As does for errors. It follows the methods
// Unwrap() Model and Unwrap() Filler.
func Find[T any](m Model) (found T, ok bool) {
	for layer := any(m); ; {
		if found, ok = layer.(T); ok {
			return found, true
		}
		switch wrapper := layer.(type) {
		case interface{ Unwrap() Model }:
			layer = wrapper.Unwrap()
		case interface{ Unwrap() Filler }:
			layer = wrapper.Unwrap()
		default:
			return found, false
		}
	}
}
