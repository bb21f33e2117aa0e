package patch

import (
	"slices"

	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Recall implements method.Recaller.
func (p filler) Recall() method.Recalled {
	parts, columns, width := make([]method.Recalled, len(p.patches)), make([][]int, len(p.patches)), 0
	for k, patch := range p.patches {
		parts[k], columns[k], width = method.Recall(p.models[k]), patch.nodes, max(width, slices.Max(patch.nodes)+1)
	}
	return job.JoinRecalled(parts, columns, width)
}
