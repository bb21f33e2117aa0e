package lowrank

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/series"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Method completes a series, and leaves observed values as they are. Its model holds the latest rows that it was fitted on.
type Method struct {
	// Periods are the cycles' lengths in steps, each a multiple of the one before; the first shapes the array.
	// Nil finds them, and an empty list means none.
	Periods []int
	// Passes is the number of iterations. Zero chooses it.
	Passes int
	// Rough chooses a third to half as many, for an error that is about 1% greater.
	Rough bool
	// FixedPasses keeps to the number that was chosen. Otherwise a small series that is not Rough takes up to three
	// times as many while nodes that are out have not settled.
	FixedPasses bool
}

var algorithm = series.Algorithm{Kind: "lowrank", Cyclic: true, NodeMatrices: 200, Complete: func(ctx context.Context, s series.Series) (dense.Matrix, error) {
	return s.OnGrid(func(values dense.Matrix, period int) (dense.Matrix, error) {
		return completeOnce(ctx, values, options{Period: period, Passes: s.Passes, Rough: s.Rough, Settle: s.Settle})
	})
}}

// Complete returns evenly spaced rows with their gaps filled, given the rows in their cycle, or zero. It is a good
// start for methods that improve on a guess. It does not use Periods.
func (m Method) Complete(ctx context.Context, values mat.Matrix, period int) (*mat.Dense, error) {
	filled, err := completeOnce(ctx, dense.Of(values), options{Period: period, Passes: m.Passes, Rough: m.Rough, Settle: !m.FixedPasses})
	if err != nil || filled.Rows == 0 {
		return nil, err
	}
	return filled.Dense(), nil
}

// completeOnce spares the members of a blend from completing the same values again.
func completeOnce(ctx context.Context, values dense.Matrix, o options) (dense.Matrix, error) {
	filled, err := series.Shared(ctx, values, o, func() (dense.Matrix, error) { return impute(ctx, values, o) })
	return filled.Clone(), err
}

func (m Method) settings() series.Settings {
	return series.Settings{Periods: m.Periods, Passes: m.Passes, Rough: m.Rough, Settle: !m.FixedPasses}
}

// Approximate implements blend.Approximable.
func (m Method) Approximate() method.Method {
	m.Rough = true
	return m
}

// Validate checks the settings.
func (m Method) Validate() error { return algorithm.Validate(m.settings()) }

// Suits implements method.Suiter: rows must be in time order, and nodes observed directly.
func (Method) Suits(task method.Task) error { return algorithm.Suits(task) }

// Fit implements method.Method.
func (m Method) Fit(ctx context.Context, task method.Task) (method.Model, error) {
	return algorithm.Fit(ctx, task, m.settings())
}

// Decode is the method.Decoder of its models.
func Decode(s method.Section, nodes int) (method.Filler, error) { return algorithm.Decode(s, nodes) }
