package unseen

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/graft-gsp/graft/gsp"
)

// mostLinks bounds the edges that one elimination joins up, and so the density of the result.
const mostLinks = 48

// reduce returns the graph of the kept nodes, joined as they are through the others. It eliminates those one at a
// time by the star-mesh transform, w(a,b) += w(a,v)·w(v,b)/degree(v), which is Kron reduction (Dörfler and Bullo,
// "Kron reduction of graphs with applications to electrical networks", 2013) but for the weakest edges of a hub.
func reduce(ctx context.Context, g *gsp.Graph, keep []bool) (*gsp.Graph, error) {
	weights := make([]map[int]float64, g.Len())
	for i := range weights {
		weights[i] = map[int]float64{}
	}
	for _, l := range g.Links() {
		weights[l.From][l.To], weights[l.To][l.From] = l.Weight, l.Weight
	}
	var nodes []string
	position := make([]int, g.Len())
	for v, kept := range keep {
		if kept {
			position[v], nodes = len(nodes), append(nodes, g.Node(v))
			continue
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		eliminate(weights, v)
	}
	var links []gsp.Link
	for a, row := range weights {
		for _, b := range slices.Sorted(maps.Keys(row)) {
			if a < b && row[b] > 0 {
				links = append(links, gsp.Link{From: position[a], To: position[b], Weight: row[b]})
			}
		}
	}
	reduced, err := gsp.NewIndexedGraph(nodes, links)
	if err != nil {
		return nil, err
	}
	return reduced.WithLaplacian(g.LaplacianKind()), nil
}

func eliminate(weights []map[int]float64, v int) {
	star := weights[v]
	ends := slices.SortedFunc(maps.Keys(star), func(a, b int) int { return cmp.Or(cmp.Compare(star[b], star[a]), a-b) })
	degree := 0.0
	for _, a := range ends {
		degree += star[a]
		delete(weights[a], v)
	}
	weights[v] = nil
	for k, a := range ends {
		// The weakest ends keep an edge to the strongest alone, so that nothing is cut off.
		others := ends[:k]
		if k >= mostLinks {
			others = ends[:1]
		}
		for _, b := range others {
			w := star[a] / degree * star[b]
			weights[a][b] += w
			weights[b][a] += w
		}
	}
}
