package dataset

import (
	"fmt"
	"slices"

	"github.com/graft-gsp/graft/dataset/internal/graphfile"
	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/gsp"
)

// matching pairs a file's IDs with a graph's nodes.
type matching struct {
	// positions holds each ID's node, or -1.
	positions []int
	// strangers are the IDs without a node, absent the nodes without an ID.
	strangers, absent []string
	// loose counts the pairs that are spelled differently, and example shows one.
	loose   int
	example string
}

// match pairs equal IDs, and then those that are equal once folded, where that leaves no choice.
func match(ids []string, g *gsp.Graph) matching {
	m := matching{positions: make([]int, len(ids))}
	taken := make([]bool, g.Len())
	for k, id := range ids {
		if i, ok := g.Index(id); ok {
			m.positions[k], taken[i] = i, true
		} else {
			m.positions[k] = -1
		}
	}
	for _, key := range []func(string) string{lex.Canonical, lex.Fold} {
		if slices.Contains(m.positions, -1) {
			m.matchBy(key, ids, g, taken)
		}
	}
	for k, i := range m.positions {
		if i < 0 {
			m.strangers = append(m.strangers, ids[k])
		}
	}
	for i, isTaken := range taken {
		if !isTaken {
			m.absent = append(m.absent, g.Node(i))
		}
	}
	return m
}

func (m *matching) matchBy(key func(string) string, ids []string, g *gsp.Graph, taken []bool) {
	type group struct{ nodes, ids, node int }
	groups := map[string]group{}
	for i, isTaken := range taken {
		if !isTaken {
			k := key(g.Node(i))
			groups[k] = group{nodes: groups[k].nodes + 1, node: i}
		}
	}
	for k, id := range ids {
		if m.positions[k] < 0 {
			if p, ok := groups[key(id)]; ok {
				p.ids++
				groups[key(id)] = p
			}
		}
	}
	for k, id := range ids {
		if m.positions[k] >= 0 {
			continue
		}
		if p := groups[key(id)]; p.nodes == 1 && p.ids == 1 {
			m.positions[k], taken[p.node] = p.node, true
			if m.loose++; m.loose == 1 {
				m.example = lex.Quote(id) + " and " + lex.Quote(g.Node(p.node))
			}
		}
	}
}

func (m *matching) noteLoose(j *input.Journal, partner string) {
	if m.loose > 0 {
		j.Note(0, "%s matched %s only after trimming, case folding or Unicode normalisation, such as %s", lex.Count(m.loose, "ID"), partner, m.example)
	}
}

// numberHint points out unmatched IDs that are equal as numbers, as a spreadsheet leaves them.
func (m *matching) numberHint() string {
	values := map[float64]string{}
	for _, id := range m.absent {
		if value, ok := lex.PlainNumber(id, '.'); ok {
			values[value] = id
		}
	}
	for _, id := range m.strangers {
		if value, ok := lex.PlainNumber(id, '.'); ok && values[value] != "" {
			return fmt.Sprintf("; IDs are text, so %s is not %s", lex.Quote(id), lex.Quote(values[value]))
		}
	}
	return ""
}

func reportMatch(s *signalFile, graph *graphfile.File, m *matching) error {
	switch {
	case len(m.strangers) == len(s.Nodes):
		return s.Fail(ErrMismatch, 0, "none of its IDs is in %s: it has %s, against %s%s%s", graph.Name, lex.Few(m.strangers), lex.Few(m.absent), m.numberHint(), graph.Advice)
	case len(m.strangers) > 0 && graph.Closed:
		return s.Fail(ErrMismatch, 0, "%s has no node %s%s", graph.Name, lex.List(m.strangers), m.numberHint())
	case len(m.strangers) > 0:
		s.Warn(0, "%s in no edge of %s, kept as isolated: %s%s", lex.Count(len(m.strangers), "node"), graph.Name, lex.List(m.strangers), m.numberHint())
	}
	m.noteLoose(s.Journal, graph.Name)
	if len(m.absent) > 0 {
		s.Journal.Notes = append(s.Journal.Notes, Note{Path: s.Path, Warning: len(m.strangers) > 0,
			Message: fmt.Sprintf("no column for %s of %s, taken as missing: %s", lex.Count(len(m.absent), "node"), graph.Name, lex.List(m.absent))})
	}
	return nil
}

// lendIDs gives a file without IDs those of its partner, if that is safe or asked for. It returns the graph to use.
func lendIDs(s *signalFile, graph *graphfile.File, byPosition bool) (*gsp.Graph, error) {
	g := graph.Graph
	if !s.anonymous && !graph.Anonymous {
		return g, nil
	}
	known := func(id string) bool { _, ok := g.Index(id); return ok }
	lacking := "the signals have"
	if !s.anonymous {
		lacking = graph.Name + " has"
		if lex.All(s.Nodes, known) && (!byPosition || len(s.Nodes) != g.Len()) {
			s.Note(0, "%s no IDs, so its nodes were numbered from %s", lacking, g.Node(0))
			return g, nil
		}
	}
	if rows, columns := s.Values.RawMatrix().Rows, len(s.Nodes); columns != g.Len() {
		e := s.Fail(ErrMismatch, 0, "%s no node IDs, and %s cannot be paired with the %d nodes of %s", lacking, lex.Count(columns, "column"), g.Len(), graph.Name)
		if rows == g.Len() {
			return nil, input.SetLayout.Settles(e, "transposed if each row is a node")
		}
		return nil, e
	}
	for base := 0; base <= 1 && s.anonymous; base++ {
		if ids := lex.NumberedIDs(g.Len(), base); lex.All(ids, known) && graph.StandIn && graph.Anonymous {
			return g, nil
		} else if lex.All(ids, known) {
			s.Note(0, "the signals have no IDs, so their columns were taken as nodes %d to %s", base, ids[len(ids)-1])
			s.Nodes, s.Journal.Notes[len(s.Journal.Notes)-1].Warning = ids, !graph.Anonymous && !byPosition
			return g, nil
		}
	}
	if !byPosition {
		return nil, input.SetByPosition.Settles(s.Fail(ErrAmbiguous, 0, "%s no node IDs to match by", lacking), "if both list the nodes in the same order")
	}
	if s.anonymous {
		s.Nodes = g.Nodes()
		s.Note(0, "the columns were taken as the nodes of %s in order of appearance: %s", graph.Name, lex.Few(s.Nodes))
		return g, nil
	}
	// The graph keeps these IDs, so that a second file of signals is matched by them.
	named, err := gsp.NewIndexedGraph(s.Nodes, g.Links())
	if graph.Coordinates != nil {
		points := make(map[string]Point, len(s.Nodes))
		for i, id := range s.Nodes {
			points[id] = graph.Coordinates[g.Node(i)]
		}
		graph.Coordinates = points
	}
	graph.Graph, graph.Anonymous = named, false
	return named, err
}
