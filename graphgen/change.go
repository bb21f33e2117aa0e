package graphgen

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/graft-gsp/graft/gsp"
)

// EdgeChange removes random edges and adds as many between nodes that had none, with weights drawn from the
// old ones. Nodes that were connected stay so: the change is redrawn, or if that keeps failing,
// some of the new edges are spent on joining the pieces.
type EdgeChange struct {
	// Size is the number of edges removed, and the number added.
	Size int
}

// repairs is how often a change that cuts the graph is patched before it is given up. A patch fails only where
// the pairs that would join the pieces are taken, so more tries seldom help.
const repairs = 20

func (c EdgeChange) check(ctx context.Context, from Network, rng *rand.Rand) error {
	if err := checkChange(ctx, from, c.Size, rng); err != nil {
		return err
	}
	g, nodes := from.Graph, from.Graph.Len()
	if gaps := nodes*(nodes-1)/2 - g.EdgeCount(); c.Size > min(g.EdgeCount(), gaps) {
		return fmt.Errorf("%w: cannot move %d edges in a graph with %d edges and %d pairs without one",
			ErrImpossibleChange, c.Size, g.EdgeCount(), gaps)
	}
	return nil
}

// Apply implements Change.
func (c EdgeChange) Apply(ctx context.Context, from Network, rng *rand.Rand) (Network, error) {
	if err := c.check(ctx, from, rng); err != nil {
		return Network{}, err
	}
	g, nodes := from.Graph, from.Graph.Len()
	old := g.Links()
	components, _ := g.Components()
	for attempt := range redraws(nodes) + repairs {
		if err := ctx.Err(); err != nil {
			return Network{}, err
		}
		links, add := withoutRandom(old, c.Size, rng), adder(old, rng)
		if attempt >= redraws(nodes) {
			piecesOf(nodes, links).join(components, rng, func(i, j int) bool { return add(&links, i, j) })
		}
		for len(links) < len(old) {
			add(&links, rng.IntN(nodes), rng.IntN(nodes))
		}
		if piecesOf(nodes, links).whole(components) {
			return changed(from, g.Nodes(), links, slices.Clone(from.Points))
		}
	}
	return Network{}, fmt.Errorf("%w: found no way to move %d edges that keeps the graph connected", ErrImpossibleChange, c.Size)
}

// adder returns a function that links two nodes unless they are linked in old, which is sorted, or by an earlier call.
func adder(old []gsp.Link, rng *rand.Rand) func(links *[]gsp.Link, i, j int) bool {
	added := map[gsp.Link]bool{}
	return func(links *[]gsp.Link, i, j int) bool {
		l := gsp.Link{From: min(i, j), To: max(i, j)}
		_, existed := slices.BinarySearchFunc(old, l, func(a, b gsp.Link) int { return cmp.Or(a.From-b.From, a.To-b.To) })
		if i == j || existed || added[l] {
			return false
		}
		added[l], l.Weight = true, old[rng.IntN(len(old))].Weight
		*links = append(*links, l)
		return true
	}
}

// withoutRandom returns a copy of items without count of them, chosen uniformly. The order changes.
func withoutRandom(items []gsp.Link, count int, rng *rand.Rand) []gsp.Link {
	items = slices.Clone(items)
	for range count {
		last := len(items) - 1
		items[rng.IntN(len(items))] = items[last]
		items = items[:last]
	}
	return items
}

// NodeChange removes random nodes and adds as many, which come last and have new IDs. Each is attached at random
// to the others, with weights drawn from the old ones. Nodes that were connected stay so: the change is
// redrawn, or if that keeps failing, each stray piece gets one more edge.
type NodeChange struct {
	// Size is the number of nodes removed, and the number added.
	Size int
	// Probability is that of an edge from an added node to any other: by default 0.15 up to 100 nodes, and 15/nodes beyond.
	Probability float64
}

// Apply implements Change. An added node is drawn where a removed one was; its edges do not depend on that.
func (c NodeChange) Apply(ctx context.Context, from Network, rng *rand.Rand) (Network, error) {
	if err := c.check(ctx, from, rng); err != nil {
		return Network{}, err
	}
	return c.replace(ctx, from, from.Graph, func() []int { return removedLast(from.Graph.Len(), c.Size, rng) }, rng)
}

func (c NodeChange) check(ctx context.Context, from Network, rng *rand.Rand) error {
	if err := cmp.Or(checkChange(ctx, from, c.Size, rng), checkProbability("the attachment probability", c.Probability)); err != nil {
		return err
	}
	g, nodes := from.Graph, from.Graph.Len()
	if c.Size >= nodes || c.Size > 0 && g.EdgeCount() == 0 {
		return fmt.Errorf("%w: cannot replace %d nodes in a graph with %d nodes and %d edges", ErrImpossibleChange, c.Size, nodes, g.EdgeCount())
	}
	return checkRoom(nodes, 2*cmp.Or(c.Probability, defaultProbability(nodes))*float64(c.Size))
}

// replace removes the nodes that draw lists last. The added ones take their weights from the first graph, and none of its IDs.
func (c NodeChange) replace(ctx context.Context, from Network, first *gsp.Graph, draw func() []int, rng *rand.Rand) (Network, error) {
	g, nodes := from.Graph, from.Graph.Len()
	old, weights, kept, probability := g.Links(), first.Links(), nodes-c.Size, cmp.Or(c.Probability, defaultProbability(nodes))
	weight := func() float64 { return weights[rng.IntN(len(weights))].Weight }
	components, _ := g.Components()
	for attempt := 0; ctx.Err() == nil; attempt++ {
		origins := draw()
		links := linksAmong(old, origins, kept)
		for i := kept; i < nodes; i++ {
			links = attach(links, i, 0, i, probability, rng, weight)
		}
		p, together := piecesOf(nodes, links), inheritGroups(components, origins, kept)
		if attempt >= redraws(nodes) {
			p.join(together, rng, func(i, j int) bool {
				links = append(links, gsp.Link{From: i, To: j, Weight: weight()})
				return true
			})
		}
		if p.whole(together) {
			return changed(from, replacedIDs(g, first, origins, kept), links, pick(from.Points, origins))
		}
	}
	return Network{}, ctx.Err()
}

// removedLast lists the nodes that stay, in order, and then count random ones that go.
func removedLast(nodes, count int, rng *rand.Rand) []int {
	origins := rng.Perm(nodes)
	slices.Sort(origins[:nodes-count])
	return origins
}

// linksAmong returns the links between the first kept nodes of origins, by their new positions.
func linksAmong(old []gsp.Link, origins []int, kept int) []gsp.Link {
	position := make([]int, len(origins))
	for i, origin := range origins {
		position[origin] = i
	}
	links := make([]gsp.Link, 0, len(old))
	for _, l := range old {
		if l.From, l.To = position[l.From], position[l.To]; max(l.From, l.To) < kept {
			links = append(links, l)
		}
	}
	return links
}

// inheritGroups keeps each old node in its component, and puts the added ones in the largest.
func inheritGroups(components, origins []int, kept int) groups {
	together, sizes := pick(components, origins), make([]int, slices.Max(components)+1)
	for _, label := range together[:kept] {
		sizes[label]++
	}
	largest := slices.Index(sizes, slices.Max(sizes))
	for i := kept; i < len(together); i++ {
		together[i] = largest
	}
	return together
}

func replacedIDs(g, first *gsp.Graph, origins []int, kept int) []string {
	ids := pick(g.Nodes(), origins)[:kept]
	for serial := g.Len(); len(ids) < g.Len(); serial++ {
		_, takenOnce := first.Index(nodeID(serial))
		if _, taken := g.Index(nodeID(serial)); !taken && !takenOnce {
			ids = append(ids, nodeID(serial))
		}
	}
	return ids
}

func pick[T int | string | Point](items []T, positions []int) []T {
	if len(items) == 0 {
		return nil
	}
	picked := make([]T, len(positions))
	for k, i := range positions {
		picked[k] = items[i]
	}
	return picked
}

func checkChange(ctx context.Context, from Network, size int, rng *rand.Rand) error {
	switch {
	case from.Graph == nil:
		return invalid("the graph to change is nil")
	case len(from.Points) != 0 && len(from.Points) != from.Graph.Len():
		return invalid("there are %d points for %d nodes", len(from.Points), from.Graph.Len())
	}
	return cmp.Or(checkRequest(ctx, from.Graph.Len(), rng), checkNotNegative("the size of the change", float64(size)))
}

// changed builds the network that follows from, with the same kind of Laplacian.
func changed(from Network, ids []string, links []gsp.Link, points []Point) (Network, error) {
	to, err := networkOf(ids, links, points)
	if err == nil {
		to.Graph = to.Graph.WithLaplacian(from.Graph.LaplacianKind())
	}
	return to, err
}
