package patch

import (
	"cmp"
	"context"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/frontier"
	"github.com/graft-gsp/graft/pipeline/internal/job"
)

// patch is a set of nodes that is fitted on its own.
type patch struct {
	// nodes ascend. weights has the patch's share in the answer at each, which all patches' bring to one.
	nodes   []int
	weights []float64
}

// cut covers a measured job's graph with overlapping patches.
func cut(ctx context.Context, j *job.Job, s Sizes) ([]patch, error) {
	n, err := newNetwork(ctx, j)
	if err != nil {
		return nil, err
	}
	cores := n.cores(s)
	if err := n.keepStrongest(ctx); err != nil {
		return nil, err
	}
	const lanes = 8 // each has scratch for every node, so there are few
	patches, total, outages := make([]patch, len(cores)), make([]float64, n.len()), newOutages(j.Current)
	err = dense.Parallel(ctx, lanes, 1e4*float64(n.len()), func(lane int) error {
		g := grower{network: n, position: make([]int32, n.len()), outages: outages}
		for k := lane; k < len(cores) && ctx.Err() == nil; k += lanes {
			patches[k] = g.grow(cores[k], s.Halo)
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	for _, p := range patches {
		for at, i := range p.nodes {
			total[i] += p.weights[at]
		}
	}
	for _, p := range patches {
		for at, i := range p.nodes {
			p.weights[at] /= total[i]
		}
	}
	return patches, nil
}

// keepStrongest sorts each node's edges, strongest first, and drops the weakest of a hub's. A hub lies in many halos,
// and would otherwise cost each of them its whole degree.
func (n network) keepStrongest(ctx context.Context) error {
	const most = 32 // well above the degree of a mesh with its second neighbours
	return n.eachNode(ctx, 3e3*float64(n.len()), func(i int32) {
		edges := n.edges[i]
		slices.SortFunc(edges, func(a, b edge) int { return cmp.Or(cmp.Compare(b.affinity, a.affinity), cmp.Compare(a.to, b.to)) })
		n.edges[i] = edges[:min(most, len(edges))]
	})
}

// grower turns cores into patches, one at a time.
type grower struct {
	network
	// position is one more than a node's index in the patch at hand, and zero outside it.
	position []int32
	outages
}

func (g grower) grow(core []int32, halo int) patch {
	nodes := g.surround(core, halo)
	nodes = g.addReferenceNodes(nodes, halo/2)
	weights := g.taper(nodes, len(core))
	p := patch{nodes: make([]int, len(nodes)), weights: make([]float64, len(nodes))}
	for at, i := range slices.Sorted(slices.Values(nodes)) {
		p.nodes[at], p.weights[at], g.position[i] = int(i), weights[g.position[i]-1], 0
	}
	return p
}

// surround returns the core and then its halo, and sets their positions. The halo is the nodes with most influence
// on the core, by Dijkstra's algorithm: influence falls along each edge as its affinity does from the strongest one
// there, or from the core's usual one if that is stronger, and more at each node with data, which screens what lies behind it.
func (g grower) surround(core []int32, halo int) []int32 {
	const (
		// Influence dies out after five nodes with data, or some sixty without, even along the strongest edges.
		screening, passing, negligible = 0.6, 0.95, 0.05
		// Nodes without data do not count towards the halo, so this bounds a patch where they are the rule.
		blanksPerNode = 8
	)
	nodes := make([]int32, 0, len(core)+halo)
	var rim frontier.Queue // costs are negated influences
	usual := 0.0
	for _, i := range core {
		if edges := g.neighbours(i); len(edges) > 0 {
			usual += float64(edges[0].affinity) / float64(len(core))
		}
	}
	admit := func(i int32) { nodes, g.position[i] = append(nodes, i), int32(len(nodes)+1) }
	spread := func(i int32, influence float64) {
		edges := g.neighbours(i)
		for _, e := range edges {
			reach := influence * passing * float64(e.affinity) / max(float64(edges[0].affinity), usual)
			if g.hasData[e.to] {
				reach *= screening
			}
			if g.position[e.to] == 0 && reach >= negligible {
				rim.Add(int(e.to), -reach)
			}
		}
	}
	for _, i := range core {
		admit(i)
	}
	for _, i := range core {
		spread(i, 1)
	}
	for most := len(core) + blanksPerNode*halo; len(rim) > 0 && halo > 0 && len(nodes) < most; {
		next := rim.Next()
		if i := int32(next.Node); g.position[i] == 0 {
			admit(i)
			spread(i, -next.Cost)
			halo -= g.sizeOf(i)
		}
	}
	return nodes
}

// taper returns weights that fall smoothly from the core to the rim: the chance that a short random walk from each
// node ends in the core, lowered where the node has lost neighbours.
func (g grower) taper(nodes []int32, core int) []float64 {
	// The walk is short so that it stays within a halo. The floor leaves every node some weight in its own core's patch.
	const steps, floor = 3, 1e-3
	walk := func(from []float64) []float64 {
		to := slices.Clone(from)
		for at, i := range nodes {
			var sum, total float64
			for _, e := range g.neighbours(i) {
				if total += float64(e.affinity); g.position[e.to] > 0 {
					sum += float64(e.affinity) * from[g.position[e.to]-1]
				}
			}
			if total > 0 {
				to[at] = (from[at] + 2*sum/total) / 3
			}
		}
		return to
	}
	weights := make([]float64, len(nodes))
	for at := range core {
		weights[at] = 1
	}
	for range steps {
		weights = walk(weights)
	}
	for at, inside := range walk(slices.Repeat([]float64{1}, len(nodes))) {
		inside *= inside
		if weights[at] *= inside * inside * inside; at < core {
			weights[at] += floor
		}
	}
	return weights
}
