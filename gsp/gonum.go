package gsp

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/graph"
	"gonum.org/v1/gonum/graph/simple"
)

// GonumNode is a node of the graph that Gonum returns. Its gonum ID is its position.
type GonumNode struct {
	Position int
	Name     string
}

// ID implements graph.Node.
func (n GonumNode) ID() int64 { return int64(n.Position) }

// Gonum returns a copy of the graph for gonum's algorithms, with nodes of type GonumNode.
// The weights stay as they are: similarities, not the distances that a shortest path expects.
func (g *Graph) Gonum() *simple.WeightedUndirectedGraph {
	out := simple.NewWeightedUndirectedGraph(0, math.Inf(1))
	node := func(i int) GonumNode { return GonumNode{Position: i, Name: g.nodes[i]} }
	for i := range g.nodes {
		out.AddNode(node(i))
	}
	for _, l := range g.Links() {
		out.SetWeightedEdge(simple.WeightedEdge{F: node(l.From), T: node(l.To), W: l.Weight})
	}
	return out
}

// FromGonum copies one of gonum's graphs, with its nodes in order of their gonum IDs. If name is nil,
// a GonumNode keeps its name and any other node is named by its ID in decimal.
func FromGonum(source graph.WeightedUndirected, name func(graph.Node) string) (*Graph, error) {
	if source == nil {
		return nil, fmt.Errorf("%w: it is nil", ErrInvalidGraph)
	}
	if name == nil {
		name = defaultName
	}
	nodes := graph.NodesOf(source.Nodes())
	slices.SortFunc(nodes, func(a, b graph.Node) int { return cmp.Compare(a.ID(), b.ID()) })
	names, position := make([]string, len(nodes)), make(map[int64]int, len(nodes))
	for i, n := range nodes {
		names[i], position[n.ID()] = name(n), i
	}
	var links []Link
	for i, n := range nodes {
		for _, other := range graph.NodesOf(source.From(n.ID())) {
			if j := position[other.ID()]; i <= j {
				links = append(links, Link{From: i, To: j, Weight: source.WeightedEdge(n.ID(), other.ID()).Weight()})
			}
		}
	}
	return NewIndexedGraph(names, links)
}

func defaultName(n graph.Node) string {
	if named, ok := n.(GonumNode); ok {
		return named.Name
	}
	return strconv.FormatInt(n.ID(), 10)
}
