package physics

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
)

// levels fixes the constant that a floating physics leaves open on each island, as the history fixed it: by a
// reference node, or by the island's mean.
type levels struct {
	*change
	// reference has each old island's reference node, or -1 for its mean.
	reference []int
	// parent has the old island that gave each new one most of its nodes, or -1.
	parent []int
	// anchor has the new position of the parent's reference node if that is on the island, or else -1.
	anchor []int
}

// findLevels takes as each old island's reference whichever varies least in the rows: its mean, or one node.
func findLevels(c *change, deviations dense.Matrix) levels {
	l := levels{change: c, reference: slices.Repeat([]int{-1}, len(c.old.islands))}
	squares := columnSquares(deviations)
	for k, nodes := range c.old.islands {
		if deviations.Rows < leastValues { // too few to tell, so a node that is known to be steady is taken, if any
			if at := slices.IndexFunc(nodes, func(i int) bool { return slices.Contains(c.steady, c.old.Node(i)) }); at >= 0 {
				l.reference[k] = nodes[at]
				continue
			}
		}
		least := 0.0
		for r := range deviations.Rows {
			least += math.Pow(meanAt(deviations.Row(r), nodes), 2)
		}
		for _, i := range nodes {
			if squares[i] < least {
				least, l.reference[k] = squares[i], i
			}
		}
	}
	for _, nodes := range c.new.islands {
		parent, anchor, votes := -1, -1, map[int]int{}
		for _, i := range nodes {
			if c.oldOf[i] < 0 {
				continue
			}
			from := c.old.island[c.oldOf[i]]
			if votes[from]++; votes[from] > votes[parent] {
				parent = from
			}
		}
		if parent >= 0 && l.reference[parent] >= 0 {
			if k := slices.IndexFunc(nodes, func(i int) bool { return c.oldOf[i] == l.reference[parent] }); k >= 0 {
				anchor = nodes[k]
			}
		}
		l.parent, l.anchor = append(l.parent, parent), append(l.anchor, anchor)
	}
	return l
}

// set gives each island of the new rows the level that its parent has in the old rows, or zero if there are none.
func (l levels) set(rows, old dense.Matrix) {
	was := make([]float64, len(l.old.islands))
	for r := range rows.Rows {
		for k, nodes := range l.old.islands {
			if r < old.Rows {
				was[k] = level(old.Row(r), nodes, l.reference[k])
			}
		}
		row := rows.Row(r)
		for k, nodes := range l.new.islands {
			shift := -level(row, nodes, l.anchor[k])
			if l.parent[k] >= 0 {
				shift += was[l.parent[k]]
			}
			for _, i := range nodes {
				row[i] += shift
			}
		}
	}
}

// inherited reports whether a new island can be expected to keep its parent's level.
func (l levels) inherited(island int) bool {
	parent := l.parent[island]
	return l.anchor[island] >= 0 || (parent >= 0 && l.reference[parent] < 0 && 2*len(l.new.islands[island]) > len(l.old.islands[parent]))
}

func level(row []float64, nodes []int, reference int) float64 {
	if reference >= 0 {
		return row[reference]
	}
	return meanAt(row, nodes)
}

func meanAt(row []float64, nodes []int) float64 {
	sum := 0.0
	for _, i := range nodes {
		sum += row[i]
	}
	return sum / float64(len(nodes))
}

func columnSquares(rows dense.Matrix) []float64 {
	squares := make([]float64, rows.Cols)
	for r := range rows.Rows {
		for i, v := range rows.Row(r) {
			squares[i] += v * v
		}
	}
	return squares
}

func average(values []float64) float64 { return floats.Sum(values) / float64(max(1, len(values))) }
