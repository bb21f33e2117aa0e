// Package filter fits the frequency response of a graph filter, and applies one to signals.
package filter

import (
	"context"

	"github.com/graft-gsp/graft/solver"
)

// Target is the amplitude wanted at each graph frequency.
type Target struct{ Frequencies, Amplitudes []float64 }

// GraphFilter is a family of responses that can be fitted to a target.
type GraphFilter interface {
	Fit(context.Context, Target, solver.QPSolver) (Response, error)
}

// Response is an immutable function of graph frequency.
type Response interface {
	At(frequency float64) float64
}

// ResponseFunc makes a Response of a function.
type ResponseFunc func(frequency float64) float64

// At implements Response.
func (f ResponseFunc) At(frequency float64) float64 { return f(frequency) }
