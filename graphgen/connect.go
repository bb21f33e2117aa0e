package graphgen

import (
	"context"
	"math/rand/v2"

	"github.com/graft-gsp/graft/gsp"
)

// redraws is how often a graph is drawn in the hope that it is connected, before its pieces are joined instead.
// Large graphs are seldom connected by luck and costly to draw, so they are joined at once.
func redraws(nodes int) int { return min(100, 20_000/nodes) }

// drawConnected returns the first connected draw, or else the last one joined up by repair.
func drawConnected(ctx context.Context, nodes int, draw func() ([]gsp.Link, error),
	repair func([]gsp.Link, pieces) ([]gsp.Link, error),
) ([]gsp.Link, error) {
	for attempt := 0; ; attempt++ {
		links, err := draw()
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			return nil, err
		}
		p := piecesOf(nodes, links)
		if p.whole(nil) {
			return links, nil
		}
		if attempt >= redraws(nodes) {
			return repair(links, p)
		}
	}
}

// pieces is a union-find structure over the nodes.
type pieces []int32

func piecesOf(nodes int, links []gsp.Link) pieces {
	p := make(pieces, nodes)
	for i := range p {
		p[i] = int32(i)
	}
	for _, l := range links {
		p.merge(l.From, l.To)
	}
	return p
}

func (p pieces) find(i int) int {
	for int(p[i]) != i {
		p[i] = p[p[i]]
		i = int(p[i])
	}
	return i
}

// merge reports whether i and j were apart.
func (p pieces) merge(i, j int) bool {
	i, j = p.find(i), p.find(j)
	p[max(i, j)] = int32(min(i, j))
	return i != j
}

// groups labels the nodes that must stay connected to one another, with numbers from 0. Nil is one group of all.
type groups []int

func (g groups) of(i int) int {
	if g == nil {
		return 0
	}
	return g[i]
}

// whole reports whether every group lies in one piece.
func (p pieces) whole(g groups) bool {
	var home []int // one more than the piece of each group
	for i := range p {
		for len(home) <= g.of(i) {
			home = append(home, 0)
		}
		piece, h := p.find(i)+1, &home[g.of(i)]
		if *h != 0 && *h != piece {
			return false
		}
		*h = piece
	}
	return true
}

// join offers link random pairs that would reconnect a group, and merges those that it accepts.
func (p pieces) join(g groups, rng *rand.Rand, link func(i, j int) bool) {
	// A pair is refused if it lies in one piece or is taken. A node whose offers all fail leaves the join to the others of its piece.
	const offers = 8
	var members [][]int
	for i := range p {
		for len(members) <= g.of(i) {
			members = append(members, nil)
		}
		members[g.of(i)] = append(members[g.of(i)], i)
	}
	for _, group := range members {
		rng.Shuffle(len(group), func(a, b int) { group[a], group[b] = group[b], group[a] })
		for k, i := range group {
			for try := 0; try < offers && p.find(i) != p.find(group[0]); try++ {
				if j := group[rng.IntN(k)]; p.find(i) != p.find(j) && link(i, j) {
					p.merge(i, j)
				}
			}
		}
	}
}

// joinAtRandom returns a repair for drawConnected that adds one random edge for each stray piece.
func joinAtRandom(rng *rand.Rand, weight func() float64) func([]gsp.Link, pieces) ([]gsp.Link, error) {
	return func(links []gsp.Link, p pieces) ([]gsp.Link, error) {
		p.join(nil, rng, func(i, j int) bool {
			links = append(links, gsp.Link{From: i, To: j, Weight: weight()})
			return true
		})
		return links, nil
	}
}
