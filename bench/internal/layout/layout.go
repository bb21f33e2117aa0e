// Package layout places a graph in a square for drawing, or a part of it if it is large.
package layout

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
)

// Size is the side of the square.
const Size = 1000

const (
	// The most nodes shown of a graph with coordinates, and of one whose places have to be computed.
	maxPlaced, maxComputed = 1500, 400
	maxEdges               = 6000
)

// Layout is a picture of a graph.
type Layout struct {
	Nodes []Node `json:"nodes"`
	// Edges join positions in Nodes.
	Edges [][2]int `json:"edges"`
	// Total is the number of nodes in the whole graph.
	Total int `json:"total"`
}

// Node is a node's place, with Y downward.
type Node struct {
	ID string `json:"id"`
	X  int    `json:"x"`
	Y  int    `json:"y"`
}

// Of lays out g, at its points if each node has a finite one. It also returns each shown node's position in g.
// Of a large graph it shows the surroundings of the centres, if there are any.
func Of(g *gsp.Graph, points []graphgen.Point, centres ...int) (l Layout, shown []int) {
	placed := len(points) == g.Len() && !slices.ContainsFunc(points, func(p graphgen.Point) bool { return math.IsNaN(p.X - p.X + p.Y - p.Y) })
	switch {
	case !placed:
		shown = neighbourhood(g, maxComputed, centres)
	case len(centres) > 0:
		shown = neighbourhood(g, maxPlaced, centres)
	default:
		shown = scattered(g.Len(), maxPlaced)
	}
	l = Layout{Nodes: make([]Node, len(shown)), Edges: edgesAmong(g, shown), Total: g.Len()}
	var places []graphgen.Point
	if placed {
		for _, i := range shown {
			places = append(places, points[i])
		}
	} else {
		places = relax(hops(len(shown), l.Edges))
	}
	for k, place := range fit(places) {
		l.Nodes[k] = Node{g.Node(shown[k]), int(math.Round(place.X)), Size - int(math.Round(place.Y))}
	}
	if len(l.Edges) > maxEdges {
		all := l.Edges
		l.Edges = nil
		for _, k := range scattered(len(all), maxEdges) {
			l.Edges = append(l.Edges, all[k])
		}
	}
	return l, shown
}

// scattered picks one of each run of n/most positions, by the golden ratio so that a lattice shows no stripes.
func scattered(n, most int) []int {
	picked := make([]int, min(n, most))
	for k := range picked {
		from, to := k*n/len(picked), (k+1)*n/len(picked)
		picked[k] = from + int(math.Mod(float64(k)*math.Phi, 1)*float64(to-from))
	}
	return picked
}

// neighbourhood returns the first nodes of a breadth-first search.
func neighbourhood(g *gsp.Graph, most int, centres []int) (nodes []int) {
	seen := make(map[int]bool)
	visit := func(i int) {
		if !seen[i] && len(nodes) < most {
			seen[i], nodes = true, append(nodes, i)
		}
	}
	// A graph that is shown whole keeps one picture, whatever the centres.
	if g.Len() > most {
		for _, i := range centres {
			visit(i)
		}
	}
	for root, next := 0, 0; root < g.Len() && len(nodes) < most; root++ {
		for visit(root); next < len(nodes); next++ {
			for j := range g.Neighbours(nodes[next]) {
				visit(j)
			}
		}
	}
	return nodes
}

func edgesAmong(g *gsp.Graph, nodes []int) (edges [][2]int) {
	position := make(map[int]int, len(nodes))
	for k, i := range nodes {
		position[i] = k
	}
	for k, i := range nodes {
		for j := range g.Neighbours(i) {
			if other, ok := position[j]; ok && k < other {
				edges = append(edges, [2]int{k, other})
			}
		}
	}
	return edges
}

// fit centres the places in the square and scales them to fill it, keeping their shape.
func fit(places []graphgen.Point) []graphgen.Point {
	low, high := graphgen.Point{X: math.Inf(1), Y: math.Inf(1)}, graphgen.Point{X: math.Inf(-1), Y: math.Inf(-1)}
	for _, p := range places {
		low.X, low.Y, high.X, high.Y = min(low.X, p.X), min(low.Y, p.Y), max(high.X, p.X), max(high.Y, p.Y)
	}
	// Halving first keeps the largest coordinates from overflowing.
	reach := max(high.X/2-low.X/2, high.Y/2-low.Y/2, math.SmallestNonzeroFloat64)
	for k, p := range places {
		places[k] = graphgen.Point{X: Size / 2 * (1 + (p.X-low.X/2-high.X/2)/reach), Y: Size / 2 * (1 + (p.Y-low.Y/2-high.Y/2)/reach)}
	}
	return places
}
