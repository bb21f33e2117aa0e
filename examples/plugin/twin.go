package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// Twin is a method that fills each node by a straight line on the neighbour that it follows most closely.
type Twin struct{}

// Suits implements method.Suiter: behind a degradation matrix, a column is not a node.
func (Twin) Suits(task method.Task) error {
	if task.Degradation != nil {
		return fmt.Errorf("%w: twin needs nodes that are observed directly", method.ErrUnsuited)
	}
	return nil
}

// Fit implements method.Method.
func (t Twin) Fit(ctx context.Context, task method.Task) (method.Model, error) {
	if err := cmp.Or(task.Validate(), t.Suits(task), ctx.Err()); err != nil {
		return nil, err
	}
	rows := allRows(task)
	mean, _ := moments(rows)
	if slices.ContainsFunc(mean, math.IsNaN) {
		return nil, fmt.Errorf("%w: no value was observed", method.ErrInvalidTask)
	}
	lines := make(twins, task.Graph.Len())
	for i := range lines {
		lines[i] = line{Twin: i, Mean: mean[i]}
		closest := 0.0
		for k := range task.Graph.Neighbours(i) {
			if slope, fit := regress(rows, i, k); fit > closest {
				lines[i].Twin, lines[i].Slope, closest = k, slope, fit
			}
		}
	}
	return model.New(task, lines, method.Report{}), nil
}

// twins is the model: a line for each node. model.New checks its queries and adds the rest.
type twins []line

type line struct {
	Twin        int
	Mean, Slope float64
}

// Fill implements method.Filler.
func (lines twins) Fill(_ context.Context, q method.Query) (method.Answer, error) {
	var filled mat.Dense
	filled.Apply(func(r, i int, v float64) float64 {
		l := lines[i]
		if twin := q.Values.At(r, l.Twin); math.IsNaN(v) && !math.IsNaN(twin) {
			return l.Mean + l.Slope*(twin-lines[l.Twin].Mean)
		} else if math.IsNaN(v) {
			return l.Mean
		}
		return v
	}, q.Values)
	return method.Answer{Mean: &filled}, nil
}

const twinKind = "example/twin"

// Store implements method.Storable.
func (lines twins) Store() (method.Section, error) { return method.NewSection(twinKind, lines) }

func decodeTwins(s method.Section, nodes int) (method.Filler, error) {
	var lines twins
	if err := json.Unmarshal(s.Body, &lines); err != nil {
		return nil, err
	}
	if len(lines) != nodes || slices.ContainsFunc(lines, func(l line) bool { return l.Twin < 0 || l.Twin >= nodes }) {
		return nil, errors.New("its lines do not fit the nodes")
	}
	return lines, nil
}

// allRows returns the history, on the current nodes, above the current rows.
func allRows(task method.Task) mat.Matrix {
	if task.History == nil {
		return task.Current
	}
	history, err := gsp.Align(cmp.Or(task.HistoryGraph, task.Graph), task.Graph).Transfer(task.History, math.NaN())
	if err != nil {
		return task.Current
	}
	var all mat.Dense
	all.Stack(history, task.Current)
	return &all
}

// regress returns the slope of node i on node k, and the share of its variance that this explains.
func regress(rows mat.Matrix, i, k int) (slope, fit float64) {
	var x, y []float64
	for r, v := range mat.Col(nil, i, rows) {
		if twin := rows.At(r, k); !math.IsNaN(v + twin) {
			x, y = append(x, twin), append(y, v)
		}
	}
	if len(x) < 3 { // any two points lie on a line
		return 0, 0
	}
	_, slope = stat.LinearRegression(x, y, nil, false)
	return slope, math.Pow(stat.Correlation(x, y, nil), 2)
}
