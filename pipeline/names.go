package pipeline

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/refine"
)

// stageName is the name under which a spec asked for a stage.
type stageName struct {
	kind Kind
	name string
}

// stageNames lists the spec's stages that were added to the registry. The built-in ones describe themselves.
func (s *Settings) stageNames() (names []stageName) {
	for _, kind := range []Kind{KindTransport, KindRatio, KindSpectrum, KindFilter, KindSolver, KindRefiner} {
		if name, given := s.spec.lookUp(s.prefix + string(kind)); given && (kind == KindRefiner || !NewRegistry().hasStage(kind, name)) {
			names = append(names, stageName{kind, name})
		}
	}
	return names
}

func (r *Registry) hasStage(kind Kind, name string) bool {
	return slices.Contains(map[Kind][]string{
		KindTransport: r.transports.names(), KindRatio: r.ratios.names(), KindSpectrum: r.estimators.names(),
		KindFilter: r.filters.names(), KindSolver: r.solvers.names(),
	}[kind], name)
}

// named returns a report whose choices call the stages that ran by those names.
func (s stages) named(r Report) Report {
	find := func(stage string) int {
		return slices.IndexFunc(r.Choices, func(c Choice) bool { return c.Stage == stage })
	}
	// A stage that does not describe itself is reported by its type.
	types := []string{fmt.Sprintf("%T", s.graph.Transfer.Ratio), fmt.Sprintf("%T", s.graph.Transfer.Filter)}
	for _, n := range s.names {
		k, filter := find(string(n.kind)), find(string(KindFilter))
		switch {
		case n.kind == KindRefiner:
			own := refine.Name(s.graph.Refiners[len(s.graph.Refiners)-1])
			for k, c := range slices.Backward(r.Choices) {
				if c.Stage == own {
					r.Choices[k].Stage = n.name
					break
				}
			}
		case k >= 0 && slices.Contains(types, r.Choices[k].Detail):
			r.Choices[k].Detail = n.name
		case k >= 0 && !strings.Contains(strings.ToLower(r.Choices[k].Detail), strings.ToLower(n.name)):
			r.Choices[k].Detail = n.name + ": " + r.Choices[k].Detail
		case k < 0 && filter >= 0 && n.kind != KindTransport: // it ran with the filter, and has nothing to say
			r.Choices = slices.Insert(r.Choices, filter, method.Choice{Stage: string(n.kind), Detail: n.name})
		}
	}
	return r
}
