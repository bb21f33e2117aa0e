// Package bench compares methods of recovery: it draws cases from scenarios, gives every method the same
// data, and writes the scores, their statistics and a report to a folder that can be resumed, sharded and merged.
package bench

import (
	"context"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

// largestDecomposed is the most nodes for which a scenario or a study decomposes a graph of its own accord.
const largestDecomposed = 2000

// Scenario is a source of random cases.
//
// A study's manifest records the scenario's JSON encoding, and refuses to resume when it has changed: keep
// settings in exported fields, or implement json.Marshaler. A scenario that has a method
// Validate() error is checked before any trial runs.
type Scenario interface {
	// Name labels the scenario's rows. It is unique within a study.
	Name() string
	// Draw returns a case that depends on the seed alone. It is called concurrently.
	Draw(ctx context.Context, seed uint64) (*Case, error)
}

// Case is a task together with its answer. Methods are given the Task only.
type Case struct {
	Task pipeline.Task
	// Truth holds the current signals, a column for each node of Task.Graph, with NaN where they are not known.
	Truth *mat.Dense

	// Oracle optionally recovers the signals under their true distribution.
	Oracle pipeline.Method
	// Points optionally place the nodes of Task.Graph in figures.
	Points []graphgen.Point
	// Power is optionally the true power spectral density of the current signals, for figures and the spectrum's error.
	Power func(frequency float64) float64
	// LogRatio optionally gives the true density ratio at each historical snapshot, as a logarithm and up to a constant.
	// It serves the weights' error and ratio=oracle.
	LogRatio func(context.Context) ([]float64, error)

	quantity quantity.Kind
	filling  *fill.Options    // if set, methods go through package fill
	scales   []crossval.Scale // nil unless there are several variables
	parts    []variables.Part
	planted  *planted        // nil without faults
	unlogged []method.Change // the moves that the task's log lacks
	switches bool            // moves are scored, even if none is unlogged
	recycled bool            // the study drew it for one trial, and reuses its memory afterwards
	borrowed []dense.Matrix
	modes    []mat.Matrix  // of the graphs, which all methods share
	shared   time.Duration // spent on the spectra

	// What a trial makes of LogRatio, once each.
	logRatios   func() ([]float64, error)
	trueWeights func() []float64
}

// scored returns the case as the evaluator takes it.
func (c *Case) scored() crossval.Case {
	return crossval.Case{Task: c.Task, Truth: c.Truth, Shared: c.modes, Period: c.quantity.Period(), Scales: c.scales}
}

// decompose computes the spectra that methods share, so that none of them is charged for coming first.
func (c *Case) decompose(ctx context.Context, graphs ...*gsp.Graph) error {
	start := time.Now()
	c.modes = nil
	for _, g := range graphs {
		if g == nil || g.Len() > largestDecomposed {
			continue
		}
		spectrum, err := g.Spectrum(ctx)
		if err != nil {
			return err
		}
		c.modes = append(c.modes, spectrum.Modes())
	}
	c.shared += time.Since(start)
	return nil
}

// allocate returns a matrix of arbitrary contents, which in a recycled case lives until release.
func (c *Case) allocate(rows, columns int) dense.Matrix {
	if !c.recycled {
		return dense.New(rows, columns)
	}
	m := dense.Borrow(rows, columns)
	c.borrowed = append(c.borrowed, m)
	return m
}

func (c *Case) release() {
	dense.Release(c.borrowed...)
	c.borrowed = nil
}
