package graphfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/memory"
)

// arc is an edge as a file gives it, with its ends in ascending order.
type arc struct {
	low, high int32
	backward  bool
	weight    float64
}

// arcs collects the edges of any format and makes a simple, undirected graph of them.
type arcs struct {
	*input.File
	list  []arc
	loops int
	// directed says that the file declares its edges to have a direction.
	directed bool
	// parallel says that a repeated edge is another edge, even if it has the same weight.
	parallel bool
}

// add takes an edge whose weight is finite.
func (a *arcs) add(from, to int, weight float64, line int) error {
	switch {
	case from == to:
		a.loops++
		return nil
	case len(a.list) >= a.Options.Limits.Edges:
		return a.TooManyEdges(line)
	case a.Options.Weights == "none":
		weight = 1
	case weight < 0:
		return input.SetWeights.Settles(a.Fail(input.ErrFormat, line, "the weight %g is negative", weight), "none to give every edge weight 1")
	}
	if len(a.list) == cap(a.list) {
		a.list = append(memory.Make[arc](2 * len(a.list))[:0], a.list...) // Doubling leaves less garbage than append does.
	}
	a.list = append(a.list, arc{low: int32(min(from, to)), high: int32(max(from, to)), backward: from > to, weight: weight})
	return nil
}

// warnOfDistances speaks up if weights that are taken as similarities have the name of a distance.
func (a *arcs) warnOfDistances(name string, line int) {
	if a.Options.Weights == "" && lex.DistanceNames.Mentions(name) {
		a.Warn(line, "%s is named like a distance but was read as a weight, where larger means closer; use --%s distance to convert it, or --%[2]s similarity",
			lex.Quote(name), input.SetWeights.Flag)
	}
}

// tally counts the pairs of nodes by how the file joins them.
type tally struct {
	forward, backward, both, unequal, repeated, summed, zero int
	// example is a pair with unequal weights.
	example arc
}

func (a *arcs) build(nodes []string) (*File, error) {
	if len(nodes) == 0 {
		return nil, a.Fail(input.ErrFormat, 0, "the graph has no nodes")
	}
	if a.Options.Weights == "distance" {
		a.convertDistances()
	}
	a.sort(len(nodes))
	var t tally
	links := memory.Make[gsp.Link](len(a.list))[:0]
	for rest := a.list; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].low == rest[0].low && rest[n].high == rest[0].high {
			n++
		}
		if weight := a.merge(rest[:n], &t); weight > 0 {
			links = append(links, gsp.Link{From: int(rest[0].low), To: int(rest[0].high), Weight: weight})
		} else {
			t.zero++
		}
		rest = rest[n:]
	}
	a.list = nil
	a.report(t, nodes)
	if err := a.Stopped(); err != nil {
		return nil, err
	}
	g, err := gsp.NewIndexedGraph(nodes, links)
	if err != nil {
		return nil, a.Fail(input.ErrFormat, 0, "%v", err)
	}
	return &File{Graph: g}, nil
}

// sort brings each pair's arcs together, in linear time but for the arcs of one node.
func (a *arcs) sort(nodes int) {
	ends := make([]int, nodes+1)
	for _, e := range a.list {
		ends[e.low+1]++
	}
	for i := range nodes {
		ends[i+1] += ends[i]
	}
	sorted := memory.Make[arc](len(a.list))
	for _, e := range a.list {
		sorted[ends[e.low]] = e
		ends[e.low]++
	}
	start := 0
	for _, end := range ends[:nodes] {
		slices.SortFunc(sorted[start:end], func(x, y arc) int { return cmp.Or(cmp.Compare(x.high, y.high), cmp.Compare(x.weight, y.weight)) })
		start = end
	}
	a.list = sorted
}

// convertDistances weighs edges as a graph from coordinates does.
func (a *arcs) convertDistances() {
	mean := 0.0
	for _, e := range a.list {
		mean += e.weight / float64(len(a.list))
	}
	for i, e := range a.list {
		a.list[i].weight = max(math.Exp(-e.weight/cmp.Or(mean, 1)), 1e-9)
	}
	a.Note(0, "each distance d became the weight exp(-d/%.6g), which is scaled by their mean", mean)
}

// merge gives the weight of one pair: different weights in one direction add up, and the larger direction counts.
func (a *arcs) merge(pair []arc, t *tally) float64 {
	var sum, last [2]float64
	var seen [2]bool
	for _, e := range pair {
		way := 0
		if e.backward && !a.parallel {
			way = 1
		}
		switch {
		case !seen[way]:
			sum[way] = e.weight
		case e.weight == last[way] && !a.parallel || a.Options.Weights == "none":
			t.repeated++
		default:
			sum[way] += e.weight
			t.summed++
		}
		seen[way], last[way] = true, e.weight
	}
	switch {
	case !seen[1]:
		t.forward++
	case !seen[0]:
		t.backward++
	case math.Abs(sum[0]-sum[1]) <= 1e-6*max(sum[0], sum[1]):
		t.both++
	default:
		t.unequal, t.example = t.unequal+1, pair[0]
	}
	return max(sum[0], sum[1])
}

func (a *arcs) report(t tally, nodes []string) {
	if a.loops > 0 {
		a.Note(0, "dropped %s", lex.Count(a.loops, "self-loop"))
	}
	if t.zero > 0 {
		a.Note(0, "dropped %s of weight 0", lex.Count(t.zero, "edge"))
	}
	if t.repeated > 0 {
		a.Note(0, "dropped %s", lex.Count(t.repeated, "repeated edge"))
	}
	if t.summed > 0 {
		a.Notes = append(a.Notes, input.Note{Path: a.Path, Warning: !a.parallel, Message: "added the weight of " + lex.Count(t.summed, "parallel edge") + " to another between the same nodes"})
	}
	oneWay := t.forward + t.backward
	switch {
	case t.unequal > 0 || oneWay > 0 && (a.directed || t.both > 0):
		example := ""
		if t.unequal > 0 {
			example = fmt.Sprintf(", such as %s and %s", lex.Quote(nodes[t.example.low]), lex.Quote(nodes[t.example.high]))
		}
		a.Warn(0, "the graph is directed (%s joined one way, %d with two different weights%s); each pair got one edge, with the larger weight",
			lex.Count(oneWay, "pair"), t.unequal, example)
	case t.both > 0:
		a.Note(0, "each edge is given in both directions, and was counted once")
	}
}

// entries collects the cells of an adjacency matrix or a Laplacian.
type entries struct {
	arcs
	positive, negative, diagonal int
	// positiveLine and negativeLine are where each sign was first seen.
	positiveLine, negativeLine int
	upper, lower               bool
	largest                    float64
}

// set takes one cell. Zero and NaN mean no edge.
func (m *entries) set(i, j int, value float64, line int) error {
	switch {
	case value == 0 || math.IsNaN(value):
		return nil
	case math.IsInf(value, 0) && m.Options.Weights == "distance":
		return nil
	case math.IsInf(value, 0):
		return m.Fail(input.ErrFormat, line, "the weight in row %d, column %d is not finite", i+1, j+1)
	case i == j:
		m.diagonal++
		return nil
	case value > 0:
		m.positive, m.positiveLine = m.positive+1, cmp.Or(m.positiveLine, line)
	default:
		m.negative, m.negativeLine = m.negative+1, cmp.Or(m.negativeLine, line)
	}
	m.upper, m.lower, m.largest = m.upper || i < j, m.lower || i > j, max(m.largest, value)
	return m.add(i, j, math.Abs(value), line)
}

func (m *entries) build(nodes []string) (*File, error) {
	switch n := len(nodes); {
	case m.negative > 0 && m.Options.Weights != "none" && (m.positive > 0 || m.diagonal == 0):
		line := m.negativeLine
		if m.positive > 0 && m.positive < m.negative {
			line = m.positiveLine
		}
		return nil, input.SetWeights.Settles(m.Fail(input.ErrFormat, line, "with %d negative and %d positive values off the diagonal, this is neither an adjacency matrix nor a Laplacian",
			m.negative, m.positive), "none to give every edge weight 1")
	case m.negative > 0 && m.positive == 0:
		m.Note(0, "the matrix is like a Laplacian, so the weights are minus the values off its diagonal")
	default:
		m.loops = m.diagonal
		if n > 3 && m.positive == n*(n-1) && m.diagonal == 0 && m.largest > 1 && m.Options.Weights == "" {
			m.Warn(0, "the matrix is full, like one of distances, but was read as weights, where larger means closer; use --%s distance to convert it, or --%[1]s similarity",
				input.SetWeights.Flag)
		}
	}
	// One triangle stands for a symmetric matrix.
	m.directed = m.upper && m.lower
	return m.arcs.build(nodes)
}
