// Package lowrank completes a series as an array of cycle × phase × node, such as day × time of day × node, that
// is close to low rank along each of the three.
//
// It minimises Σ_k log det(G_k + ε·I) - log det(G_k + c·ε·I) over the gaps, where G_k is the Gram matrix of the k-th
// unfolding. Each term counts, smoothly, the eigenvalues above ε, and leaves those above c·ε unshrunk. The method is
// iteratively reweighted least squares (Mohan and Fazel, "Iterative reweighted algorithms for matrix rank
// minimization", 2012). The sum over unfoldings is that of Liu, Musialski, Wonka and Ye, "Tensor completion for
// estimating missing values in visual data", 2013.
package lowrank

import (
	"context"
	"fmt"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
)

// options are the choices of impute. Zero means the default.
type options struct {
	// Period is the cycle's length in rows. Without one, the series is cut into short runs of rows, and only the
	// runs' shapes and the nodes are taken to be of low rank.
	Period int
	// Passes is how often the weights are renewed: by default 24, or down to 10 for millions of cells. The
	// cost is in proportion.
	Passes int
	// Rough lowers the default of Passes.
	Rough bool
	// Settle adds passes to the full default while nodes that are out still move.
	Settle bool
}

const (
	// By default, passes times cells stay within the budget, as far as these bounds allow.
	minPasses, maxPasses, passBudget = 10, 24, 48 << 20
	// runRows stands in for the period of a series that has none.
	runRows = 24
	// maxLevel is the largest mean, in a column's units, that stays in the array.
	maxLevel = 10
)

// impute returns values with their gaps filled.
func impute(ctx context.Context, values dense.Matrix, settings options) (dense.Matrix, error) {
	period, passes := settings.Period, settings.Passes
	if passes <= 0 {
		passes = min(max(passBudget/(values.Rows*values.Cols+1), minPasses), maxPasses)
	}
	cycle := period
	if period <= 1 || period >= values.Rows {
		cycle, period = 0, max(min(runRows, values.Rows/8), 1)
	}
	// Means stay in, since most things that repeat vary by a factor. They count from the least value, so that it does
	// not matter where the unit has its zero. A huge one would only cost digits.
	scaling := columns.Measure(values, 1.0/3)
	for j, unit := range scaling.Unit {
		scaling.Mean[j] = max(scaling.Least, scaling.Mean[j]-maxLevel*unit)
	}
	x := scaling.Apply(values, (values.Rows+period-1)/period*period)
	unseen := unseenRows(x, period, cycle > 0)
	var free []int
	for t := range x.Rows {
		for j, v := range x.Row(t) {
			if math.IsNaN(v) && !unseen[t] {
				free = append(free, t*x.Cols+j)
			}
		}
	}
	columns.Guess(x, cycle)
	if len(free) > 0 {
		var err error
		if passes < maxPasses { // that many find their own way, and a better one
			err = bridgeOutages(ctx, x, values)
		}
		if settings.Rough && settings.Passes <= 0 {
			passes = roughPasses(passes, values, len(free))
		}
		repeats := 0
		if settings.Settle && !settings.Rough && settings.Passes <= 0 && passes == maxPasses {
			if _, found := outsideOutages(values); found {
				repeats = 2 * passes
			}
		}
		if err == nil {
			err = newCompletion(x, free, modesOf(x, period, cycle > 0)).run(ctx, passes, repeats)
		}
		if err != nil {
			return dense.Matrix{}, fmt.Errorf("low-rank completion: %w", err)
		}
	}
	for t := range x.Rows {
		if unseen[t] {
			dense.Scale(x.Row(t), math.NaN(), x.Row(t))
		}
	}
	columns.Guess(x, cycle)
	return scaling.Restore(x, values), ctx.Err()
}

// roughPasses returns a third of the passes, or half where most cells are gaps, which settle more slowly.
// Outages and blank rows settle slowest, and with fewer passes can be left far off, so for those it returns all.
func roughPasses(passes int, values dense.Matrix, gaps int) int {
	blank := 0
	for t := range values.Rows {
		if columns.Blank(values.Row(t)) {
			blank += values.Cols
		}
	}
	if _, found := outsideOutages(values); found || 2*blank > gaps {
		return passes
	}
	if 2*gaps > values.Rows*values.Cols {
		return passes / 2
	}
	return passes / 3
}

// unseenRows marks the rows of the phases, and of the cycles, that have no value at all, and without a cycle every
// blank row. Rank says little or nothing about those, so they are interpolated.
func unseenRows(x dense.Matrix, period int, cyclic bool) []bool {
	phases, cycles := make([]bool, period), make([]bool, x.Rows/period)
	unseen := make([]bool, x.Rows)
	for t := range x.Rows {
		if unseen[t] = columns.Blank(x.Row(t)); !unseen[t] {
			phases[t%period], cycles[t/period] = true, true
		}
	}
	for t := range unseen {
		if cyclic && phases[t%period] && cycles[t/period] {
			unseen[t] = false
		}
	}
	return unseen
}
