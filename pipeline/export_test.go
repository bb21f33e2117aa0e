package pipeline

import (
	"github.com/graft-gsp/graft/pipeline/refine"
	"github.com/graft-gsp/graft/pipeline/wrappers/patch"
)

// RefinersOf returns the refiners of a method that is a Pipeline.
func RefinersOf(m Method) refine.Chain { return m.(*Pipeline).stages.graph.Refiners }

// InPatches has a Pipeline treat a small graph as it does a large one, with cores of the given size.
func InPatches(m Method, core int) Method {
	p := *m.(*Pipeline)
	p.stages.patches = patch.Sizes{Core: core, Halo: core, Whole: core}
	return &p
}
