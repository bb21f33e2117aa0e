package switching

import (
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Logged returns the changes that a model saw or found, in order, from the base to its last row. It is not ok unless the
// model follows the log of a query. The rows that such a model recalls are on the base, which is its origin's graph.
func Logged(m method.Model) (changes []gsp.Edge, ok bool) {
	f, ok := method.Find[*filler](m)
	if !ok {
		return nil, false
	}
	for _, c := range f.Changes {
		changes = append(changes, c.Edge)
	}
	return changes, true
}
