// Package job holds what the stages of one fit share: the opened task, its nodes' statistics, and the report.
package job

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/wiener"
)

// Job is a valid task with its matrices opened for reading. An absent matrix has no rows.
type Job struct {
	// Task is as it was given. The fields below stand in for its graphs and matrices.
	Task                                           method.Task
	Graph, HistoryGraph                            *gsp.Graph
	Current, History, HistoryObserved, Degradation dense.Matrix
	Alignment                                      gsp.Alignment
	MatrixFree                                     bool

	// Past and Now summarise the columns of the history and of the current data. Measure sets them, and Means.
	Past, Now nodestats.Moments
	Means     nodestats.Means
	// common is the share of the means' sampling variance that the nodes have in common.
	common float64
	// Weights has one for each row of History, and Weighted is Past under them. Reweigh sets both.
	Weights  []float64
	Weighted nodestats.Moments
	// PlainMeans keeps them from the means, for a later stage to try them on held-out values.
	PlainMeans bool
	// Weigh, if set, estimates the weights again for other current values. It may be called concurrently.
	Weigh func(ctx context.Context, current dense.Matrix) ([]float64, error)
	// Collapse is the warning to give if weights that had to be tempered leave a mark on the model.
	Collapse string

	// Folds, if set, are the cells that validation hides. OutOfFold then gets what the model makes of each fold that was used.
	Folds     [][]crossval.Cell
	OutOfFold []wiener.Posterior

	// frame is set once SpaceEvenly has laid the rows on its slots.
	frame *timeline.Frame

	Report method.Report
}

// Open checks a task and starts its job.
func Open(t method.Task) (*Job, error) {
	if err := t.Validate(); err != nil {
		return nil, err
	}
	j := &Job{
		Task: t, Graph: t.Graph, HistoryGraph: t.HistoryGraph,
		Current: dense.Of(t.Current), History: dense.Of(t.History),
		HistoryObserved: dense.Of(t.HistoryObserved), Degradation: dense.Of(t.Degradation),
	}
	if j.HistoryGraph == nil || j.History.Rows == 0 {
		j.HistoryGraph = j.Graph
	}
	j.Alignment = gsp.Align(j.HistoryGraph, j.Graph)
	j.Report.Added, j.Report.Removed = j.Alignment.Added, j.Alignment.Removed
	return j, nil
}

// OpenMeasured is Open and then Measure, unless the context has ended.
func OpenMeasured(ctx context.Context, t method.Task) (*Job, error) {
	j, err := Open(t)
	if err != nil {
		return nil, err
	}
	return j, cmp.Or(ctx.Err(), j.Measure())
}

// OnOwnNodes returns an inner model's report with this job's lists of nodes.
func (j *Job) OnOwnNodes(r method.Report) method.Report {
	r.Added, r.Removed, r.Unseen = j.Report.Added, j.Report.Removed, j.Report.Unseen
	return r
}

// MovedHistory returns the history with a column for each current node, and NaN at added ones. It is nil if there is none.
func (j *Job) MovedHistory() (mat.Matrix, error) {
	if j.History.Rows == 0 {
		return nil, nil
	}
	return j.Alignment.Transfer(j.History.Dense(), math.NaN())
}

// Chose reports what a stage settled on.
func (j *Job) Chose(stage, detail string) {
	j.Report.Choices = append(j.Report.Choices, method.Choice{Stage: stage, Detail: detail})
}

// Warn adds a warning to the report.
func (j *Job) Warn(warning string) { j.Report.Warnings = append(j.Report.Warnings, warning) }

// Degrade returns Mx, where an absent M is the identity.
func Degrade(degradation dense.Matrix, x []float64) []float64 {
	if degradation.Rows == 0 {
		return x
	}
	y := make([]float64, degradation.Rows)
	dense.MulVec(y, degradation, x)
	return y
}

// Optional returns m as gonum's, or a true nil if it is absent.
func Optional(m dense.Matrix) mat.Matrix {
	if m.Rows == 0 {
		return nil
	}
	return m.Dense()
}

// Decline returns the error of a built-in method that does not take a task. It is also a method.ErrInvalidTask, which
// programs have tested for since before there was a method.ErrUnsuited.
func Decline(reason string) error { return unsuitedError(reason) }

type unsuitedError string

func (e unsuitedError) Error() string { return method.ErrUnsuited.Error() + ": " + string(e) }
func (unsuitedError) Unwrap() []error { return []error{method.ErrUnsuited, method.ErrInvalidTask} }
