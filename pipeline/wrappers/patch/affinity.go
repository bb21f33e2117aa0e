package patch

import (
	"context"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/memory"
	"github.com/graft-gsp/graft/pipeline/internal/job"
)

// network is a graph whose weights are affinities: how much it would cost to put two neighbours in different patches.
type network struct {
	edges [][]edge
	// hasData marks the nodes with a value in either period.
	hasData []bool
}

type edge struct {
	to       int32
	affinity float32
}

func (n network) len() int { return len(n.hasData) }

func (n network) neighbours(i int32) []edge { return n.edges[i] }

// newNetwork measures the affinities of a job's graph. Each is the edge's weight, relative to the heaviest edges at its
// ends, times the squared correlation of the changes at those ends. A link is therefore weak if the graph or the
// signals say so. Where the signals say little, the graph decides.
func newNetwork(ctx context.Context, j *job.Job) (network, error) {
	g := j.Graph
	n := network{edges: make([][]edge, g.Len()), hasData: j.Means.Seen}
	heaviest, room := memory.Make[float64](g.Len()), memory.Make[edge](2*g.EdgeCount())
	for i := range g.Len() {
		degree := 0
		for _, weight := range g.Neighbours(i) {
			heaviest[i], degree = max(heaviest[i], weight), degree+1
		}
		n.edges[i], room = room[:0:degree], room[degree:]
	}
	err := n.eachNode(ctx, 300*float64(g.EdgeCount()), func(i int32) {
		for k, weight := range g.Neighbours(int(i)) {
			n.edges[i] = append(n.edges[i], edge{int32(k), float32(weight / (math.Sqrt(heaviest[i]) * math.Sqrt(heaviest[k])))})
		}
	})
	if err != nil {
		return n, err
	}
	changes, bypasses := newChanges(j), make([][]edge, g.Len())
	cost := 40 * float64(g.EdgeCount()) * float64(changes.rows)
	if err := n.eachNode(ctx, cost, func(i int32) { bypasses[i] = n.findBypasses(i, changes) }); err != nil {
		return n, err
	}
	err = n.eachNode(ctx, cost, func(i int32) {
		// Where the nodes are seldom seen together, the estimate is shrunk towards a correlation of a half, which counts
		// as a few rows. The floors keep every edge of the graph an edge here.
		const moderate, pseudoCount, floor, least = 0.25, 8, 0.005, 1e-12
		for k, e := range n.edges[i] {
			squared, count := changes.dependence(i, e.to)
			n.edges[i][k].affinity = max(e.affinity*float32(floor+(count*squared+pseudoCount*moderate)/(count+pseudoCount)), least)
		}
		n.edges[i] = append(n.edges[i], bypasses[i]...)
	})
	for i, found := range bypasses {
		for _, e := range found {
			n.edges[e.to] = append(n.edges[e.to], edge{int32(i), e.affinity})
		}
	}
	return n, err
}

// eachNode visits every node, side by side, at that cost in all.
func (n network) eachNode(ctx context.Context, cost float64, visit func(node int32)) error {
	const chunk = 1024 // nodes, as one is too little work to hand to a thread
	return dense.Parallel(ctx, (n.len()+chunk-1)/chunk, cost, func(c int) error {
		for i := c * chunk; i < min((c+1)*chunk, n.len()); i++ {
			visit(int32(i))
		}
		return nil
	})
}

// findBypasses returns edges from a node to the nearest ones that are not its neighbours, yet clearly correlate with it.
// On a tree or a road, one faulty sensor would otherwise be a cut vertex that splits the network in two.
func (n network) findBypasses(i int32, c changes) (found []edge) {
	// A grid has 12 nodes within two edges. Without dependence, count·r² is about χ² with one degree of freedom, which
	// exceeds 20 once in 100,000 pairs. With many rows that is no bar, so the correlation must also be about 0.4.
	const nearest, leastSquared, leastEvidence = 12, 0.15, 20
	direct := len(n.neighbours(i))
	if direct >= nearest {
		return found
	}
	near := append(make([]edge, 0, 1+nearest), edge{i, 1})
	for next := 0; next < len(near); next++ {
		for _, e := range n.neighbours(near[next].to) {
			if len(near) > nearest {
				break
			}
			if !slices.ContainsFunc(near, func(known edge) bool { return known.to == e.to }) {
				near = append(near, edge{e.to, min(near[next].affinity, e.affinity)})
			}
		}
	}
	for _, e := range near[1+direct:] {
		// Each end may find it, and gives half.
		if squared, count := c.dependence(i, e.to); squared >= leastSquared && count*squared >= leastEvidence {
			found = append(found, edge{e.to, max(e.affinity*float32(squared)/2, math.SmallestNonzeroFloat32)})
		}
	}
	return found
}
