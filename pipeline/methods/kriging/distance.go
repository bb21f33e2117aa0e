package kriging

import (
	"context"
	"math"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/frontier"
)

// edgeLength returns the length of an edge by its weight w: c - log w, with c such that the mean length is 1, or
// larger if some length would not be positive. That undoes the weights exp(-distance/mean distance) of a graph
// built from coordinates, counts hops where all weights are equal, and ignores the weights' unit.
func edgeLength(graph *gsp.Graph) func(weight float64) float64 {
	const shortest = 1e-3 // of a mean edge: Dijkstra's algorithm needs positive lengths
	mean, top := 0.0, math.Inf(-1)
	for _, link := range graph.Links() {
		mean += math.Log(link.Weight) / float64(graph.EdgeCount())
		top = max(top, math.Log(link.Weight))
	}
	offset := max(mean+1, top+shortest)
	return func(weight float64) float64 { return offset - math.Log(weight) }
}

// distances returns the lengths of the shortest paths between all nodes, by Dijkstra's algorithm. Nodes of
// different components are infinitely far apart.
func distances(ctx context.Context, graph *gsp.Graph) (dense.Matrix, error) {
	n, length := graph.Len(), edgeLength(graph)
	edges := make([][]frontier.Step, n)
	for i := range edges {
		for j, weight := range graph.Neighbours(i) {
			edges[i] = append(edges[i], frontier.Step{Node: j, Cost: length(weight)})
		}
	}
	all := dense.New(n, n)
	err := dense.Parallel(ctx, n, 500*float64(n)*float64(graph.EdgeCount()), func(source int) error {
		row := all.Row(source)
		for j := range row {
			row[j] = math.Inf(1)
		}
		row[source] = 0
		for open := (frontier.Queue{{Node: source}}); len(open) > 0; {
			at := open.Next()
			if at.Cost > row[at.Node] {
				continue
			}
			for _, edge := range edges[at.Node] {
				if d := at.Cost + edge.Cost; d < row[edge.Node] {
					row[edge.Node] = d
					open.Add(edge.Node, d)
				}
			}
		}
		return nil
	})
	all.Mirror()
	return all, err
}
