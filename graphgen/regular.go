package graphgen

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"

	"github.com/graft-gsp/graft/gsp"
)

// Grid is a lattice with unit weights, filled row by row; its last row may be short.
type Grid struct {
	// Columns defaults to the square root of the number of nodes, rounded up.
	Columns int
}

// Generate implements Family. It draws nothing from rng.
func (f Grid) Generate(ctx context.Context, nodes int, rng *rand.Rand) (Network, error) {
	if err := cmp.Or(checkRequest(ctx, nodes, rng), checkNotNegative("the number of columns", float64(f.Columns))); err != nil {
		return Network{}, err
	}
	columns := min(cmp.Or(f.Columns, int(math.Ceil(math.Sqrt(float64(nodes))))), nodes)
	side := float64(max(columns-1, (nodes-1)/columns, 1))
	points, links := make([]Point, nodes), make([]gsp.Link, 0, 2*nodes)
	for i := range points {
		points[i] = Point{float64(i%columns) / side, float64(i/columns) / side}
		if i%columns > 0 {
			links = append(links, gsp.Link{From: i - 1, To: i, Weight: 1})
		}
		if i >= columns {
			links = append(links, gsp.Link{From: i - columns, To: i, Weight: 1})
		}
	}
	return newNetwork(nodes, links, points)
}

// Ring is a cycle with unit weights.
type Ring struct {
	// Reach is the number of neighbours on each side of a node, 1 by default.
	Reach int
}

// Generate implements Family. It draws nothing from rng.
func (f Ring) Generate(ctx context.Context, nodes int, rng *rand.Rand) (Network, error) {
	if err := cmp.Or(checkRequest(ctx, nodes, rng), checkNotNegative("the reach", float64(f.Reach))); err != nil {
		return Network{}, err
	}
	reach := min(cmp.Or(f.Reach, 1), nodes/2)
	if err := checkRoom(nodes, 2*float64(reach)); err != nil {
		return Network{}, err
	}
	points, links := make([]Point, nodes), make([]gsp.Link, 0, reach*nodes)
	for i := range points {
		points[i] = onCircle(Point{0.5, 0.5}, 0.5, i, nodes)
		for step := 1; step <= reach; step++ {
			if 2*step < nodes || i < step { // opposite nodes would otherwise be joined from both ends
				links = append(links, gsp.Link{From: i, To: (i + step) % nodes, Weight: 1})
			}
		}
	}
	return newNetwork(nodes, links, points)
}

// onCircle returns the i-th of n evenly spaced points.
func onCircle(centre Point, radius float64, i, n int) Point {
	sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(n))
	return Point{centre.X + radius*cos, centre.Y + radius*sin}
}
