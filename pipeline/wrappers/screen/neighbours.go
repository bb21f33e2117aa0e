package screen

import (
	"cmp"
	"math"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
)

const (
	// mostNeighbours predict a node. More add little, and cost their square.
	mostNeighbours = 8
	// readingsPerNeighbour is the usual rule for the size of a regression.
	readingsPerNeighbour = 15
	// Up to wholeNetwork nodes, any may predict any other. Above, the nearest mostCandidates in the graph may, which
	// keeps the cost linear.
	wholeNetwork, mostCandidates = 400, 24
)

// profiles has a row of unit length for each node, whose products are robust correlations.
func profiles(t *table) dense.Matrix {
	const limit, mostRows = 2.5, 1000
	stride := 1 + t.rows/mostRows
	p := dense.New(len(t.columns), (t.rows+stride-1)/stride)
	for i := range t.columns {
		row, sum := p.Row(i), 0.0
		for k := range row {
			row[k] = clamp(float64(t.columns[i].filled[k*stride]), -limit, limit)
			sum += row[k]
		}
		for k := range row {
			row[k] -= sum / float64(len(row))
		}
		dense.Scale(row, 1/math.Sqrt(dense.Dot(row, row)+1e-12), row)
	}
	return p
}

// candidates lists the nodes that may predict one.
func candidates(g *gsp.Graph, node int) []int {
	found := []int{node}
	if g.Len() <= wholeNetwork {
		for j := range g.Len() {
			if j != node {
				found = append(found, j)
			}
		}
		return found[1:]
	}
	for next := 0; next < len(found); next++ {
		for j := range g.Neighbours(found[next]) {
			if len(found) > mostCandidates {
				return found[1:]
			}
			if !slices.Contains(found, j) {
				found = append(found, j)
			}
		}
	}
	return found[1:]
}

// mostAlike returns up to that many of the candidates, those that are best correlated with the node.
func mostAlike(profiles dense.Matrix, node int, candidates []int, count int) []int {
	type match struct {
		node     int
		likeness float64
	}
	matches := make([]match, len(candidates))
	for k, j := range candidates {
		matches[k] = match{j, math.Abs(dense.Dot(profiles.Row(node), profiles.Row(j)))}
	}
	slices.SortStableFunc(matches, func(a, b match) int { return cmp.Compare(b.likeness, a.likeness) })
	best := make([]int, min(count, len(matches)))
	for k := range best {
		best[k] = matches[k].node
	}
	return best
}
