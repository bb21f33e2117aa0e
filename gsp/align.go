package gsp

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
)

// Alignment matches the nodes of one graph with those of another by ID.
type Alignment struct {
	// From and To are the positions of each common node in the two graphs, in the second graph's order.
	From, To []int
	// Removed lists the nodes that only the first graph has, Added those that only the second has.
	Removed, Added []string
}

// Align matches two graphs' nodes.
func Align(from, to *Graph) Alignment {
	var a Alignment
	kept, next := make([]bool, len(from.nodes)), 0
	for j, id := range to.nodes {
		// Two lists mostly have long runs in common, which need no look-up.
		i, ok := next, next < len(from.nodes) && from.nodes[next] == id
		if !ok {
			i, ok = from.Index(id)
		}
		if ok {
			if a.From == nil {
				most := min(len(from.nodes), len(to.nodes))
				a.From, a.To = make([]int, 0, most), make([]int, 0, most)
			}
			a.From, a.To, kept[i], next = append(a.From, i), append(a.To, j), true, i+1
		} else {
			a.Added = append(a.Added, id)
		}
	}
	for i, id := range from.nodes {
		if !kept[i] {
			a.Removed = append(a.Removed, id)
		}
	}
	return a
}

// Transfer moves signals from the first graph's nodes to the second's: removed nodes are dropped, and added ones get fill.
func (a Alignment) Transfer(signals mat.Matrix, fill float64) (*mat.Dense, error) {
	x := dense.Of(signals)
	if want := len(a.From) + len(a.Removed); x.Cols != want {
		return nil, fmt.Errorf("%w: %d columns for %d nodes", ErrSize, x.Cols, want)
	}
	out := dense.New(x.Rows, len(a.To)+len(a.Added))
	dense.InRanges(x.Rows, 20*float64(len(out.Data)), func(from, to int) {
		for r := from; r < to; r++ {
			in, row := x.Row(r), out.Row(r)
			for j := range row {
				row[j] = fill
			}
			for k, j := range a.To {
				row[j] = in[a.From[k]]
			}
		}
	})
	return out.Dense(), nil
}
