package crossval

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Cell is a position in a matrix of snapshots.
type Cell = method.Cell

// Parts is the number of folds that together hide every observed value about once.
const Parts = 7

// HoldOut chooses, for each of a number of folds, about a seventh of the observed cells (half at polled nodes) to hide, in the
// pattern of the real gaps: whole nodes where nodes are out throughout, whole rows where rows are, every second
// reading of nodes that are polled at a slower rate, and otherwise runs as long as the real ones. Complete data gets
// single cells, as does a pattern that leaves no room for gaps like its own. A fold never hides everything,
// and folds that would be empty are left out.
func HoldOut(current mat.Matrix, folds int, seed uint64) [][]Cell {
	values := dense.Of(current)
	pattern := findPattern(values)
	if len(pattern.live) == 0 {
		return nil
	}
	rng := rand.New(rand.NewPCG(seed, 1))
	rng.Shuffle(len(pattern.live), func(a, b int) { pattern.live[a], pattern.live[b] = pattern.live[b], pattern.live[a] })
	var out [][]Cell
	for fold := range folds {
		hidden := pattern.draw(rng, fold)
		if pattern.scarce(hidden) {
			pattern.sprinkle(rng, hidden)
		}
		var cells []Cell
		kept := 0
		for r := range values.Rows {
			for j, v := range values.Row(r) {
				switch {
				case math.IsNaN(v):
				case hidden[r*values.Cols+j]:
					cells = append(cells, Cell{Row: r, Column: j})
				default:
					kept++
				}
			}
		}
		if len(cells) > 0 && kept > 0 {
			out = append(out, cells)
		}
	}
	return out
}

// gapPattern sorts a matrix's missing cells into four kinds.
type gapPattern struct {
	values dense.Matrix
	// live lists the columns that have a value, and blank marks the rows that have none.
	live  []int
	blank []bool
	// outageShare is the share of the missing cells that lie in dead columns.
	outageShare float64
	// polls has each column's rows between readings if that is regular and above one, and else zero. pollShare is
	// the share of the missing cells that lie in those columns.
	polls     []int
	pollShare float64
	// blackouts are the stretches of blank rows, and runs the other gaps in a live column.
	blackouts, runs stretches
}

// stretches are the gaps of one kind: their lengths, the sum of those, and their share of the missing cells.
type stretches struct {
	lengths      []int
	total, share float64
}

func findPattern(values dense.Matrix) gapPattern {
	p := gapPattern{values: values, blank: make([]bool, values.Rows)}
	alive := make([]bool, values.Cols)
	for r := range values.Rows {
		p.blank[r] = true
		for j, v := range values.Row(r) {
			if !math.IsNaN(v) {
				p.blank[r], alive[j] = false, true
			}
		}
	}
	p.blackouts.find(values.Rows, func(r int) bool { return p.blank[r] })
	var polledGaps stretches
	p.polls = make([]int, values.Cols)
	for j, ok := range alive {
		if !ok {
			continue
		}
		kind := &p.runs
		if p.live, p.polls[j] = append(p.live, j), gaps.PollingStep(values, j); p.polls[j] > 0 {
			kind = &polledGaps
		}
		kind.find(values.Rows, func(r int) bool { return !p.blank[r] && math.IsNaN(values.At(r, j)) })
	}
	outage := float64((values.Cols - len(p.live)) * values.Rows)
	blackout, run := p.blackouts.total*float64(len(p.live)), p.runs.total
	if missing := outage + blackout + run + polledGaps.total; missing > 0 {
		p.pollShare = polledGaps.total / missing
		p.outageShare, p.blackouts.share, p.runs.share = outage/missing, blackout/missing, run/missing
	} else {
		p.runs = stretches{[]int{1}, 1, 1}
	}
	return p
}

func (s *stretches) find(rows int, in func(row int) bool) {
	length := 0
	for r := range rows + 1 {
		if r < rows && in(r) {
			length++
		} else if length > 0 {
			s.lengths, s.total, length = append(s.lengths, length), s.total+float64(length), 0
		}
	}
}

// draw marks the cells, row by row, that one fold hides.
func (p gapPattern) draw(rng *rand.Rand, fold int) []bool {
	rows, columns := p.values.Rows, p.values.Cols
	hidden := make([]bool, rows*columns)
	hide := func(j, first, end int) {
		for r := first; r < end; r++ {
			hidden[r*columns+j] = true
		}
	}
	// Successive folds take successive nodes, so that each is tried before any is tried again.
	perFold := p.outageShare * float64(len(p.live)) / Parts
	for k := int(math.Round(float64(fold) * perFold)); k < int(math.Round(float64(fold+1)*perFold)); k++ {
		hide(p.live[k%len(p.live)], 0, rows)
	}
	p.blackouts.scatter(rng, rows, func(r int) bool { return !p.blank[r] }, func(first, end int) {
		for _, j := range p.live {
			hide(j, first, end)
		}
	})
	for _, j := range p.live {
		if p.polls[j] == 0 {
			p.runs.scatter(rng, rows, func(r int) bool { return !math.IsNaN(p.values.At(r, j)) },
				func(first, end int) { hide(j, first, end) })
		}
	}
	if p.pollShare > 0 {
		p.halveRates(fold, hide)
	}
	return hidden
}

// halveRates hides every second reading of some polled nodes, and together for those that are polled together. Such
// nodes are never seen at the phases of their gaps, where a model can go astray unnoticed (aliasing), and this puts the
// held-out values at such phases too.
func (p gapPattern) halveRates(fold int, hide func(column, first, end int)) {
	const mostTurns = 4 // each turn takes two folds, and there are seven
	type timetable struct{ step, phase int }
	groups, group := map[timetable]int{}, map[int]int{}
	for j, step := range p.polls {
		if step == 0 {
			continue
		}
		first := 0
		for math.IsNaN(p.values.At(first, j)) {
			first++
		}
		own := timetable{step, first % step}
		if _, known := groups[own]; !known {
			groups[own] = len(groups)
		}
		group[j] = groups[own]
	}
	turns := min(len(groups), mostTurns)
	for j, g := range group {
		if step := p.polls[j]; fold < 2*turns && g%turns == fold%turns {
			for first := fold / turns * step; first < p.values.Rows; first += 2 * step {
				hide(j, first, min(p.values.Rows, first+step))
			}
		}
	}
}

// scarce reports whether runs and blackouts hide far fewer values than they should, as when every
// third row has values: no gap of two rows fits between those.
func (p gapPattern) scarce(hidden []bool) bool {
	// Under a fifth of the expected count is beyond chance, once a few cells are expected at all.
	const leastShare, leastExpected = 0.2, 3
	var observed, taken float64
	for r := range p.values.Rows {
		for j, v := range p.values.Row(r) {
			if !math.IsNaN(v) {
				if observed++; hidden[r*p.values.Cols+j] {
					taken++
				}
			}
		}
	}
	expected := (1 - p.outageShare - p.pollShare) * observed / Parts
	return expected >= leastExpected && taken < leastShare*expected
}

// sprinkle hides single rows and cells, in the proportion of blackouts to other gaps.
func (p gapPattern) sprinkle(rng *rand.Rand, hidden []bool) {
	for r := range p.values.Rows {
		whole := rng.Float64() < p.blackouts.share/Parts
		for _, j := range p.live {
			if whole || rng.Float64() < p.runs.share/Parts {
				hidden[r*p.values.Cols+j] = true
			}
		}
	}
}

// scatter places runs of the same lengths over about share/Parts of the observed rows. Like a
// real gap, each has an observed row on both sides: otherwise held-out values would be harder than real ones.
func (s stretches) scatter(rng *rand.Rand, rows int, observed func(int) bool, hide func(first, end int)) {
	if len(s.lengths) == 0 {
		return
	}
	flank := func(r int) bool { return r < 0 || r >= rows || observed(r) }
	seen := 0.0
	for r := range rows {
		if observed(r) {
			seen++
		}
	}
	density := seen / float64(rows)
	chance := min(0.5, s.share/(Parts-1)*float64(len(s.lengths))/s.total/(density*density))
	for r := 0; r < rows; r++ {
		if rng.Float64() >= chance {
			continue
		}
		if end := min(rows, r+s.lengths[rng.IntN(len(s.lengths))]); flank(r-1) && flank(end) {
			hide(r, end)
			r = end
		}
	}
}
