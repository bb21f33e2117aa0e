package knn

import (
	"context"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/series"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Method fills from the nearest snapshots, and leaves observed values as they are. Its model holds the latest rows
// that it was fitted on.
type Method struct {
	// Neighbours is the number of snapshots that are averaged. Zero is 10.
	Neighbours int
}

var algorithm = series.Algorithm{Kind: "knn", AnyOrder: true, Complete: func(ctx context.Context, s series.Series) (dense.Matrix, error) {
	return impute(ctx, s.Values, options{Neighbours: s.Neighbours})
}}

// Validate checks the settings.
func (m Method) Validate() error {
	return algorithm.Validate(series.Settings{Neighbours: m.Neighbours})
}

// Suits implements method.Suiter: nodes must be observed directly.
func (Method) Suits(task method.Task) error { return algorithm.Suits(task) }

// Fit implements method.Method.
func (m Method) Fit(ctx context.Context, task method.Task) (method.Model, error) {
	return algorithm.Fit(ctx, task, series.Settings{Neighbours: m.Neighbours})
}

// Decode is the method.Decoder of its models.
func Decode(s method.Section, nodes int) (method.Filler, error) { return algorithm.Decode(s, nodes) }
