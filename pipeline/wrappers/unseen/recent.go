package unseen

import (
	"slices"

	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Recall implements method.Recaller.
func (p filler) Recall() method.Recalled {
	width := slices.Max(p.seen) + 1
	if whole, ok := method.Find[interface{ Nodes() []string }](p.graph); ok {
		width = max(width, len(whole.Nodes()))
	}
	return job.JoinRecalled([]method.Recalled{method.Recall(p.inner)}, [][]int{p.seen}, width)
}
