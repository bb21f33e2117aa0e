package method

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/wiener"
)

// Task is all that a method may know. Fitting leaves it unchanged, and the model keeps none of its matrices.
type Task struct {
	// Graph is the network as it is now, and Current what was observed on it.
	Graph   *gsp.Graph
	Current mat.Matrix
	// History holds earlier signals on HistoryGraph, which defaults to Graph. It may be nil.
	HistoryGraph *gsp.Graph
	History      mat.Matrix
	// HistoryObserved optionally holds the history as the present sensors saw it, row for row: with
	// History's columns, or Current's if there is a Degradation. Without it, that view is simulated.
	HistoryObserved mat.Matrix
	// HistoryWeights optionally says how much each row of History resembles the present, in one column with a mean of
	// one. A pipeline gives the members of its blend those of its ratio estimator. A method may ignore them.
	HistoryWeights mat.Matrix
	// Degradation is M in y = Mx + noise, with a row for each column of Current. Nil means that nodes are observed directly.
	Degradation mat.Matrix
	// NoiseVariance is estimated when nil.
	NoiseVariance *float64
	// Unordered says that rows are not consecutive in time.
	Unordered bool
	// Time and HistoryTime say when the rows of Current and History were taken. Nil means evenly spaced rows.
	Time, HistoryTime *gsp.TimeAxis
	// Extra and HistoryExtra are what else is known of those rows, such as the changes that Graph and HistoryGraph
	// go through during them.
	Extra, HistoryExtra *Extra
	// Path forces the dense or the matrix-free path on methods that leave it open.
	Path Path
	// Seed fixes every random choice.
	Seed uint64
	// Levels says that the values are known to be plain levels, so that no method takes them for counters.
	Levels bool
	// Forecast, if set, is what a transport expects of a current snapshot. A wrapper that transforms the values drops it.
	Forecast *Forecast
}

// Forecast is the distribution of a snapshot that a history implies, once it has been carried to the current graph.
type Forecast struct {
	// Graph has the nodes of Prior, among which are those of the task.
	Graph         *gsp.Graph
	Prior         wiener.Gaussian
	NoiseVariance float64
}

// Path says whether the graph is decomposed.
type Path int

const (
	// BySize takes the dense path for graphs of up to 2,000 nodes, and the matrix-free one above.
	BySize Path = iota
	// Dense works with the Laplacian's eigenvectors, in N³ time and N² memory.
	Dense
	// MatrixFree works with sparse products alone, in time and memory linear in the edges.
	MatrixFree
)

// Clone returns a task with copies of all that can be written to. Graphs are immutable, and are shared.
func (t Task) Clone() Task {
	for _, m := range []*mat.Matrix{&t.Current, &t.History, &t.HistoryObserved, &t.HistoryWeights, &t.Degradation} {
		if values := dense.Of(*m); values.Rows > 0 {
			*m = values.Clone().Dense()
		}
	}
	for _, axis := range []**gsp.TimeAxis{&t.Time, &t.HistoryTime} {
		if *axis != nil {
			*axis = new(**axis)
			(*axis).Positions = slices.Clone((*axis).Positions)
		}
	}
	t.Extra, t.HistoryExtra = t.Extra.clone(), t.HistoryExtra.clone()
	if t.NoiseVariance != nil {
		t.NoiseVariance = new(*t.NoiseVariance)
	}
	return t
}

// Validate reports what makes the task unusable. Built-in methods call it themselves.
func (t Task) Validate() error {
	if t.Graph == nil {
		return fmt.Errorf("%w: it has no graph", ErrInvalidTask)
	}
	if t.HistoryGraph == nil || dense.Of(t.History).Rows == 0 {
		t.HistoryGraph = t.Graph
	}
	if err := t.check(); err != nil {
		return fmt.Errorf("%w: %w", ErrInvalidTask, err)
	}
	for i := range t.HistoryGraph.Len() {
		if _, shared := t.Graph.Index(t.HistoryGraph.Node(i)); shared {
			return nil
		}
	}
	return fmt.Errorf("%w: one has %q, the other %q", ErrNoCommonNode, t.HistoryGraph.Node(0), t.Graph.Node(0))
}

func (t Task) check() error {
	current, history, historyObserved := dense.Of(t.Current), dense.Of(t.History), dense.Of(t.HistoryObserved)
	sensors, oldSensors := t.Graph.Node, t.HistoryGraph.Node
	columns, oldColumns := t.Graph.Len(), t.HistoryGraph.Len()
	if degradation := dense.Of(t.Degradation); degradation.Rows > 0 {
		if err := checkValues("the degradation matrix", degradation, columns, sensors); err != nil {
			return err
		}
		if !gaps.Complete(degradation) {
			return errors.New("the degradation matrix holds NaN")
		}
		sensors, oldSensors, columns, oldColumns = nil, nil, degradation.Rows, degradation.Rows
	}
	switch v := t.NoiseVariance; {
	case v != nil && (!(*v >= 0) || math.IsInf(*v, 0)):
		return fmt.Errorf("the noise variance is %g; it must be finite and not negative", *v)
	case t.Path < BySize || t.Path > MatrixFree:
		return fmt.Errorf("there is no path %d", t.Path)
	case current.Rows == 0:
		return errors.New("it has no current snapshots")
	case historyObserved.Rows > 0 && historyObserved.Rows != history.Rows:
		return fmt.Errorf("the observed history has %d rows and the history %d", historyObserved.Rows, history.Rows)
	}
	if err := checkWeights(dense.Of(t.HistoryWeights), history.Rows); err != nil {
		return err
	}
	if err := t.Time.Validate(current.Rows); err != nil {
		return fmt.Errorf("the current data: %w", err)
	}
	if err := t.HistoryTime.Validate(history.Rows); err != nil && history.Rows > 0 {
		return fmt.Errorf("the history: %w", err)
	}
	if err := t.Extra.Validate(current.Rows, t.Graph); err != nil {
		return fmt.Errorf("the current data: %w", err)
	}
	if err := t.HistoryExtra.Validate(history.Rows, t.HistoryGraph); err != nil && history.Rows > 0 {
		return fmt.Errorf("the history: %w", err)
	}
	if err := checkValues("the current data", current, columns, sensors); err != nil {
		return err
	}
	if err := checkValues("the history", history, t.HistoryGraph.Len(), t.HistoryGraph.Node); err != nil {
		return err
	}
	return checkValues("the observed history", historyObserved, oldColumns, oldSensors)
}

// checkWeights accepts absent ones, and any where there is no history.
func checkWeights(weights dense.Matrix, rows int) error {
	if weights.Rows > 0 && rows > 0 && (weights.Rows != rows || weights.Cols != 1) {
		return fmt.Errorf("the history has %d rows, and its weights %d rows and %d columns", rows, weights.Rows, weights.Cols)
	}
	for r := range weights.Rows {
		if w := weights.At(r, 0); !(w >= 0) || math.IsInf(w, 0) {
			return fmt.Errorf("the weight of historical row %d is %g; it must be finite and not negative", r+1, w)
		}
	}
	return nil
}

// checkValues accepts an absent matrix. node names a column, and is nil where columns are not nodes.
func checkValues(what string, values dense.Matrix, columns int, node func(int) string) error {
	if values.Rows > 0 && values.Cols != columns {
		return fmt.Errorf("%s has %d columns where %d are expected", what, values.Cols, columns)
	}
	row, column, found := gaps.FindInfinite(values)
	switch {
	case !found:
		return nil
	case node == nil:
		return fmt.Errorf("%s is infinite in row %d, column %d", what, row+1, column+1)
	}
	return fmt.Errorf("%s is infinite in row %d at node %q", what, row+1, node(column))
}
