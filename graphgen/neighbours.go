package graphgen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
)

// ErrInvalidPoint reports coordinates that are not finite or not on the globe.
var ErrInvalidPoint = errors.New("invalid coordinates")

// lightestWeight keeps the edges of a remote point from underflowing to nothing.
const lightestWeight = 1e-9

// NearestNeighbours joins two points if either is among the other's nearest, with weight exp(-distance/θ),
// at least 1e-9. Points may repeat; of two equally near, the one listed first is nearer.
type NearestNeighbours struct {
	// Neighbours defaults to 8. With too few points for that, all are joined.
	Neighbours int
	// Scale is θ, by default the mean length of the edges.
	Scale float64
	// Geographic takes X as longitude and Y as latitude, in degrees, and measures great circles in kilometres.
	Geographic bool
}

// Build returns the graph of nodes at those points, in O(N log N) time. It need not be connected.
func (n NearestNeighbours) Build(ctx context.Context, nodes []string, points []Point) (*gsp.Graph, error) {
	if err := n.check(); err != nil {
		return nil, err
	}
	if len(nodes) != len(points) || len(nodes) == 0 {
		return nil, fmt.Errorf("%w: %d points for %d nodes", ErrInvalidPoint, len(points), len(nodes))
	}
	for i, p := range points {
		if !dense.AllFinite([]float64{p.X, p.Y}) {
			return nil, fmt.Errorf("%w: node %q is at (%g, %g)", ErrInvalidPoint, nodes[i], p.X, p.Y)
		}
		if n.Geographic && (math.Abs(p.Y) > 90 || math.Abs(p.X) > 360) {
			return nil, fmt.Errorf("%w: node %q has latitude %g and longitude %g", ErrInvalidPoint, nodes[i], p.Y, p.X)
		}
	}
	links, err := newSpatialIndex(points, n.Geographic).neighbourLinks(ctx, n.count(len(points)))
	if err != nil {
		return nil, err
	}
	n.weigh(links)
	return gsp.NewIndexedGraph(nodes, links)
}

func (n NearestNeighbours) check() error {
	return cmp.Or(checkNotNegative("the number of neighbours", float64(n.Neighbours)), checkNotNegative("the weight scale", n.Scale))
}

func (n NearestNeighbours) count(points int) int { return min(cmp.Or(n.Neighbours, 8), points-1) }

// weigh replaces the lengths in links by weights.
func (n NearestNeighbours) weigh(links []gsp.Link) {
	scale := n.Scale
	if scale == 0 {
		for _, l := range links {
			scale += l.Weight / float64(len(links))
		}
	}
	scale = cmp.Or(scale, 1) // all lengths are zero
	for k, l := range links {
		links[k].Weight = max(math.Exp(-l.Weight/scale), lightestWeight)
	}
}

// neighbourLinks returns the union of each point's k nearest neighbours, with lengths for weights.
func (s *spatialIndex) neighbourLinks(ctx context.Context, k int) ([]gsp.Link, error) {
	if k == 0 {
		return nil, nil
	}
	// A batch is long enough to pay for handing it to a thread. The cost of one search, roughly in multiplications, only decides whether threads are used.
	const batch, searchCost = 1024, 5000
	n := len(s.sites)
	if err := checkRoom(n, 1.5*float64(k)); err != nil {
		return nil, err
	}
	found := make([]match, n*k)
	nearest := func(i int32) []match { return found[int(i)*k : int(i+1)*k] }
	err := dense.Parallel(ctx, (n+batch-1)/batch, searchCost*float64(n), func(b int) error {
		for _, from := range s.sites[b*batch : min((b+1)*batch, n)] {
			q := query{at: from.at, best: nearest(from.id), skip: func(id int32) bool { return id == from.id }}
			for m := range q.best {
				q.best[m] = noMatch
			}
			s.search(&q, 0, 0, n)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	links := make([]gsp.Link, 0, 2*n*k/3)
	for i := range int32(n) {
		for _, m := range nearest(i) {
			mutual := !nearest(m.id)[k-1].before(match{m.squared, i})
			if i < m.id || !mutual {
				links = append(links, gsp.Link{From: int(i), To: int(m.id), Weight: s.length(m.squared)})
			}
		}
	}
	return links, nil
}

// joinNearest adds the shortest edge out of each piece but the largest until one is left, as in Borůvka's algorithm.
func (s *spatialIndex) joinNearest(ctx context.Context, links []gsp.Link, p pieces) ([]gsp.Link, error) {
	n := len(p)
	for !p.whole(nil) {
		sizes := make([]int, n)
		for i := range p {
			sizes[p.find(i)]++
		}
		largest := slices.Index(sizes, slices.Max(sizes))
		exits, origins := slices.Repeat([]match{noMatch}, n), make([]int, n)
		for _, from := range s.sites {
			piece := p.find(int(from.id))
			if piece == largest {
				continue
			}
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			previous := exits[piece]
			q := query{at: from.at, best: exits[piece : piece+1], skip: func(id int32) bool { return p.find(int(id)) == piece }}
			if s.search(&q, 0, 0, n); exits[piece] != previous {
				origins[piece] = int(from.id)
			}
		}
		for piece, m := range exits {
			if m != noMatch && p.merge(origins[piece], int(m.id)) {
				links = append(links, gsp.Link{From: origins[piece], To: int(m.id), Weight: s.length(m.squared)})
			}
		}
	}
	return links, nil
}
