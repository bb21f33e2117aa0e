package method

import (
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/gsp"
)

// Extra is what else is known of some rows. Nil means nothing. A method that has no use for a field ignores it.
type Extra struct {
	// Changes is the log of the graph's edges during the rows, in the order of their Row.
	Changes []Change
}

// Change gives an edge a new weight from a row on. A weight of zero opens the edge, and one that the graph lacks is
// added. Changes at row 0 amend the graph itself. Of two for one edge and row, the later holds.
type Change struct {
	Row int
	gsp.Edge
}

// Log returns the changes, of which a nil Extra has none.
func (e *Extra) Log() []Change {
	if e == nil {
		return nil
	}
	return e.Changes
}

// WithLog returns a copy with other changes, or nil if that would hold nothing.
func (e *Extra) WithLog(changes []Change) *Extra {
	var changed Extra
	if e != nil {
		changed = *e
	}
	if changed.Changes = changes; changed.empty() {
		return nil
	}
	return &changed
}

func (e *Extra) empty() bool { return len(e.Changes) == 0 }

func (e *Extra) clone() *Extra { return e.WithLog(slices.Clone(e.Log())) }

// selectRows moves each change to the first listed row that it holds for.
func (e *Extra) selectRows(rows []int) *Extra {
	if rows == nil {
		return e
	}
	var kept []Change
	for _, c := range e.Log() {
		if c.Row, _ = slices.BinarySearch(rows, c.Row); c.Row < len(rows) {
			kept = append(kept, c)
		}
	}
	return e.WithLog(kept)
}

// within drops the changes of edges that have an end outside a graph.
func (e *Extra) within(g *gsp.Graph) *Extra {
	return e.WithLog(slices.DeleteFunc(slices.Clone(e.Log()), func(c Change) bool {
		_, from := g.Index(c.Source)
		_, to := g.Index(c.Target)
		return !from || !to
	}))
}

// Validate reports why it cannot describe that many rows on a graph.
func (e *Extra) Validate(rows int, g *gsp.Graph) error {
	for k, c := range e.Log() {
		_, from := g.Index(c.Source)
		_, to := g.Index(c.Target)
		var fault string
		switch {
		case !from || !to:
			fault = "has an end that is not in the graph"
		case c.Source == c.Target:
			fault = "joins a node to itself"
		case !(c.Weight >= 0) || math.IsInf(c.Weight, 0):
			fault = fmt.Sprintf("has the weight %g; it must be finite and not negative", c.Weight)
		case c.Row < 0 || c.Row >= rows:
			fault = fmt.Sprintf("is at row %d of %d", c.Row+1, rows)
		case k > 0 && c.Row < e.Changes[k-1].Row:
			fault = "is at an earlier row than the one before"
		default:
			continue
		}
		return fmt.Errorf("change %d, of the edge from %q to %q, %s", k+1, c.Source, c.Target, fault)
	}
	return nil
}
