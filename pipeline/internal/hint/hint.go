// Package hint carries what a blend tells its lead, so that the lead can spare itself work that would not change
// the blend. A hint passes through wrappers, and a lead that ignores it loses only time.
package hint

import "context"

// Lead is what a lead is told. The zero value says nothing.
type Lead struct {
	// Quick asks for little tuning.
	Quick bool
	// Rivals has, for the leading folds, how the other members did at each hidden cell.
	Rivals [][]Rival
}

// Rival is the other members' weighted mean at a hidden cell, and the value there. The value tells whether a
// wrapper has changed the units or the folds since.
type Rival struct{ Estimate, Value float64 }

type key struct{}

// With returns a context that carries the hint, in place of any other.
func With(ctx context.Context, h Lead) context.Context { return context.WithValue(ctx, key{}, h) }

// From returns the hint that a context carries.
func From(ctx context.Context) Lead {
	h, _ := ctx.Value(key{}).(Lead)
	return h
}
