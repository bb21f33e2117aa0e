// Package baseline holds the simple rivals that any method should beat.
package baseline

import (
	"errors"

	"github.com/graft-gsp/graft/pipeline"
)

// NewRegistry returns a registry of everything built in: the pipelines, their stages, and the baselines.
func NewRegistry() *pipeline.Registry {
	r := pipeline.NewRegistry()
	err := errors.Join(
		r.AddMethod("mean", "each node's mean over both periods", func(*pipeline.Settings) (pipeline.Method, error) {
			return Mean{}, nil
		}),
		r.AddMethod("tikhonov", "the smoothest signal near the observations", func(s *pipeline.Settings) (pipeline.Method, error) {
			t := Tikhonov{Strength: s.Float("strength", 0, "the weight of smoothness; 0 chooses it on held-out values")}
			return t, t.validate()
		}),
	)
	if err != nil {
		panic(err) // the built-in names are constants, and a test builds them
	}
	return r
}
