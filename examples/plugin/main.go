// Command plugin is graft's whole command line with more in it: the methods "smooth" and "twin", the refiner
// "medians", the ratio estimator "tilt", the filter "hats" and the solver "multipliers". It is a
// module of its own, and uses only graft's public API.
//
//	go run . study paper --trials 20 --method drw --method drw:ratio=tilt,filter=hats,solver=multipliers --out study
package main

import (
	"errors"
	"log"

	"github.com/graft-gsp/graft/cli"
	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
	"github.com/graft-gsp/graft/ratio"
	"github.com/graft-gsp/graft/solver"
)

func main() {
	registry := baseline.NewRegistry()
	if err := register(registry); err != nil {
		log.Fatal(err)
	}
	cli.Main(registry)
}

func register(registry *pipeline.Registry) error {
	return errors.Join(
		registry.AddMethod("smooth", "a smooth Gaussian field", func(s *pipeline.Settings) (pipeline.Method, error) {
			return Smooth{Decay: s.Float("decay", defaultDecay, "how fast power falls with frequency")}, nil
		}),
		registry.AddMethod("twin", "a line on the most similar neighbour", func(*pipeline.Settings) (pipeline.Method, error) {
			return Twin{}, nil
		}),
		registry.AddDecoder(twinKind, decodeTwins),
		registry.AddRefiner("medians", "move the means towards the medians", func(s *pipeline.Settings) pipeline.Refiner {
			return Medians{Share: s.Float("share", 0, "how far; 0 chooses it")}
		}),
		registry.AddRatio("tilt", "exponential tilt towards the current means", func(*pipeline.Settings) ratio.RatioEstimator {
			return Tilt{}
		}),
		registry.AddFilter("hats", "straight lines between evenly spaced knots", func(s *pipeline.Settings) filter.GraphFilter {
			return Hats{Knots: s.Int("knots", defaultKnots, "number of knots")}
		}),
		registry.AddSolver("multipliers", "method of multipliers with Newton steps", func(*pipeline.Settings) solver.QPSolver {
			return Multipliers{}
		}),
	)
}
