package switching

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/wiener"
)

// ErrNotLooking reports a model that was not fitted to find changes.
var ErrNotLooking = errors.New("the model was not fitted to find changes")

// Finding is a change of the graph that is not in the log.
type Finding struct {
	// Row is the first one after it.
	Row int
	// Moves are the likeliest accounts of it, in falling order of probability. The fill mixes them. What they lack of
	// one is the probability of other moves, and of none.
	Moves []Move
	// Edges are those of the first move.
	Edges []MovedEdge
}

// Move is some edges with their new weights, of which zero is open.
type Move struct {
	Edges       []gsp.Edge
	Probability float64
}

// MovedEdge is an edge with its new weight. Its probability sums those of all the moves that agree on it.
type MovedEdge struct {
	gsp.Edge
	Probability float64
}

// Find returns the changes that a model finds among some rows, and that it fills them by, in the order of their rows.
// The model is that of a Wrapper with Find set, or one that wraps it.
func Find(ctx context.Context, m method.Model, rows method.Rows) ([]Finding, error) {
	f, ok := method.Find[*filler](m)
	if !ok || !f.Find {
		return nil, ErrNotLooking
	}
	values := dense.Of(rows.Values)
	if values.Rows == 0 || values.Cols != f.graph.Len() {
		return nil, fmt.Errorf("%w: they have %d rows and %d columns, where %d columns are expected", wiener.ErrInvalidObservations, values.Rows, values.Cols, f.graph.Len())
	}
	if err := rows.Time.Validate(values.Rows); err != nil {
		return nil, fmt.Errorf("%w: %w", wiener.ErrInvalidObservations, err)
	}
	_, findings, err := f.changes(ctx, rows)
	// The model keeps its last findings.
	findings = slices.Clone(findings)
	for k := range findings {
		found := &findings[k]
		found.Edges, found.Moves = slices.Clone(found.Edges), slices.Clone(found.Moves)
		for at, move := range found.Moves {
			found.Moves[at].Edges = slices.Clone(move.Edges)
		}
	}
	return findings, err
}

// withFindings returns the log with the first move of each finding.
func withFindings(log []method.Change, findings []Finding) []method.Change {
	var found []method.Change
	for _, f := range findings {
		for _, e := range f.Moves[0].Edges {
			found = append(found, method.Change{Row: f.Row, Edge: e})
		}
	}
	return merged(log, found)
}

func sameEnds(a, b gsp.Edge) bool {
	return (a.Source == b.Source && a.Target == b.Target) || (a.Source == b.Target && a.Target == b.Source)
}
