// Package gsp is graph signal processing on weighted, undirected graphs: the Laplacian, its spectrum,
// the graph Fourier transform, and the alignment of two node sets.
//
// In a matrix of signals a row is a snapshot, a column is a node in the graph's order, and NaN is missing.
package gsp

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/memory"
	"github.com/graft-gsp/graft/internal/names"
)

var (
	// ErrInvalidGraph reports nodes or edges that do not make a weighted, undirected, simple graph.
	ErrInvalidGraph = errors.New("invalid graph")
	// ErrSize reports signals whose size does not match their graph.
	ErrSize = errors.New("mismatched sizes")
	// ErrIncomplete reports a missing or infinite value where whole signals are needed.
	ErrIncomplete = errors.New("signals must be finite and without gaps")
	// ErrTooLarge reports a computation that would not fit in memory. The message has the size that it would need.
	ErrTooLarge = errors.New("too large")
	// ErrInvalidPower reports a power spectral density that is negative or not finite.
	ErrInvalidPower = errors.New("power must be finite and not negative")
)

// Edge joins two nodes, named by ID.
type Edge struct {
	Source, Target string
	Weight         float64
}

// Link joins two nodes, named by position.
type Link struct {
	From, To int
	Weight   float64
}

// Graph is an immutable, sparse, undirected graph with positive weights. It is safe for concurrent use.
type Graph struct {
	nodes []string
	index names.List
	// Compressed rows: node i's neighbours are targets[offsets[i]:offsets[i+1]], ascending.
	offsets []int
	targets []int32
	weights []float64
	degrees []float64
	kind    LaplacianKind
	cache   *cache
}

// NewGraph returns the graph on nodes, followed by any other IDs in edges in order of appearance.
// Give each edge once, in either direction. An edge of weight zero is left out.
func NewGraph(nodes []string, edges []Edge) (*Graph, error) {
	index, err := indexOf(nodes)
	if err != nil {
		return nil, err
	}
	links := make([]Link, len(edges))
	for k, e := range edges {
		links[k].From, _ = index.Add(e.Source)
		links[k].To, _ = index.Add(e.Target)
		links[k].Weight = e.Weight
	}
	return build(index, links)
}

// NewIndexedGraph is NewGraph for edges whose ends are positions in nodes.
func NewIndexedGraph(nodes []string, links []Link) (*Graph, error) {
	index, err := indexOf(nodes)
	if err != nil {
		return nil, err
	}
	return build(index, links)
}

func indexOf(nodes []string) (*names.List, error) {
	index := new(names.List)
	index.Grow(len(nodes))
	for _, id := range nodes {
		if _, added := index.Add(id); !added {
			return nil, fmt.Errorf("%w: node %q is listed twice", ErrInvalidGraph, id)
		}
	}
	return index, nil
}

func build(index *names.List, links []Link) (*Graph, error) {
	nodes := index.Names()
	if len(nodes) == 0 {
		return nil, fmt.Errorf("%w: it has no nodes", ErrInvalidGraph)
	}
	g := &Graph{nodes: nodes, index: *index, offsets: memory.Make[int](len(nodes) + 1), cache: newCache()}
	for _, l := range links {
		if err := g.checkLink(l); err != nil {
			return nil, err
		}
		if l.Weight > 0 {
			g.offsets[l.From+1]++
			g.offsets[l.To+1]++
		}
	}
	for i := range nodes {
		g.offsets[i+1] += g.offsets[i]
	}
	g.scatter(links)
	if err := g.sortRows(); err != nil {
		return nil, err
	}
	return g, nil
}

func (g *Graph) checkLink(l Link) error {
	switch {
	case min(l.From, l.To) < 0 || max(l.From, l.To) >= g.Len():
		return fmt.Errorf("%w: link %d-%d is outside the %d nodes", ErrInvalidGraph, l.From, l.To, g.Len())
	case l.From == l.To:
		return fmt.Errorf("%w: node %q has an edge to itself", ErrInvalidGraph, g.nodes[l.From])
	case !(l.Weight >= 0) || math.IsInf(l.Weight, 0):
		return fmt.Errorf("%w: edge %q-%q has weight %g; weights must be finite and not negative",
			ErrInvalidGraph, g.nodes[l.From], g.nodes[l.To], l.Weight)
	}
	return nil
}

func (g *Graph) scatter(links []Link) {
	entries := g.offsets[g.Len()]
	g.targets, g.weights = memory.Make[int32](entries), memory.Make[float64](entries)
	next := slices.Clone(g.offsets)
	for _, l := range links {
		if l.Weight > 0 {
			g.targets[next[l.From]], g.weights[next[l.From]] = int32(l.To), l.Weight
			g.targets[next[l.To]], g.weights[next[l.To]] = int32(l.From), l.Weight
			next[l.From]++
			next[l.To]++
		}
	}
}

// sortRows orders each node's neighbours, so that no result depends on the order of the edges, and sums the degrees.
func (g *Graph) sortRows() error {
	g.degrees = make([]float64, g.Len())
	var row []Link
	for i := range g.nodes {
		row = row[:0]
		for j, w := range g.Neighbours(i) {
			row = append(row, Link{To: j, Weight: w})
		}
		slices.SortFunc(row, func(a, b Link) int { return cmp.Compare(a.To, b.To) })
		for k, l := range row {
			if k > 0 && l.To == row[k-1].To {
				return fmt.Errorf("%w: edge %q-%q is given twice", ErrInvalidGraph, g.nodes[i], g.nodes[l.To])
			}
			g.targets[g.offsets[i]+k], g.weights[g.offsets[i]+k] = int32(l.To), l.Weight
			g.degrees[i] += l.Weight
		}
		if math.IsInf(2*g.degrees[i], 0) {
			return fmt.Errorf("%w: the weights at node %q overflow", ErrInvalidGraph, g.nodes[i])
		}
	}
	return nil
}

// Len returns the number of nodes.
func (g *Graph) Len() int { return len(g.nodes) }

// Nodes returns a copy of the node IDs, in order.
func (g *Graph) Nodes() []string { return slices.Clone(g.nodes) }

// Node returns the ID at position i.
func (g *Graph) Node(i int) string { return g.nodes[i] }

// Index returns the position of a node.
func (g *Graph) Index(id string) (int, bool) { return g.index.Find(id) }

// Degree returns the sum of the weights at position i. It is zero for an isolated node.
func (g *Graph) Degree(i int) float64 { return g.degrees[i] }

// EdgeCount returns the number of undirected edges.
func (g *Graph) EdgeCount() int { return len(g.targets) / 2 }

// Neighbours yields the position and edge weight of each neighbour of position i, in ascending order.
func (g *Graph) Neighbours(i int) iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		for k := g.offsets[i]; k < g.offsets[i+1]; k++ {
			if !yield(int(g.targets[k]), g.weights[k]) {
				return
			}
		}
	}
}

// Links returns every edge once, with From < To, in ascending order.
func (g *Graph) Links() []Link {
	links := make([]Link, 0, g.EdgeCount())
	for i := range g.nodes {
		for j, w := range g.Neighbours(i) {
			if i < j {
				links = append(links, Link{From: i, To: j, Weight: w})
			}
		}
	}
	return links
}

// Edges is Links with the ends named by ID.
func (g *Graph) Edges() []Edge {
	edges := make([]Edge, 0, g.EdgeCount())
	for _, l := range g.Links() {
		edges = append(edges, Edge{Source: g.nodes[l.From], Target: g.nodes[l.To], Weight: l.Weight})
	}
	return edges
}

// Components labels each node with its connected component, numbered from 0 in order of first node.
func (g *Graph) Components() (labels []int, count int) {
	labels = slices.Repeat([]int{-1}, g.Len())
	var stack []int
	for root := range labels {
		if labels[root] >= 0 {
			continue
		}
		labels[root], stack = count, append(stack, root)
		for len(stack) > 0 {
			i := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			for j := range g.Neighbours(i) {
				if labels[j] < 0 {
					labels[j], stack = count, append(stack, j)
				}
			}
		}
		count++
	}
	return labels, count
}
