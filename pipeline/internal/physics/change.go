package physics

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/gsp"
)

// sameWeight is the relative difference below which two weights are one, as a file's rounding leaves them.
const sameWeight = 1e-5

// change is a pair of graphs.
type change struct {
	old, new *network
	gsp.Alignment
	// oldOf has the old position of each new node, or -1.
	oldOf []int
	// units is the median ratio of a new weight to its old one, and degree the old graph's mean degree.
	units, degree float64
	// boundary lists the new nodes that lost edges when the graphs were cut down to a patch.
	boundary []int
	// steady has the IDs of the nodes that a physics may hold.
	steady []string
}

// network is a graph with what transport asks of it more than once.
type network struct {
	*gsp.Graph
	normalised *gsp.Graph
	// island labels each node with its connected component, and islands lists the nodes of each.
	island  []int
	islands [][]int
}

func newNetwork(g *gsp.Graph) *network {
	labels, count := g.Components()
	n := &network{Graph: g.WithLaplacian(gsp.Combinatorial), normalised: g.WithLaplacian(gsp.Normalised), island: labels, islands: make([][]int, count)}
	for i, label := range labels {
		n.islands[label] = append(n.islands[label], i)
	}
	return n
}

// in returns the graph whose Laplacian has the frequencies of a form.
func (n *network) in(form Form) *gsp.Graph {
	if form == Combinatorial {
		return n.Graph
	}
	return n.normalised
}

// similarity returns s such that a filter of the form is diag(s)⁻¹ H diag(s) for a symmetric H. Nil means ones.
func (n *network) similarity(form Form) []float64 {
	if form != RandomWalk {
		return nil
	}
	s := slices.Repeat([]float64{1}, n.Len())
	for i := range s {
		if degree := n.Degree(i); degree > 0 {
			s[i] = math.Sqrt(degree)
		}
	}
	return s
}

func newChange(before, after *network) *change {
	c := &change{old: before, new: after, Alignment: gsp.Align(before.Graph, after.Graph), units: 1}
	c.oldOf = slices.Repeat([]int{-1}, after.Len())
	for k, i := range c.To {
		c.oldOf[i] = c.From[k]
	}
	for i := range before.Len() {
		c.degree += before.Degree(i) / float64(before.Len())
	}
	if c.degree == 0 {
		c.degree = 1
	}
	var ratios []float64
	c.eachEdge(func(_ int, was, is float64) {
		if was > 0 && is > 0 {
			ratios = append(ratios, is/was)
		}
	})
	if slices.Sort(ratios); len(ratios) > 0 && math.Abs(ratios[len(ratios)/2]-1) > sameWeight {
		c.units = ratios[len(ratios)/2]
	}
	return c
}

// eachEdge visits every edge that a common node has in either graph, with the node's new position and both weights.
func (c *change) eachEdge(visit func(node int, was, is float64)) {
	was := make([]float64, c.old.Len())
	for k, node := range c.To {
		for j, weight := range c.old.Neighbours(c.From[k]) {
			was[j] = weight
		}
		for j, weight := range c.new.Neighbours(node) {
			if j = c.oldOf[j]; j < 0 {
				visit(node, 0, weight)
				continue
			}
			visit(node, was[j], weight)
			was[j] = 0
		}
		for j := range c.old.Neighbours(c.From[k]) {
			if was[j] > 0 {
				visit(node, was[j], 0)
				was[j] = 0
			}
		}
	}
}

// disturbance returns how much of each new node's edge weight has changed, apart from a change of units.
func (c *change) disturbance() []float64 {
	changed := make([]float64, c.new.Len())
	c.eachEdge(func(node int, was, is float64) {
		if difference := math.Abs(is/c.units - was); difference > 2*sameWeight*was {
			changed[node] += difference
		}
	})
	return changed
}

// trivial reports whether no filter could make a difference.
func (c *change) trivial() bool { return c.units == 1 && slices.Max(c.disturbance()) == 0 }

// undone returns the change from the old graph to itself.
func (c *change) undone() *change {
	same := newChange(c.old, c.old)
	same.degree, same.steady = c.degree, c.steady
	for _, i := range c.boundary {
		if c.oldOf[i] >= 0 {
			same.boundary = append(same.boundary, c.oldOf[i])
		}
	}
	return same
}

// responses puts a physics on both graphs.
func (c *change) responses(p Physics) (before, after response) {
	before = response{p, 1, 1}
	if p.Form != Combinatorial {
		return before, before
	}
	before.degree = c.degree
	if after = before; !p.sameUnits {
		after.units = c.units
	}
	return before, after
}
