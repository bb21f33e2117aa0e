package screen

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// mostNodes are all examined. A larger network is filled by methods that cost less for each reading than that does.
const mostNodes = 5000

// network is all that the screen knows. If it is large, Sensors are only those of the Watched nodes, and the other
// nodes are held to their limits.
type network struct {
	Sensors detector     `json:"sensors"`
	Watched []int        `json:"watched,omitempty"`
	Limits  [][2]float64 `json:"limits,omitempty"`
}

// learnNetwork learns from rows that may hold faults. Their times are nil if they are in no order.
func learnNetwork(ctx context.Context, g *gsp.Graph, values dense.Matrix, times []float64, known shape) (n network, err error) {
	if g.Len() <= mostNodes {
		n.Sensors, err = learn(ctx, g, values, times, known)
		return n, err
	}
	n.Limits = make([][2]float64, g.Len())
	suspicion := make([]float64, g.Len())
	err = eachSensor(ctx, values, times != nil, known, func(node int, s sensor, readings []float64) {
		n.Limits[node], suspicion[node] = [2]float64{s.Low, s.High}, s.suspicion(readings)
	})
	if n.Watched = watched(g, suspicion); err != nil || n.Watched == nil {
		return n, err
	}
	part, err := subgraph(g, n.Watched)
	if err == nil {
		n.Sensors, err = learn(ctx, part, dense.Of(method.Rows{Values: values.Dense()}.Select(nil, n.Watched).Values), times, known)
	}
	return n, err
}

// suspicion is above one if a node's readings deserve a closer look: one lies far out, or many in a row are equal.
func (s *sensor) suspicion(readings []float64) (most float64) {
	const farOut = 5 // deviations
	if len(readings) < fewestReadings || s.Resolution == 0 {
		return 0
	}
	equal := 0
	for k, v := range readings {
		if equal++; k == 0 || v != readings[k-1] || v == 0 && s.Floored {
			equal = 1
		}
		most = max(most, math.Abs(v-s.Centre)/s.Unit/farOut, float64(equal)/shortestStuck)
	}
	return most
}

// watched returns, in order, the most suspicious nodes, up to a hundredth of all, and some neighbours of each.
func watched(g *gsp.Graph, suspicion []float64) []int {
	const fewest, neighbours = 300, 6
	var nodes []int
	for node, s := range suspicion {
		if s > 1 {
			nodes = append(nodes, node)
		}
	}
	slices.SortStableFunc(nodes, func(a, b int) int { return cmp.Compare(suspicion[b], suspicion[a]) })
	nodes = nodes[:min(len(nodes), max(fewest, g.Len()/100))]
	for _, node := range slices.Clone(nodes) {
		near := candidates(g, node)
		nodes = append(nodes, near[:min(len(near), neighbours)]...)
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

func subgraph(g *gsp.Graph, ascending []int) (*gsp.Graph, error) {
	ids := make([]string, len(ascending))
	var links []gsp.Link
	for k, node := range ascending {
		ids[k] = g.Node(node)
		for j, weight := range g.Neighbours(node) {
			if to, found := slices.BinarySearch(ascending, j); found && to > k {
				links = append(links, gsp.Link{From: k, To: to, Weight: weight})
			}
		}
	}
	return gsp.NewIndexedGraph(ids, links)
}

// judge returns the flags of some rows.
func (n network) judge(ctx context.Context, rows method.Rows) (*method.Flags, error) {
	if n.Limits == nil {
		return n.Sensors.judge(ctx, rows)
	}
	values := dense.Of(rows.Values)
	flags := method.NewFlags(values.Rows, values.Cols)
	for r := range values.Rows {
		row, beyond := values.Row(r), []int{}
		for node, v := range row {
			if v < n.Limits[node][0] || v > n.Limits[node][1] {
				beyond = append(beyond, node)
			}
		}
		// Different extremes at over a hundredth of the nodes are an event.
		if 100*len(beyond) > len(row) && slices.ContainsFunc(beyond, func(node int) bool { return row[node] != row[beyond[0]] }) {
			continue
		}
		for _, node := range beyond {
			flags.Set(r, node, method.OutOfBounds)
		}
	}
	if n.Watched == nil {
		return flags, ctx.Err()
	}
	part, err := n.Sensors.judge(ctx, rows.Select(nil, n.Watched))
	for _, c := range part.Suspects() {
		flags.Set(c.Row, n.Watched[c.Column], part.At(c.Row, c.Column))
	}
	return flags, err
}

// valid reports whether a stored network can be used on that many nodes.
func (n network) valid(nodes int) bool {
	outside := func(list []int, size int) bool {
		return slices.ContainsFunc(list, func(j int) bool { return j < 0 || j >= size })
	}
	examined := nodes
	if n.Limits != nil {
		examined = len(n.Watched)
	}
	if len(n.Sensors) != examined || n.Limits != nil && len(n.Limits) != nodes || outside(n.Watched, nodes) || n.Watched != nil && len(n.Watched) == 0 {
		return false
	}
	return !slices.ContainsFunc(n.Sensors, func(s sensor) bool {
		persistences := []float64{s.Persistence, s.Level.Persistence, s.Change.Persistence}
		return s.Unit <= 0 || outside(s.Neighbours, examined) || slices.Min(persistences) < 0 || slices.Max(persistences) >= 1 ||
			max(len(s.Level.Weights), len(s.Change.Weights)) > len(s.Neighbours)
	})
}
