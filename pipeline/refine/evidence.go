package refine

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Evidence is the data that a refiner learns from, as recorded: no mean has been removed.
type Evidence struct {
	Graph *gsp.Graph
	// History has a column for each node of Graph, with NaN at added nodes. It is nil if there is none.
	History mat.Matrix
	// Weights says how much each row of History resembles the present, with a mean of one. It is nil if all weigh alike.
	Weights mat.Vector
	// The remaining fields are the task's, though some of Current may be held out.
	Current, Degradation mat.Matrix
	NoiseVariance        *float64
	Unordered            bool
	Seed                 uint64
	// MatrixFree says that nothing of size N² may be formed.
	MatrixFree bool
}

// Admits reports whether a refiner has anything to do: the error tells of a draft that does not fit the evidence,
// and false alone of an unmet need. A Refine method that may be called on its own starts with it.
func (e Evidence) Admits(r Refiner, d Draft) (bool, error) {
	err := e.check(d)
	return err == nil && unmetNeed(r, e) == "", err
}

// check refuses a draft whose means or scales are not one for each node.
func (e Evidence) check(d Draft) error {
	if e.Graph == nil || dense.IsNil(e.Current) {
		return fmt.Errorf("%w: the evidence has no graph or no current values", method.ErrInvalidTask)
	}
	if n := e.Graph.Len(); len(d.Mean) != n || (d.Scale != nil && len(d.Scale) != n) {
		return fmt.Errorf("%w: a draft does not fit the graph's %d nodes", method.ErrInvalidPipeline, n)
	}
	return nil
}

// Centred returns a copy of the current values less what the nodes' means contribute, with its gaps kept.
func (e Evidence) Centred(mean []float64) *mat.Dense {
	current := dense.Of(e.Current)
	out := dense.New(current.Rows, current.Cols)
	gaps.Centre(out, current, job.Degrade(dense.Of(e.Degradation), mean), math.NaN())
	return out.Dense()
}

// LogVariances estimates the logarithm of each node's variance from both periods, for nodes that are observed
// directly. Nodes without values take theirs from their neighbours. It is nil if no node varies.
func (e Evidence) LogVariances() []float64 {
	past := nodestats.None(e.Graph.Len())
	if e.History != nil {
		past = nodestats.Measure(dense.Of(e.History))
	}
	return nodestats.LogVariances(e.Graph, past, nodestats.Measure(dense.Of(e.Current)))
}

func tabulate(f func(float64) float64, at []float64) []float64 {
	values := make([]float64, len(at))
	for k, x := range at {
		values[k] = f(x)
	}
	return values
}
