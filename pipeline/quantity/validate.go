package quantity

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/quantity/internal/circle"
	"github.com/graft-gsp/graft/pipeline/quantity/internal/meter"
)

const (
	// Each fold costs a fit, so folds are added only until this many values are scored.
	enoughValues = 200
	mostFolds    = 3
	// fewestValues are needed to say anything.
	fewestValues = 10
)

// validate reports the RMSE on held-out values, and returns the factor with which 90% intervals hold 90% of them.
// Either is zero where too few values can be held out.
func (w wrapped) validate(ctx context.Context, task method.Task, report *method.Report) (calibration float64, err error) {
	var squares, count float64
	var acrossResets []float64
	var scores []float64
	inHistory := readInHistory(task)
	for _, cells := range crossval.HoldOut(task.Current, mostFolds, task.Seed) {
		if count >= enoughValues {
			break
		}
		fold, shown := task, job.Hide(dense.Of(task.Current), cells)
		fold.Current = shown.Dense()
		p, err := job.FitAndFill(ctx, w, fold, true)
		if err != nil { // what is left may be too little for a method that copes with the whole
			continue
		}
		for _, c := range cells {
			miss := p.Mean.At(c.Row, c.Column) - task.Current.At(c.Row, c.Column)
			if before, after := around(shown, c); w.kind == Counter && meter.Resets(before, after) {
				acrossResets = append(acrossResets, miss) // these can be a whole reading, and would swamp the rest
				continue
			} else if w.kind == Counter && !inHistory[c.Column] && math.IsNaN(before) && math.IsNaN(after) {
				continue // there is no reading to count from
			}
			if w.kind == Angle {
				miss = math.Remainder(miss, circle.Turn)
			}
			squares, count = squares+miss*miss, count+1
			if std := p.Std.At(c.Row, c.Column); std > 0 {
				scores = append(scores, math.Abs(miss)/std)
			}
		}
	}
	if report.ExpectedError = 0; count >= fewestValues {
		report.ExpectedError = math.Sqrt(squares / count)
	}
	if n := float64(len(acrossResets)); n > 0 {
		report.Warnings = append(report.Warnings, fmt.Sprintf(
			"the expected error leaves out gaps in which a meter starts again; held-out values in those were off by about %.2g",
			floats.Norm(acrossResets, 2)/math.Sqrt(n)))
	}
	if len(scores) >= fewestValues {
		calibration = crossval.Calibration(scores, 0) // the deviations of rates and sines are no guide to these
	}
	return calibration, ctx.Err()
}

// readInHistory reports for each node whether the history has a value of it.
func readInHistory(task method.Task) []bool {
	history, read := dense.Of(task.History), make([]bool, task.Graph.Len())
	for i := range read {
		column, shared := cmp.Or(task.HistoryGraph, task.Graph).Index(task.Graph.Node(i))
		for t := 0; shared && !read[i] && t < history.Rows; t++ {
			read[i] = !math.IsNaN(history.At(t, column))
		}
	}
	return read
}

// around returns a node's nearest readings on both sides of a cell, or NaN.
func around(shown dense.Matrix, c crossval.Cell) (before, after float64) {
	nearest := func(direction int) float64 {
		for t := c.Row; t >= 0 && t < shown.Rows; t += direction {
			if v := shown.At(t, c.Column); !math.IsNaN(v) {
				return v
			}
		}
		return math.NaN()
	}
	return nearest(-1), nearest(1)
}
