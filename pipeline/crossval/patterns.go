package crossval

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Pattern is a way for values to go missing. In the built-in ones a setting of zero takes its default, and one
// out of range is a method.ErrInvalidSetting. Shares are of all cells, observed or not.
type Pattern interface {
	// Hide makes a case of a valid task, which it leaves unchanged. Its only randomness is rng.
	Hide(task method.Task, rng *rand.Rand) (Case, error)
}

// Points hides each cell independently.
type Points struct {
	// Share defaults to 0.3.
	Share float64
}

// Hide implements Pattern.
func (p Points) Hide(task method.Task, rng *rand.Rand) (Case, error) {
	share, err := shareOr("share", p.Share, 0.3)
	if err != nil {
		return Case{}, err
	}
	return NewCase(task, func(Cell) bool { return rng.Float64() < share }), nil
}

// Blocks hides runs of consecutive rows, each at one node.
type Blocks struct {
	// Share defaults to 0.25.
	Share float64
	// Shortest and Longest bound a run, in rows. Longest defaults to 48, or a fifth of the rows if that is
	// less, and Shortest to a quarter of Longest.
	Shortest, Longest int
}

// Hide implements Pattern.
func (b Blocks) Hide(task method.Task, rng *rand.Rand) (Case, error) {
	rows, columns := task.Current.Dims()
	longest := cmp.Or(b.Longest, max(longestBlock(rows), b.Shortest))
	share, err := shareOr("share", b.Share, 0.25)
	if err != nil {
		return Case{}, err
	}
	hidden, err := drawRuns(rng, rows, columns, share, cmp.Or(b.Shortest, max(longest/4, 1)), longest)
	if err != nil {
		return Case{}, err
	}
	return NewCase(task, func(c Cell) bool { return hidden[c.Column*rows+c.Row] }), nil
}

// Blackouts hides runs of consecutive rows, at every node at once.
type Blackouts struct {
	// Share defaults to 0.2.
	Share float64
	// Shortest and Longest bound a run, in rows. They default to 1 and 12, or a twentieth of the rows if that is less.
	Shortest, Longest int
}

// Hide implements Pattern.
func (b Blackouts) Hide(task method.Task, rng *rand.Rand) (Case, error) {
	rows, _ := task.Current.Dims()
	share, err := shareOr("share", b.Share, 0.2)
	if err != nil {
		return Case{}, err
	}
	hidden, err := drawRuns(rng, rows, 1, share, cmp.Or(b.Shortest, 1), cmp.Or(b.Longest, max(longestBlock(rows)/4, b.Shortest, 1)))
	if err != nil {
		return Case{}, err
	}
	return NewCase(task, func(c Cell) bool { return hidden[c.Row] }), nil
}

func longestBlock(rows int) int { return max(min(48, rows/5), 1) }

// drawRuns marks runs, which may overlap, until they cover the share. The result is column by column.
func drawRuns(rng *rand.Rand, rows, columns int, share float64, shortest, longest int) ([]bool, error) {
	if shortest < 1 || longest < shortest {
		return nil, fmt.Errorf("%w: the shortest run is %d rows and the longest %d; they must be positive and in that order", method.ErrInvalidSetting, shortest, longest)
	}
	hidden := make([]bool, rows*columns)
	for count := 0; float64(count) < share*float64(len(hidden)); {
		column, first, length := rng.IntN(columns), rng.IntN(rows), shortest+rng.IntN(longest-shortest+1)
		for row := first; row < first+min(length, rows-first); row++ {
			if !hidden[column*rows+row] {
				hidden[column*rows+row] = true
				count++
			}
		}
	}
	return hidden, nil
}

// Thinned keeps evenly spaced rows, from the first, and hides the others. It is the same in every draw.
type Thinned struct {
	// Every is the distance between the rows that are kept. It defaults to 3.
	Every int
}

// Hide implements Pattern.
func (t Thinned) Hide(task method.Task, _ *rand.Rand) (Case, error) {
	every := cmp.Or(t.Every, 3)
	if every < 2 {
		return Case{}, fmt.Errorf("%w: every is %d; it must be at least 2", method.ErrInvalidSetting, every)
	}
	return NewCase(task, func(c Cell) bool { return c.Row%every > 0 }), nil
}

// Outage hides whole nodes throughout. It spares at least one.
type Outage struct {
	// Share defaults to 0.3.
	Share float64
}

// Hide implements Pattern.
func (o Outage) Hide(task method.Task, rng *rand.Rand) (Case, error) {
	share, err := shareOr("share", o.Share, 0.3)
	if err != nil {
		return Case{}, err
	}
	_, columns := task.Current.Dims()
	order, out := rng.Perm(columns), min(share*float64(columns), float64(columns-1))
	return NewCase(task, func(c Cell) bool { return float64(order[c.Column]) < out }), nil
}

// Change makes a history of the early rows. Then some nodes leave, as many arrive, and the rest of the rows suffer an
// Outage. The task must have no history of its own and no degradation matrix.
type Change struct {
	// History is the share of the rows that go to the history. It defaults to 0.6.
	History float64
	// Turnover is the share of the nodes that leave, at least one. It defaults to 0.1.
	Turnover float64
	// Share is that of the Outage.
	Share float64
}

// Hide implements Pattern.
func (c Change) Hide(task method.Task, rng *rand.Rand) (Case, error) {
	history, errHistory := shareOr("history", c.History, 0.6)
	turnover, errTurnover := shareOr("turnover", c.Turnover, 0.1)
	if err := cmp.Or(errHistory, errTurnover); err != nil {
		return Case{}, err
	}
	if dense.Of(task.History).Rows > 0 || !dense.IsNil(task.Degradation) {
		return Case{}, fmt.Errorf("%w: a change of nodes makes its own history, of nodes that are observed directly", method.ErrInvalidTask)
	}
	signals := dense.Of(task.Current)
	split, moved := int(history*float64(signals.Rows)), max(int(turnover*float64(signals.Cols)+1e-9), 1)
	if split == 0 || 2*moved >= signals.Cols {
		return Case{}, fmt.Errorf("%w: %d rows of %d nodes are too few for a history of %g and a turnover of %g",
			method.ErrInvalidSetting, signals.Rows, signals.Cols, history, turnover)
	}
	order := rng.Perm(signals.Cols)
	before := slices.Sorted(slices.Values(order[moved:]))
	after := slices.Sorted(slices.Values(slices.Concat(order[:moved], order[2*moved:])))
	historyGraph, errBefore := subgraph(task.Graph, before)
	graph, errAfter := subgraph(task.Graph, after)
	if err := cmp.Or(errBefore, errAfter); err != nil {
		return Case{}, err
	}
	rows := make([]int, signals.Rows)
	for i := range rows {
		rows[i] = i
	}
	task.HistoryGraph, task.History, task.HistoryTime, task.HistoryExtra = task.Graph, task.Current, task.Time, task.Extra
	task = task.SelectRows(rows[split:], rows[:split]).SelectNodes(graph, historyGraph)
	return Outage{Share: c.Share}.Hide(task, rng)
}

// subgraph keeps some nodes, given in ascending order, and the edges between them.
func subgraph(g *gsp.Graph, nodes []int) (*gsp.Graph, error) {
	ids := make([]string, len(nodes))
	for k, i := range nodes {
		ids[k] = g.Node(i)
	}
	var links []gsp.Link
	for _, link := range g.Links() {
		from, hasFrom := slices.BinarySearch(nodes, link.From)
		to, hasTo := slices.BinarySearch(nodes, link.To)
		if hasFrom && hasTo {
			links = append(links, gsp.Link{From: from, To: to, Weight: link.Weight})
		}
	}
	kept, err := gsp.NewIndexedGraph(ids, links)
	if err != nil {
		return nil, err
	}
	return kept.WithLaplacian(g.LaplacianKind()), nil
}

// Given scores the gaps that a task has already. It is the same in every draw.
type Given struct {
	// Truth has the shape of the task's current signals, and NaN where it is not known.
	Truth mat.Matrix
}

// Hide implements Pattern.
func (g Given) Hide(task method.Task, _ *rand.Rand) (Case, error) {
	truth, shown := dense.Of(g.Truth), dense.Of(task.Current)
	if err := checkShape("truth", truth, shown.Rows, shown.Cols); err != nil {
		return Case{}, err
	}
	c := Case{Task: task.Clone(), Truth: g.Truth, HeldOut: []Cell{}}
	for i := range truth.Rows {
		for j, v := range truth.Row(i) {
			if !math.IsNaN(v) && math.IsNaN(shown.At(i, j)) {
				c.HeldOut = append(c.HeldOut, Cell{Row: i, Column: j})
			}
		}
	}
	return c, nil
}

func shareOr(name string, share, fallback float64) (float64, error) {
	if !(share >= 0 && share < 1) {
		return 0, fmt.Errorf("%w: %s is %g; it must be above 0 and below 1", method.ErrInvalidSetting, name, share)
	}
	return cmp.Or(share, fallback), nil
}
