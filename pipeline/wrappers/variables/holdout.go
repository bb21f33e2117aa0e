package variables

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/method"
)

// holdOut returns, for each draw and variable, cells to hide in the pattern of its real gaps. Variables that go missing
// together, as those of one logger do, are hidden together about as often, or the others would seem more help than they are.
func holdOut(values []dense.Matrix, unseen [][]int, seed uint64) [][][]method.Cell {
	const count = 2 + crossval.Parts // the folds, and then drills that hide every value about once
	draws, rng := make([][][]method.Cell, count), rand.New(rand.NewPCG(seed, 28))
	for v := range values {
		own := drawAlone(values[v], unseen[v], count, rng.Uint64())
		leader, together := 0, 0.0
		for u := range v {
			if share := missingTogether(values[v], values[u], slices.Concat(unseen[v], unseen[u])); share > together {
				leader, together = u, share
			}
		}
		for k := range draws {
			// A run goes by its first row, so that a blackout stays one.
			follows := make([]bool, values[v].Rows)
			for r := range follows {
				follows[r] = rng.Float64() < together
			}
			cells := runs(own[k], func(first int) bool { return !follows[first] })
			if together > 0 {
				cells = append(cells, runs(draws[k][leader], func(first int) bool { return follows[first] })...)
			}
			draws[k] = append(draws[k], cells)
		}
	}
	return draws
}

// drawAlone passes over the unseen nodes, for which a model that has seen a node cannot stand. A draw may be empty.
func drawAlone(values dense.Matrix, unseen []int, count int, seed uint64) [][]method.Cell {
	var live []int
	for i := range values.Cols {
		if !slices.Contains(unseen, i) {
			live = append(live, i)
		}
	}
	draws := make([][]method.Cell, count)
	copy(draws, crossval.HoldOut(method.Rows{Values: values.Dense()}.Select(nil, live).Values, count, seed))
	for _, cells := range draws {
		for k := 0; k < len(cells) && live != nil; k++ {
			cells[k].Column = live[cells[k].Column]
		}
	}
	return draws
}

// missingTogether returns the share of a's gaps that b has too, beyond chance.
func missingTogether(a, b dense.Matrix, skipped []int) float64 {
	var cells, inA, inB, inBoth float64
	for i := range a.Cols {
		if slices.Contains(skipped, i) {
			continue
		}
		for r := range a.Rows {
			x, y := math.IsNaN(a.At(r, i)), math.IsNaN(b.At(r, i))
			if cells++; x && y {
				inBoth++
			}
			if x {
				inA++
			}
			if y {
				inB++
			}
		}
	}
	if inA == 0 || inB == cells {
		return 0
	}
	return (inBoth/inA - inB/cells) / (1 - inB/cells)
}

// runs returns the runs of cells whose first row is wanted, column by column.
func runs(cells []method.Cell, wanted func(first int) bool) (kept []method.Cell) {
	cells = slices.Clone(cells)
	slices.SortFunc(cells, func(a, b method.Cell) int { return cmp.Or(a.Column-b.Column, a.Row-b.Row) })
	first := 0
	for k, c := range cells {
		if k == 0 || c.Column != cells[k-1].Column || c.Row > cells[k-1].Row+1 {
			first = c.Row
		}
		if wanted(first) {
			kept = append(kept, c)
		}
	}
	return kept
}
