// Package baseline holds the simple rivals that any method should beat.
package baseline

import (
	"errors"

	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/blend"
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
		addRivals(r),
	)
	if err != nil {
		panic(err) // the built-in names are constants, and a test builds them
	}
	return r
}

// addRivals adds the methods whose names earlier programs may have given to their own.
func addRivals(r *pipeline.Registry) error {
	add := func(name, summary string, build func(*pipeline.Settings) (pipeline.Method, error)) error {
		return errors.Join(r.AddMethod(name, summary, build), r.Yield(name))
	}
	period := func(s *pipeline.Settings) int { return s.Int("period", 0, "the steps in a cycle; 0 finds it") }
	passes := func(s *pipeline.Settings) int { return s.Int("passes", 0, "the iterations; 0 chooses them") }
	return errors.Join(
		add("linear", "a straight line in time across each gap", func(*pipeline.Settings) (pipeline.Method, error) { return Linear{}, nil }),
		add("seasonal", "each node's mean cycle, plus a straight line through the rest", func(s *pipeline.Settings) (pipeline.Method, error) {
			m := Seasonal{period(s)}
			return m, m.method().Validate()
		}),
		add("knn", "the mean of the most similar snapshots", func(s *pipeline.Settings) (pipeline.Method, error) {
			m := KNN{s.Int("neighbours", 10, "the snapshots that are averaged")}
			return m, m.method().Validate()
		}),
		add("kriging", "simple kriging by distance along the graph", func(*pipeline.Settings) (pipeline.Method, error) { return Kriging{}, nil }),
		add("lowrank", "low-rank completion over cycle, phase and node", func(s *pipeline.Settings) (pipeline.Method, error) {
			m := LowRank{period(s), passes(s)}
			return m, m.method().Validate()
		}),
		add("joint", "the Wiener filter in time and over nodes", func(s *pipeline.Settings) (pipeline.Method, error) {
			m := Joint{period(s), passes(s)}
			return m, m.method().Validate()
		}),
		add("blend", "any methods, weighted on held-out values", func(s *pipeline.Settings) (pipeline.Method, error) {
			b := blend.Blend{Settings: s.Blend()}
			b.NoCorrection = !s.Bool("correction", true, "learn the errors that remain")
			b.Members = s.Members("members", "kriging+knn", "methods joined by +, each with at most one setting")
			return b, b.Validate()
		}),
	)
}
