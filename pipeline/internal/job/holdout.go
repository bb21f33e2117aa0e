package job

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/method"
)

// HoldOut draws folds of the current values, in the pattern of their gaps. A node whose whole record a fold
// would hide stands for the nodes without any; if there are none, it stays in view.
func (j *Job) HoldOut(folds int) [][]crossval.Cell {
	drawn := j.drawFolds(folds)
	if j.Degradation.Rows > 0 || j.History.Rows == 0 || len(j.Means.Unseen()) > 0 {
		return drawn
	}
	past := j.Past.Move(j.Alignment.From, j.Alignment.To, j.Graph.Len())
	for k, cells := range drawn {
		left := floats.AddTo(make([]float64, len(past.Count)), past.Count, j.Now.Count)
		for _, c := range cells {
			left[c.Column]--
		}
		drawn[k] = slices.DeleteFunc(cells, func(c crossval.Cell) bool { return left[c.Column] == 0 })
	}
	return slices.DeleteFunc(drawn, func(cells []crossval.Cell) bool { return len(cells) == 0 })
}

// drawFolds gives the same folds with and without a screen, less the suspect readings, so that a few of those do not
// move every choice by the luck of another draw.
func (j *Job) drawFolds(folds int) [][]crossval.Cell {
	suspects := j.Task.Extra.OrZero().Suspects
	// Rows that SpaceEvenly has moved no longer match them.
	if rows, columns := suspects.Dims(); rows != j.Current.Rows || columns != j.Current.Cols {
		return crossval.HoldOut(j.Current.Dense(), folds, j.Task.Seed)
	}
	read := j.Current.Clone()
	for _, c := range suspects.Suspects() {
		if j.Now.Count[c.Column] > 0 { // a node that has no other reading is out
			read.Set(c.Row, c.Column, 0)
		}
	}
	drawn := crossval.HoldOut(read.Dense(), folds, j.Task.Seed)
	for k, cells := range drawn {
		drawn[k] = slices.DeleteFunc(cells, func(c crossval.Cell) bool { return math.IsNaN(j.Current.At(c.Row, c.Column)) })
	}
	return slices.DeleteFunc(drawn, func(cells []crossval.Cell) bool { return len(cells) == 0 })
}

// Hide returns a copy of the values with gaps at the cells.
func Hide(values dense.Matrix, cells []crossval.Cell) dense.Matrix {
	values = values.Clone()
	for _, c := range cells {
		values.Set(c.Row, c.Column, math.NaN())
	}
	return values
}

// FitAndFill fits a method to a task, some of whose values are usually hidden, and asks it for the task's own rows.
func FitAndFill(ctx context.Context, m method.Method, task method.Task, std bool) (method.Answer, error) {
	t, err := method.Tune(ctx, m, task, nil)
	if err != nil {
		return method.Answer{}, err
	}
	return Ask(ctx, t.Model, method.Query{Rows: task.Rows(), Std: std})
}

// Ask is method.Fill for nodes that are observed directly, so that the answer must have the query's columns.
func Ask(ctx context.Context, m method.Model, q method.Query) (method.Answer, error) {
	a, err := method.Fill(ctx, m, q)
	if values := dense.Of(q.Values); err == nil && dense.Of(a.Mean).Cols != values.Cols {
		return method.Answer{}, a.Check(values.Rows, values.Cols)
	}
	return a, err
}

// FillWithDeviations gives deviations to a filler that has none. A node's is its error on values that are held out of
// the rows, drawn towards the usual share of its scale.
func FillWithDeviations(ctx context.Context, f method.Filler, rows method.Rows, scale []float64, seed uint64) (method.Answer, error) {
	values, asked := dense.Of(rows.Values), []method.Rows{rows}
	var hidden []crossval.Cell
	if folds := crossval.HoldOut(rows.Values, 1, seed); len(folds) > 0 {
		hidden, rows.Values = folds[0], Hide(values, folds[0]).Dense()
		asked = append(asked, rows)
	}
	answers := make([]method.Answer, len(asked))
	err := dense.Parallel(ctx, len(asked), 1e3*float64(values.Rows*values.Cols), func(k int) (err error) {
		answers[k], err = f.Fill(ctx, method.Query{Rows: asked[k]})
		return err
	})
	if err != nil {
		return method.Answer{}, err
	}
	misses, err := crossval.Residuals(answers[len(answers)-1].Mean, values.Dense(), nil, hidden)
	if err != nil {
		return method.Answer{}, err
	}
	deviation, std := nodeErrors(scale, hidden, misses), dense.New(values.Rows, values.Cols)
	for r := range values.Rows {
		for i, v := range values.Row(r) {
			if math.IsNaN(v) {
				std.Set(r, i, deviation[i])
			}
		}
	}
	answers[0].Std = std.Dense()
	return answers[0], nil
}

func nodeErrors(scale []float64, cells []crossval.Cell, misses []float64) []float64 {
	const pseudoCount = 20 // a variance from fewer values is off by over 30%
	squares, counts := make([]float64, len(scale)), make([]float64, len(scale))
	for k, c := range cells {
		z := misses[k] / scale[c.Column]
		squares[c.Column] += z * z
		counts[c.Column]++
	}
	usual := (1 + floats.Sum(squares)) / (1 + floats.Sum(counts))
	for i, d := range scale {
		squares[i] = d * math.Sqrt((squares[i]+pseudoCount*usual)/(counts[i]+pseudoCount))
	}
	return squares
}
