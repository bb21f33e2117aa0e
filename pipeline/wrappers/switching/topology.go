package switching

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// pair has the positions of an edge's ends, the lower first.
type pair [2]int

func pairOf(g *gsp.Graph, e gsp.Edge) (pair, bool) {
	i, found := g.Index(e.Source)
	j, also := g.Index(e.Target)
	return pair{min(i, j), max(i, j)}, found && also
}

func comparePairs(a, b pair) int { return cmp.Or(a[0]-b[0], a[1]-b[1]) }

func weightsOf(links []gsp.Link) map[pair]float64 {
	weights := make(map[pair]float64, len(links))
	for _, l := range links {
		weights[pair{min(l.From, l.To), max(l.From, l.To)}] = l.Weight
	}
	return weights
}

// topologies makes the graphs that a log passes through. Equal ones are one pointer.
type topologies struct {
	base    *gsp.Graph
	weights map[pair]float64
	known   map[string]*gsp.Graph
}

func newTopologies(base *gsp.Graph) topologies {
	return topologies{base, weightsOf(base.Links()), map[string]*gsp.Graph{}}
}

// after returns the base with valid changes made in turn.
func (t topologies) after(log []method.Change) *gsp.Graph {
	changed := map[pair]float64{}
	t.apply(changed, log)
	return t.with(changed)
}

func (t topologies) apply(changed map[pair]float64, log []method.Change) {
	const sameWeight = 1e-5 // a log and a graph's file may be rounded differently
	for _, c := range log {
		ends, _ := pairOf(t.base, c.Edge)
		if was := t.weights[ends]; max(c.Weight-was, was-c.Weight) <= sameWeight*was {
			delete(changed, ends)
		} else {
			changed[ends] = c.Weight
		}
	}
}

func (t topologies) with(changed map[pair]float64) *gsp.Graph {
	if len(changed) == 0 {
		return t.base
	}
	key := fmt.Sprint(changed) // which sorts a map's keys
	if t.known[key] == nil {
		weights := maps.Clone(t.weights)
		maps.Copy(weights, changed)
		var links []gsp.Link
		for _, ends := range slices.SortedFunc(maps.Keys(weights), comparePairs) {
			if weights[ends] > 0 {
				links = append(links, gsp.Link{From: ends[0], To: ends[1], Weight: weights[ends]})
			}
		}
		g, err := gsp.NewIndexedGraph(t.base.Nodes(), links)
		if err != nil { // only if weights that are each finite overflow in their sum
			return t.base
		}
		t.known[key] = g.WithLaplacian(t.base.LaplacianKind())
	}
	return t.known[key]
}

// ofRows returns the graph of each of that many rows.
func (t topologies) ofRows(log []method.Change, rows int) []*gsp.Graph {
	graphs, changed, g := make([]*gsp.Graph, rows), map[pair]float64{}, t.base
	for r := range graphs {
		if due := len(upTo(log, r)); due > 0 {
			t.apply(changed, log[:due])
			log, g = log[due:], t.with(changed)
		}
		graphs[r] = g
	}
	return graphs
}

// upTo returns the leading changes of a log that hold at a row.
func upTo(log []method.Change, row int) []method.Change {
	end, _ := slices.BinarySearchFunc(log, row+1, func(c method.Change, row int) int { return c.Row - row })
	return log[:end]
}

// merged returns one log of several. At one row, the later log has the last word.
func merged(logs ...[]method.Change) []method.Change {
	return slices.SortedStableFunc(slices.Values(slices.Concat(logs...)), func(a, b method.Change) int { return a.Row - b.Row })
}

// group is all the rows of a period that have one topology.
type group struct {
	graph  *gsp.Graph
	rows   []int
	values dense.Matrix
}

// groupsOf leaves out the rows whose graph is nil.
func groupsOf(values dense.Matrix, graphs []*gsp.Graph) (groups []group) {
	at := map[*gsp.Graph]int{}
	for r, g := range graphs {
		if g == nil {
			continue
		}
		if _, ok := at[g]; !ok {
			at[g], groups = len(groups), append(groups, group{graph: g})
		}
		groups[at[g]].rows = append(groups[at[g]].rows, r)
	}
	for k, g := range groups {
		groups[k].values = pick(values, g.rows)
	}
	return groups
}

func pick(values dense.Matrix, rows []int) dense.Matrix {
	picked := dense.New(len(rows), values.Cols)
	dense.Gather(picked, values, rows, nil)
	return picked
}

func put(dst dense.Matrix, rows []int, values dense.Matrix) {
	for k, r := range rows {
		copy(dst.Row(r), values.Row(k))
	}
}

func between(values dense.Matrix, first, end int) dense.Matrix {
	return values.Slice(first, end, 0, values.Cols)
}

func islands(g *gsp.Graph) int {
	_, count := g.Components()
	return count
}
