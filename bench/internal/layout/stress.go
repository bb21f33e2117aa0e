package layout

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/graphgen"
)

// hops returns the number of edges between each two nodes. Nodes that no path joins are set a little beyond the farthest that one does.
func hops(n int, edges [][2]int) [][]float64 {
	neighbours := make([][]int, n)
	for _, e := range edges {
		neighbours[e[0]], neighbours[e[1]] = append(neighbours[e[0]], e[1]), append(neighbours[e[1]], e[0])
	}
	distances, longest := make([][]float64, n), 0.0
	for root := range distances {
		d, queue := slices.Repeat([]float64{-1}, n), append(make([]int, 0, n), root)
		d[root] = 0
		for next := 0; next < len(queue) && len(queue) < n; next++ {
			for _, j := range neighbours[queue[next]] {
				if d[j] < 0 {
					d[j], queue = d[queue[next]]+1, append(queue, j)
				}
			}
		}
		distances[root], longest = d, max(longest, slices.Max(d))
	}
	for _, d := range distances {
		for j := range d {
			if d[j] < 0 {
				d[j] = 0.7*longest + 1
			}
		}
	}
	return distances
}

// relax finds places whose distances are near the given ones, by stress majorisation a node at a time.
func relax(distances [][]float64) []graphgen.Point {
	const sweeps = 40 // a picture need not converge, and a fixed count bounds the time
	places := start(distances)
	for range sweeps {
		for i, p := range places {
			var x, y, total float64
			for j, q := range places {
				dx, dy := p.X-q.X, p.Y-q.Y
				if gap := math.Sqrt(dx*dx + dy*dy); gap > 0 {
					d := distances[i][j]
					weight, stretch := 1/(d*d), d/gap
					x, y, total = x+weight*(q.X+stretch*dx), y+weight*(q.Y+stretch*dy), total+weight
				}
			}
			if total > 0 {
				places[i] = graphgen.Point{X: x / total, Y: y / total}
			}
		}
	}
	return places
}

// start takes each axis from the distances to two far-apart nodes, which unfolds the graph, and nudges nodes that would coincide.
func start(distances [][]float64) []graphgen.Point {
	places := make([]graphgen.Point, len(distances))
	if len(places) == 0 {
		return nil
	}
	var pivots [4][]float64
	nearest := slices.Clone(distances[0])
	for k := range pivots {
		if pivots[k] = distances[slices.Index(nearest, slices.Max(nearest))]; k == 0 {
			copy(nearest, pivots[0])
		}
		for j, d := range pivots[k] {
			nearest[j] = min(nearest[j], d)
		}
	}
	for i := range places {
		sin, cos := math.Sincos(2 * math.Pi * math.Phi * float64(i))
		places[i] = graphgen.Point{X: (pivots[0][i]-pivots[1][i])/2 + 0.2*cos, Y: (pivots[2][i]-pivots[3][i])/2 + 0.2*sin}
	}
	return places
}
