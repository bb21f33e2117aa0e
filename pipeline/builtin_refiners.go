package pipeline

import (
	"slices"

	"github.com/graft-gsp/graft/pipeline/refine"
)

// builtInRefiners lists auto's refiners, in its order.
func builtInRefiners() catalogue[Refiner] {
	return catalogue[Refiner]{
		{name: "likelihood", summary: "refit the spectrum to the current values", build: func(s *Settings) Refiner {
			return Likelihood{MaxIterations: s.count("iterations", 0, "the most passes over the values; 0 chooses a limit")}
		}},
		{name: "scales", summary: "let each node vary by its own amount", build: func(s *Settings) Refiner {
			shapes := []string{"auto", "free", "matern"}
			return Scales{Shape: refine.Shape(slices.Index(shapes, s.Choice("shape", "auto", shapes, "the refitted spectrum's shape")))}
		}},
		{name: "covariance", summary: "learn a covariance from both periods, with the graph model as its prior", build: func(s *Settings) Refiner {
			return Covariance{Shrinkage: s.shrinkage()}
		}},
		{name: "weighted", summary: "learn that covariance again from the history that is most like the present", build: func(s *Settings) Refiner {
			return refine.Weighted{Share: s.share("share", 0, "that history's share, below 1; 0 chooses it")}
		}},
		{name: "temporal", summary: "use the past and future of every node", build: func(s *Settings) Refiner {
			return Temporal{Order: s.count("order", 0, "the rows to look back; 0 chooses it"), Shrinkage: s.shrinkage()}
		}},
		{name: "outliers", summary: "keep a spike at one node from spreading to others", build: func(s *Settings) Refiner {
			return Outliers{Limit: s.positive("limit", 0, "the standard deviations beyond which a value is clipped; 0 chooses it")}
		}},
		{name: "correction", summary: "learn the remaining errors from what surrounds each gap", build: func(s *Settings) Refiner {
			return Correction{Trees: s.count("trees", 0, "the most boosted trees; 0 chooses a limit"), Period: s.count("period", 0, "the rows in a cycle; 0 finds it")}
		}},
	}
}

func (s *Settings) shrinkage() refine.Shrinkage {
	return refine.Shrinkage{
		PriorSnapshots: s.positive("prior", 0, "the snapshots that the graph model counts as; 0 chooses it"),
		Taper:          s.Float("taper", 0, "how strongly weak links are removed; 0 chooses it, and -1 is none"),
		Decorrelation:  s.Float("decorrelation", 0, "the share of all covariance between nodes that is dropped; 0 chooses it, and -1 is none"),
		HistoryWeight:  s.positive("history", 0, "the weight of a historical snapshot against a current one; 0 chooses it"),
	}
}
