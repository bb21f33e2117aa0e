package physics

import (
	"cmp"
	"slices"

	"github.com/graft-gsp/graft/gsp"
)

const (
	// patchNodes bounds the graph on which filters are compared, as each costs N³.
	patchNodes = 320
	// patchCentres is the most places that a patch is gathered around.
	patchCentres = 3
)

// patch cuts both graphs down to the surroundings of the largest changes. It returns the positions in the whole
// graphs of the nodes that it kept.
func (c *change) patch() (part *change, oldNodes, newNodes []int, err error) {
	if max(c.old.Len(), c.new.Len()) <= patchNodes {
		return c, count(c.old.Len()), count(c.new.Len()), nil
	}
	disturbance, byChange := c.disturbance(), slices.Clone(c.To)
	slices.SortStableFunc(byChange, func(a, b int) int { return cmp.Compare(disturbance[b], disturbance[a]) })
	var centres []string
	for _, i := range byChange {
		if len(centres) > 0 && disturbance[i] == 0 {
			break
		}
		centres = append(centres, c.new.Node(i))
	}
	// A few balls, each around a change that no earlier one holds. If there are too few such changes, they grow on.
	var ids []string
	held := map[string]bool{}
	for _, id := range centres {
		if !held[id] && len(ids) < patchNodes {
			ids = append(ids, c.grow([]string{id}, held, min(patchNodes/patchCentres, patchNodes-len(ids)))...)
		}
	}
	ids = c.grow(ids, held, patchNodes)

	before, oldNodes, oldCut, err := subgraph(c.old.Graph, ids)
	if err != nil {
		return nil, nil, nil, err
	}
	after, newNodes, newCut, err := subgraph(c.new.Graph, ids)
	if err != nil {
		return nil, nil, nil, err
	}
	part = newChange(newNetwork(before), newNetwork(after))
	part.units, part.degree, part.steady = c.units, c.degree, c.steady
	for i, j := range part.oldOf {
		if newCut[i] || (j >= 0 && oldCut[j]) {
			part.boundary = append(part.boundary, i)
		}
	}
	return part, oldNodes, newNodes, nil
}

// grow extends the IDs breadth first, along the edges of both graphs, to that many. It adds none that is held, and holds them all.
func (c *change) grow(ids []string, held map[string]bool, size int) []string {
	for k := 0; k < len(ids); k++ {
		held[ids[k]] = true
		for _, g := range []*network{c.old, c.new} {
			i, ok := g.Index(ids[k])
			if !ok {
				continue
			}
			for j := range g.Neighbours(i) {
				if id := g.Node(j); !held[id] && len(ids) < size {
					ids, held[id] = append(ids, id), true
				}
			}
		}
	}
	return ids
}

// subgraph returns the graph on those of the IDs that g has, their positions in g, and which of them lost an edge.
func subgraph(g *gsp.Graph, ids []string) (part *gsp.Graph, nodes []int, cut []bool, err error) {
	var names []string
	position := map[int]int{}
	for _, id := range ids {
		if i, ok := g.Index(id); ok {
			position[i], nodes, names = len(nodes), append(nodes, i), append(names, id)
		}
	}
	var links []gsp.Link
	cut = make([]bool, len(nodes))
	for a, i := range nodes {
		for j, weight := range g.Neighbours(i) {
			if b, inside := position[j]; !inside {
				cut[a] = true
			} else if a < b {
				links = append(links, gsp.Link{From: a, To: b, Weight: weight})
			}
		}
	}
	part, err = gsp.NewIndexedGraph(names, links)
	return part, nodes, cut, err
}
