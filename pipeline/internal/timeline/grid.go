package timeline

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/wiener"
)

// reach is the jump, in slots, beyond which the rows on its two sides are taken to say no more about each other.
const reach = 16

// Grid places rows among evenly spaced ones, which are blank.
type Grid struct {
	// Slots has the place of each row among Rows. Rows that are nearly simultaneous share one.
	Slots []int
	Rows  int
}

// Identity reports whether the grid leaves every row where it is.
func (g Grid) Identity() bool {
	for r, slot := range g.Slots {
		if slot != r {
			return false
		}
	}
	return true
}

// Slots rounds times.
func Slots(times []float64) []int {
	const farthest = 1 << 52
	slots := make([]int, len(times))
	for r, t := range times {
		slots[r] = int(math.Round(min(max(t, -farthest), farthest)))
	}
	return slots
}

// Lay returns the grid of rows taken at those times. Breaks are shortened by whole multiples of the
// longest of the ascending periods that leaves the grid within a few times the rows, so that phases carry across.
func Lay(times []float64, periods ...int) Grid {
	slots := Slots(times)
	for _, period := range slices.Backward(append([]int{1}, periods...)) {
		if g := shorten(slots, reach, period); g.Rows <= 4*len(slots)+4*reach {
			return g
		}
	}
	return shorten(slots, 3, 1)
}

func shorten(slots []int, longest, period int) Grid {
	g := Grid{Slots: make([]int, len(slots))}
	for r := range slots {
		if r > 0 {
			jump := slots[r] - slots[r-1]
			if jump > longest {
				jump = longest + (jump-longest)%period
			}
			g.Slots[r] = g.Slots[r-1] + jump
		}
		g.Rows = g.Slots[r] + 1
	}
	return g
}

// Spread returns the values on the grid. They are not copied if that changes nothing. In a shared slot, a later value wins.
func (g Grid) Spread(values dense.Matrix) dense.Matrix {
	if g.Identity() {
		return values
	}
	spread := Blank(g.Rows, values.Cols)
	for r, slot := range g.Slots {
		gaps.Overlay(spread.Slice(slot, slot+1, 0, values.Cols), values.Slice(r, r+1, 0, values.Cols))
	}
	return spread
}

// Gather returns an answer on the grid at the rows of the values that were spread. Its deviation is optional.
// A row that shares its slot keeps its own values.
func (g Grid) Gather(p wiener.Posterior, values dense.Matrix) wiener.Posterior {
	if g.Identity() {
		return p
	}
	mean := Rows(dense.Of(p.Mean), g.Slots)
	for r := 1; r < len(g.Slots); r++ {
		if g.Slots[r] == g.Slots[r-1] {
			gaps.Overlay(mean.Slice(r-1, r+1, 0, values.Cols), values.Slice(r-1, r+1, 0, values.Cols))
		}
	}
	if p.Mean = mean.Dense(); p.Std != nil {
		p.Std = Rows(dense.Of(p.Std), g.Slots).Dense()
	}
	return p
}

// Blank returns a matrix of gaps.
func Blank(rows, columns int) dense.Matrix {
	return dense.Wrap(rows, columns, slices.Repeat([]float64{math.NaN()}, rows*columns))
}

// Rows returns a copy of the listed rows.
func Rows(values dense.Matrix, rows []int) dense.Matrix {
	chosen := dense.New(len(rows), values.Cols)
	for k, r := range rows {
		copy(chosen.Row(k), values.Row(r))
	}
	return chosen
}
