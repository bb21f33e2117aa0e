// Package transfer finds what the history says of the current graph. Its spectral transfer is that of
// K. Yamada, "Graph Filter Transfer via Probability Density Ratio Weighting": historical snapshots are weighted
// by a density ratio, their weighted periodogram is taken, and a graph filter is fitted to it.
package transfer

import (
	"context"
	"fmt"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/psd"
	"github.com/graft-gsp/graft/ratio"
	"github.com/graft-gsp/graft/solver"
)

// Basis says on which graph the history's spectrum is measured.
type Basis int

const (
	// OnCurrentGraph moves the history to the current nodes first, as the paper proposes.
	OnCurrentGraph Basis = iota
	// OnHistoricalGraph measures the history where it was recorded, and reuses the response on the current graph.
	OnHistoricalGraph
	// NoTransfer starts from a flat spectrum and leaves the rest to the refiners.
	NoTransfer
)

// Stages are the parts of the spectral transfer, as a pipeline's builder sets them.
type Stages struct {
	Ratio     ratio.RatioEstimator
	Tempering ratio.Tempering
	// Estimator is nil for the path's own.
	Estimator psd.Estimator
	Filter    filter.GraphFilter
	Solver    solver.QPSolver
	Basis     Basis
	// SpectrumOnly keeps the weights from the means, and from all else but the spectrum.
	SpectrumOnly bool
}

// fit is one run of the stages.
type fit struct {
	*job.Job
	stages Stages
	// measured is the history's spectrum, before a filter is fitted to it.
	measured psd.Density
}

// Run returns the spectrum that the history suggests for the current graph, and the
// measured one that it was fitted to. Both are empty without a history.
//
// Deprecated: no other module can make its argument. Fit a spectral.Method, whose report has both.
func (s Stages) Run(ctx context.Context, j *job.Job) (fitted, measured psd.Density, err error) {
	f := fit{Job: j, stages: s}
	fitted, err = f.transfer(ctx)
	return fitted, f.measured, err
}

// Weights returns how much each row of a task's history resembles its current rows, by the ratio estimator and the
// tempering. They have a mean of one, and are nil without a history.
func (s Stages) Weights(ctx context.Context, task method.Task) ([]float64, error) {
	j, err := job.OpenMeasured(ctx, task)
	if err != nil || j.History.Rows == 0 {
		return nil, err
	}
	if s.Ratio == nil {
		return nil, fmt.Errorf("%w: the ratio estimator is nil", method.ErrInvalidPipeline)
	}
	j.MatrixFree = j.Degradation.Rows == 0 && j.Graph.Len() > budget.DenseNodes
	return (&fit{Job: j, stages: s}).weighAgainst(ctx, j.Current)
}
