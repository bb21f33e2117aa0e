package pipeline

import (
	"errors"
	"fmt"
	"math"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
)

// Streams keep apart the random choices that are drawn from one seed.
const (
	streamHoldOut = iota + 1
	streamDegrade
)

// Validate reports what makes the task unusable. Pipelines call it themselves.
func (t Task) Validate() error {
	_, err := t.open()
	return err
}

// job is a valid task, with its matrices opened for reading.
type job struct {
	graph, historyGraph                            *gsp.Graph
	current, history, historyObserved, degradation dense.Matrix
	alignment                                      gsp.Alignment
	noiseVariance                                  *float64
	unordered, matrixFree                          bool
	path                                           Path
	seed                                           uint64
}

func (t Task) open() (*job, error) {
	if t.Graph == nil {
		return nil, fmt.Errorf("%w: it has no graph", ErrInvalidTask)
	}
	j := &job{
		graph: t.Graph, historyGraph: t.HistoryGraph,
		current: dense.Of(t.Current), history: dense.Of(t.History),
		historyObserved: dense.Of(t.HistoryObserved), degradation: dense.Of(t.Degradation),
		noiseVariance: t.NoiseVariance, unordered: t.Unordered, path: t.Path, seed: t.Seed,
	}
	if j.historyGraph == nil || j.history.Rows == 0 {
		j.historyGraph = j.graph
	}
	if err := j.check(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalidTask, err)
	}
	if j.alignment = gsp.Align(j.historyGraph, j.graph); len(j.alignment.To) == 0 {
		return nil, fmt.Errorf("%w: one has %q, the other %q", ErrNoCommonNode, j.historyGraph.Node(0), j.graph.Node(0))
	}
	return j, nil
}

func (j *job) check() error {
	sensors, oldSensors := j.graph.Node, j.historyGraph.Node
	columns, oldColumns := j.graph.Len(), j.historyGraph.Len()
	if j.degradation.Rows > 0 {
		if err := checkValues("the degradation matrix", j.degradation, columns, sensors); err != nil {
			return err
		}
		if !gaps.Complete(j.degradation) {
			return errors.New("the degradation matrix holds NaN")
		}
		sensors, oldSensors, columns, oldColumns = nil, nil, j.degradation.Rows, j.degradation.Rows
	}
	switch v := j.noiseVariance; {
	case v != nil && (!(*v >= 0) || math.IsInf(*v, 0)):
		return fmt.Errorf("the noise variance is %g; it must be finite and not negative", *v)
	case j.path < BySize || j.path > MatrixFree:
		return fmt.Errorf("there is no path %d", j.path)
	case j.current.Rows == 0:
		return errors.New("it has no current snapshots")
	case j.historyObserved.Rows > 0 && j.historyObserved.Rows != j.history.Rows:
		return fmt.Errorf("the observed history has %d rows and the history %d", j.historyObserved.Rows, j.history.Rows)
	}
	if err := checkValues("the current data", j.current, columns, sensors); err != nil {
		return err
	}
	if err := checkValues("the history", j.history, j.historyGraph.Len(), j.historyGraph.Node); err != nil {
		return err
	}
	return checkValues("the observed history", j.historyObserved, oldColumns, oldSensors)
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
