// Package spectral is the graph model: the paper's transfer of a history's spectrum to the current graph, followed by
// refiners that fit it to the current values.
//
//	means ─ ratio ─ spectrum ─ filter ─ refiners ─ Wiener filter
//
// The transfer leaves a refine.Draft of means, a spectrum and a noise variance, and each refiner returns a better one.
// The dense and the matrix-free path run the same stages. They differ in the default spectrum estimator, in what the
// ratio is estimated on, and in the prior that a draft becomes: wiener.Gaussian or wiener.Stationary.
package spectral

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/memory"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/refine"
	"github.com/graft-gsp/graft/pipeline/transfer"
	"github.com/graft-gsp/graft/psd"
)

// Method is the graph model on its own. A pipeline.Builder makes one, and checks its stages.
type Method struct {
	Transfer transfer.Stages
	Refiners refine.Chain
	// Laplacian, if set, overrides the kind that the task's graphs carry.
	Laplacian *gsp.LaplacianKind

	// settled has the refiners' choices, once they are made.
	settled *refine.Settled
	// wantsForecast is kept by a method that has lost the refiners which asked for one.
	wantsForecast bool
}

// Fit implements method.Method.
func (s Method) Fit(ctx context.Context, task method.Task) (method.Model, error) {
	t, err := s.TuneOn(ctx, task, nil)
	return t.Model, err
}

// TuneOn implements method.Tuner.
func (s Method) TuneOn(ctx context.Context, task method.Task, folds [][]method.Cell) (t method.Tuned, err error) {
	j, err := job.Open(task)
	if err != nil {
		return t, err
	}
	if j.Folds = folds; task.Forecast != nil && s.TakesForecast() {
		t, err = s.startingFrom(*task.Forecast).tune(ctx, j)
		t.Settled = s // another task has another forecast
		return t, err
	}
	return s.tune(ctx, j)
}

func (s Method) tune(ctx context.Context, j *job.Job) (t method.Tuned, err error) {
	given, grid := j.Folds, timeline.Grid{}
	if !j.Task.Unordered && s.Refiners.UseTime() {
		_, grid = j.SpaceEvenly()
	}
	fitted, settled, err := s.run(ctx, j)
	if err != nil {
		return t, err
	}
	for k, p := range j.OutOfFold[:min(len(given), len(j.OutOfFold))] {
		if !grid.Identity() {
			p = grid.Gather(p, job.Hide(dense.Of(j.Task.Current), given[k]))
		}
		t.OutOfFold = append(t.OutOfFold, method.Answer{Mean: p.Mean, Std: p.Std})
	}
	s.settled = &settled
	t.Model, t.Settled = fitted, s
	return t, nil
}

//nolint:staticcheck // These steps are deprecated for other modules, which cannot make a job.
func (s Method) run(ctx context.Context, j *job.Job) (_ *model.Fitted, settled refine.Settled, err error) {
	if err := cmp.Or(ctx.Err(), s.check(), s.choosePath(j)); err != nil {
		return nil, settled, err
	}
	last, err := s.Refiners.Preprocess(j)
	if err != nil {
		return nil, settled, err
	}
	j.PlainMeans = slices.ContainsFunc(s.Refiners, setsPrior) // they learn means of their own, and refine.Weighted weighted ones
	err = j.Measure()
	if j.History.Rows == 0 && s.Transfer.Basis != transfer.NoTransfer && len(s.Refiners) == 0 {
		return nil, settled, method.ErrNoHistory
	} else if err != nil {
		return nil, settled, err
	}
	var transferred, measured psd.Density
	if s.settled == nil || !s.settled.HasSpectrum() {
		if transferred, measured, err = s.Transfer.Run(ctx, j); err != nil {
			return nil, settled, err
		}
	}
	if s.settled == nil {
		return s.Refiners.Run(ctx, j, transferred, measured, last)
	}
	fitted, err := s.settled.Run(ctx, j, transferred, measured, last)
	return fitted, *s.settled, err
}

func (s Method) check() error {
	if t := s.Transfer; t.Basis != transfer.NoTransfer && (t.Ratio == nil || t.Filter == nil || t.Solver == nil) {
		return fmt.Errorf("%w: the transfer needs a ratio estimator, a filter and a solver", method.ErrInvalidPipeline)
	}
	return nil
}

// Stationary returns the method without the refiners that learn from a node's own values. It suits nodes that have
// none, and graphs of any size.
func (s Method) Stationary() Method {
	s.wantsForecast = s.TakesForecast()
	s.Refiners = slices.DeleteFunc(slices.Clone(s.Refiners), func(r refine.Refiner) bool {
		_, tuned := r.(refine.Tunable)
		return tuned && refine.PhaseOf(r) > refine.PhaseScale
	})
	if len(s.Refiners) == 0 {
		s.Refiners = refine.Chain{refine.Likelihood{}}
	}
	return s
}

// NeedsEigenvectors reports whether the spectrum estimator rules out the matrix-free path.
func (s Method) NeedsEigenvectors() bool {
	user, ok := s.Transfer.Estimator.(psd.EigenvectorUser)
	return ok && user.NeedsEigenvectors()
}

// MatrixFree reports whether a valid task takes the matrix-free path.
func (s Method) MatrixFree(task method.Task) bool {
	needsDense := dense.Of(task.Degradation).Rows > 0 || s.NeedsEigenvectors()
	return task.Path == method.MatrixFree || (task.Path == method.BySize && s.largestGraph(task) > budget.DenseNodes && !needsDense)
}

// largestGraph counts the nodes of the largest graph that the dense path would decompose.
func (s Method) largestGraph(task method.Task) int {
	if s.Transfer.Basis == transfer.OnHistoricalGraph && task.HistoryGraph != nil && !dense.IsNil(task.History) {
		return max(task.Graph.Len(), task.HistoryGraph.Len())
	}
	return task.Graph.Len()
}

func (s Method) choosePath(j *job.Job) error {
	if kind := s.Laplacian; kind != nil {
		j.Graph, j.HistoryGraph = j.Graph.WithLaplacian(*kind), j.HistoryGraph.WithLaplacian(*kind)
	}
	if j.MatrixFree = s.MatrixFree(j.Task); j.MatrixFree && (j.Degradation.Rows > 0 || s.NeedsEigenvectors()) {
		return job.Decline("a degradation matrix and the periodogram need the dense path")
	}
	j.Report.MatrixFree = j.MatrixFree
	if j.MatrixFree {
		return j.RelaxStiffEdges()
	}
	// The peak, in N×N matrices: the eigensolver and a recovery hold about eight, and each refiner adds its own.
	matrices, nodes := 8+8*len(s.Refiners), s.largestGraph(j.Task)
	if err := memory.Check(8 * float64(matrices) * float64(nodes) * float64(nodes)); err != nil {
		return fmt.Errorf("%w for the dense path: with %d nodes %w; the matrix-free path needs far less", gsp.ErrTooLarge, nodes, err)
	}
	return nil
}
