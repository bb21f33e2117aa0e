package joint

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
	"github.com/graft-gsp/graft/pipeline/internal/series"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/methods/kriging"
	"github.com/graft-gsp/graft/pipeline/methods/lowrank"
	"github.com/graft-gsp/graft/wiener"
)

// Method fills a series, with the graph's covariance as the prior of each band's, and leaves observed values as they
// are. Its model holds the latest rows that it was fitted on.
type Method struct {
	// Periods are the cycles' lengths in steps, each a multiple of the one before. Nil finds them; an empty list means none.
	Periods []int
	// Passes is the number of iterations. Zero chooses it.
	Passes int
	// Window is the number of steps that share a spectrum, from 1,000 up. Zero means all.
	Window int
	// Rough chooses about half as many passes, for an error that is about 1% greater.
	Rough bool
}

// It has several matrices over the nodes for each band of frequencies.
var algorithm = series.Algorithm{Kind: "joint", Cyclic: true, NodeMatrices: 200, Correlate: graphCorrelation, Complete: completeSeries}

func (m Method) settings() series.Settings {
	return series.Settings{Periods: m.Periods, Passes: m.Passes, Window: m.Window, Rough: m.Rough, Settle: true}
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

// Improve returns evenly spaced rows with their gaps filled, starting from a complete guess and using no graph.
func (m Method) Improve(ctx context.Context, values, guess mat.Matrix) (*mat.Dense, error) {
	given, start := dense.Of(values), dense.Of(guess)
	if given.Rows == 0 || start.Rows != given.Rows || start.Cols != given.Cols {
		return nil, fmt.Errorf("%w: there are no values, or the guess has another size", wiener.ErrInvalidObservations)
	}
	filled, err := impute(ctx, given, options{Periods: m.Periods, Start: start, Passes: m.Passes, Window: m.Window, Rough: m.Rough})
	if err != nil {
		return nil, err
	}
	return filled.Dense(), nil
}

func graphCorrelation(ctx context.Context, g *gsp.Graph, values dense.Matrix) (dense.Matrix, error) {
	prior, err := kriging.Prior(ctx, columns.Measure(values, 1).Apply(values, values.Rows).Dense(), g)
	if err != nil {
		return dense.Matrix{}, err
	}
	covariance := dense.OfSymmetric(prior.Covariance)
	return covariance.Scaled(1 / covariance.At(0, 0)), nil
}

func completeSeries(ctx context.Context, s series.Series) (dense.Matrix, error) {
	return s.OnGrid(func(values dense.Matrix, period int) (dense.Matrix, error) {
		start, err := lowRankStart(ctx, values, period, lowrank.Method{Rough: s.Rough, FixedPasses: !s.Settle})
		if err != nil {
			return dense.Matrix{}, err
		}
		removeAliases(start, values)
		return impute(ctx, values, options{Periods: s.Periods, Prior: s.Correlation, Start: start, Seed: s.Seed, Passes: s.Passes, Window: s.Window, Rough: s.Rough})
	})
}

func lowRankStart(ctx context.Context, values dense.Matrix, period int, m lowrank.Method) (dense.Matrix, error) {
	start, err := m.Complete(ctx, values.Dense(), period)
	return dense.Of(start), err
}

// removeAliases puts straight lines in a first guess at the nodes that are polled at a slower rate. Their values
// cannot tell a frequency from its aliases, so any that the guess has would stay.
func removeAliases(start, values dense.Matrix) {
	var line dense.Matrix
	for j := range values.Cols {
		step := gaps.PollingStep(values, j)
		if step > 0 && line.Rows == 0 {
			line = values.Clone()
			columns.Interpolate(line, 1)
		}
		for t := 0; step > 0 && t < values.Rows; t++ {
			start.Set(t, j, line.At(t, j))
		}
	}
}
