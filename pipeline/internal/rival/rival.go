// Package rival tells the lead of a blend how the other members did on the folds, so that it can spare itself
// work that would not change the blend. A lead that does not ask loses only time.
package rival

import "context"

// Misses has, for the leading folds, the error of the other members' weighted mean at each hidden cell, in the
// order of the fold's cells and in the units that the lead sees.
type Misses [][]float64

type key struct{}

// With returns a context that carries the misses.
func With(ctx context.Context, m Misses) context.Context { return context.WithValue(ctx, key{}, m) }

// From returns the misses that a context carries, if any.
func From(ctx context.Context) Misses {
	m, _ := ctx.Value(key{}).(Misses)
	return m
}
