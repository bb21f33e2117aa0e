// Package filter fits the frequency response of a graph filter, and applies one to signals.
package filter

import (
	"context"

	"github.com/graft-gsp/graft/solver"
)

// Target is the amplitude wanted at each graph frequency.
type Target struct{ Frequencies, Amplitudes []float64 }

// GraphFilter is a family of responses that can be fitted to a target.
//
// Fit changes neither the filter nor the target, may be called concurrently, and gives the same response
// for the same target. It returns an error for a target that fails Validate, the context's error once that
// has ended, and the solver's if that leaves it with no fit. Package filtertest checks all this.
type GraphFilter interface {
	Fit(context.Context, Target, solver.QPSolver) (Response, error)
}

// Response is an immutable function of graph frequency. A fitted one is finite and non-negative at every
// frequency from 0 up, also beyond the target's: it may be used on another graph.
type Response interface {
	At(frequency float64) float64
}

// ResponseFunc makes a Response of a function.
type ResponseFunc func(frequency float64) float64

// At implements Response.
func (f ResponseFunc) At(frequency float64) float64 { return f(frequency) }
