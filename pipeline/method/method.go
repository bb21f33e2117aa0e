// Package method is the contract between graft and any way of recovering signals: what a method is told,
// and what it returns. Built-in methods are written against it too. Package methodtest checks a method against it.
//
// A [Method] and a [Model] are all that is required. Every other interface is an ability, which callers reach through
// a function that works for any method or model:
//
//	a model that is told its rows' times     Filler     Fill
//	a model that can be saved                Storable   model.Save
//	a model that keeps its latest rows       Recaller   Recall
//	a method that declines some tasks        Suiter     Suits
//	a method that tunes once, then repeats   Tuner      Tune
//	a method around any other                Wrapper    Wrap
//
// In every matrix a row is a snapshot, a column is a node in its graph's order, and NaN is missing.
package method

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/wiener"
)

// Method is a way to recover signals: a built Pipeline, a baseline, or your own. It is safe for concurrent use.
type Method interface {
	Fit(context.Context, Task) (Model, error)
}

// Model is a fitted method. It is immutable and safe for concurrent use.
type Model interface {
	// Recover estimates the noise-free signal at every node, observed or not, in a new matrix.
	// The observations have the columns of the task's Current.
	Recover(ctx context.Context, observations mat.Matrix) (*mat.Dense, error)
	// Report tells what the fit did.
	Report() Report
}

// UncertainModel is a model that also knows how wrong it may be.
type UncertainModel interface {
	Model
	// Posterior returns Recover's estimate and the standard deviation of its error.
	Posterior(ctx context.Context, observations mat.Matrix) (wiener.Posterior, error)
}

// TimedModel is a model that can be told when the snapshots that it recovers were taken.
type TimedModel interface {
	Model
	// At returns the model for rows taken at those times. It is an UncertainModel if the receiver is one.
	At(*gsp.TimeAxis) (Model, error)
}
