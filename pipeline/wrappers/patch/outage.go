package patch

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
)

// outages finds the rows in which a region is out while the rest of the graph is not.
type outages struct {
	current dense.Matrix
	// observed is the share of the nodes that each row has values of.
	observed []float64
}

func newOutages(current dense.Matrix) outages {
	o := outages{current, make([]float64, current.Rows)}
	for r := range o.observed {
		o.observed[r] = 1 - float64(floats.Count(math.IsNaN, current.Row(r)))/float64(current.Cols)
	}
	return o
}

// regional returns the rows in which some nodes have far fewer values than the graph, if those hold a fair share of their gaps.
func (o outages) regional(nodes []int32) (rows []int) {
	// Random dropouts hardly ever leave a fifth of the usual values. Under a tenth of the gaps are not worth more nodes.
	const farFewer, fairShare = 0.2, 0.1
	gaps := 0
	for r, usual := range o.observed {
		row, seen := o.current.Row(r), 0
		for _, i := range nodes {
			if !math.IsNaN(row[i]) {
				seen++
			}
		}
		if gaps += len(nodes) - seen; float64(seen) < farFewer*usual*float64(len(nodes)) {
			rows = append(rows, r)
		}
	}
	if float64(len(rows)*len(nodes)) < fairShare*float64(gaps) {
		return nil
	}
	return rows
}

// observedIn reports whether a node is observed in those rows at least half as often as most.
func (o outages) observedIn(node int32, rows []int) bool {
	const most = 32 // rows that are looked at: enough to tell a node that is out from one that is not
	var seen, usual float64
	for k := 0; k < len(rows); k += 1 + len(rows)/most {
		if usual += o.observed[rows[k]]; !math.IsNaN(o.current.At(rows[k], int(node))) {
			seen++
		}
	}
	return 2*seen >= usual
}

// addReferenceNodes gives a patch that lies inside a regional outage the nearest nodes outside it, which tell it what
// is common to the whole graph, such as the weather. The search is breadth first, and crosses no weak link.
func (g grower) addReferenceNodes(nodes []int32, count int) []int32 {
	// farthest bounds the nodes that one patch may search. A link is weak beside the strongest at its node.
	const farthest, weak = 20000, 0.1
	rows := g.regional(nodes)
	if len(rows) == 0 {
		return nodes
	}
	queue, visited := append([]int32{}, nodes...), map[int32]bool{}
	for next := 0; next < len(queue) && len(visited) < farthest; next++ {
		edges := g.neighbours(queue[next])
		for _, e := range edges {
			if count == 0 {
				return nodes
			}
			if g.position[e.to] > 0 || visited[e.to] || e.affinity < weak*edges[0].affinity {
				continue
			}
			if queue, visited[e.to] = append(queue, e.to), true; g.observedIn(e.to, rows) {
				nodes, count = append(nodes, e.to), count-1
				g.position[e.to] = int32(len(nodes))
			}
		}
	}
	return nodes
}
