package report

import (
	"fmt"
	"slices"

	"github.com/graft-gsp/graft/bench/internal/figure"
	"github.com/graft-gsp/graft/bench/internal/layout"
	"github.com/graft-gsp/graft/bench/internal/page"
	"github.com/graft-gsp/graft/bench/internal/tabular"
	"github.com/graft-gsp/graft/gsp"
)

// Move is documented as bench.Move.
type Move struct {
	Row int
	gsp.Edge
	Probability float64
}

func (m Move) found() bool { return m.Probability > 0 }

func (m Move) ends() string { return min(m.Source, m.Target) + "–" + max(m.Source, m.Target) }

// kind numbers the entries of a legend.
func (m Move) kind() (k int, name string) {
	origin, action := "logged", "opened"
	if m.found() {
		k, origin = 1, "found"
	}
	if m.Weight > 0 {
		k, action = k+2, "closed or reweighted"
	}
	return k, origin + ", " + action
}

func (v *recoveryView) endsOf(m Move) (ends [2]int, known bool) {
	source, hasSource := v.Graph.Index(m.Source)
	target, hasTarget := v.Graph.Index(m.Target)
	return [2]int{source, target}, hasSource && hasTarget
}

func (v *recoveryView) checkMoves() error {
	for k, m := range v.Moves {
		if _, known := v.endsOf(m); !known || m.Row < 0 || m.Row >= v.observed.Rows {
			return fmt.Errorf("%w: move %d, of %s in snapshot %d, is outside the graph or the snapshots", gsp.ErrSize, k+1, m.ends(), m.Row+1)
		}
	}
	return nil
}

func (v *recoveryView) moveSection() page.Section {
	const mostShown, mostFollowed = 20, 4 // beyond those, names on the graph run together
	if len(v.Moves) == 0 {
		return page.Section{}
	}
	found := slices.DeleteFunc(slices.Clone(v.Moves), func(m Move) bool { return !m.found() })
	moves := slices.Concat(found, slices.DeleteFunc(slices.Clone(v.Moves), Move.found))
	section := page.Section{Title: "Changes of the graph", Text: fmt.Sprintf("Moves in the log: %d. Found besides: %d.", len(moves)-len(found), len(found))}
	if len(moves) > mostShown {
		moves, section.Text = moves[:mostShown], section.Text+fmt.Sprintf(" %d are shown, the found ones before others.", mostShown)
	}
	var followed []figure.Figure
	for _, m := range moves[:min(len(moves), mostFollowed)] {
		if len(v.Variables) == 0 {
			followed = append(followed, v.acrossFigure(m))
		}
	}
	slices.SortStableFunc(moves, func(a, b Move) int { return a.Row - b.Row })
	t := tabular.Table{Header: []string{"from", "edge", "becomes", "known by"}, Labels: 4}
	for _, m := range moves {
		state, origin := "open", "the log"
		if m.Weight > 0 {
			state = fmt.Sprintf("closed, with weight %.4g", m.Weight)
		}
		if m.found() {
			origin = fmt.Sprintf("the readings, with probability %.2f", m.Probability)
		}
		t.Rows = append(t.Rows, []string{v.rowLabel(m.Row), m.ends(), state, origin})
	}
	section.Tables, section.Figures = []tabular.Table{t}, append([]figure.Figure{v.movesOnGraph(moves), v.movesInTime(moves)}, followed...)
	return section
}

func (v *recoveryView) movesOnGraph(moves []Move) figure.Figure {
	var centres []int
	for _, m := range moves {
		ends, _ := v.endsOf(m)
		centres = append(centres, ends[:]...)
	}
	places, shown := layout.Of(v.Graph, v.Points, centres...)
	art, note := figure.Graph{Layout: places}, "An edge that moves twice shows its last move."
	for k, m := range moves {
		if !slices.ContainsFunc(moves[k+1:], func(later Move) bool { return later.ends() == m.ends() }) {
			kind, name := m.kind()
			ends := [2]int{slices.Index(shown, centres[2*k]), slices.Index(shown, centres[2*k+1])}
			art.Marks = append(art.Marks, figure.Mark{Ends: ends, Name: name, Look: figure.Nth(kind)})
		}
	}
	if len(places.Nodes) < places.Total {
		note += fmt.Sprintf(" The nearest %d of the %d nodes are shown.", len(places.Nodes), places.Total)
	}
	return figure.Figure{Title: "The moves on the graph", Note: note, Art: art}
}

// movesInTime takes moves in the order of their rows.
func (v *recoveryView) movesInTime(moves []Move) figure.Figure {
	var names []string
	var bars []figure.Series
	marks := make([]figure.Series, 4)
	for _, m := range moves {
		if !slices.Contains(names, m.ends()) {
			names = append(names, m.ends())
		}
		height := -float64(slices.Index(names, m.ends()))
		kind, name := m.kind()
		s := marks[kind]
		marks[kind] = figure.Series{Name: name, Look: figure.Nth(kind), Style: figure.Markers, X: append(s.X, float64(m.Row)), Y: append(s.Y, height)}
		end := v.observed.Rows - 1
		for _, other := range v.Moves {
			if other.ends() == m.ends() && other.Row > m.Row {
				end = min(end, other.Row)
			}
		}
		if m.Weight == 0 {
			bars = append(bars, figure.Series{Look: figure.Grey(), Style: figure.Bar, X: []float64{float64(m.Row), float64(end)}, Y: []float64{height, height}})
		}
	}
	chart := v.timeline(names)
	chart.Series = slices.Concat(bars, marks)
	return figure.Figure{Title: "The moves in time", Note: "A bar lasts while its edge is open.", Art: chart}
}

// acrossFigure shows the difference between an edge's ends, in which a move shows most.
func (v *recoveryView) acrossFigure(m Move) figure.Figure {
	first, count, note := v.window(m.Row)
	times, axis := v.timeAxis(first, count, 60)
	ends, _ := v.endsOf(m)
	recovered, observed := make([]float64, count), make([]float64, count)
	for k := range times {
		recovered[k] = v.recovered.At(first+k, ends[0]) - v.recovered.At(first+k, ends[1])
		observed[k] = v.observed.At(first+k, ends[0]) - v.observed.At(first+k, ends[1])
	}
	kind, name := m.kind()
	return figure.Figure{
		Title: m.Source + " less " + m.Target + ", around " + v.rowLabel(m.Row), Note: "Dots are where both ends were observed." + note,
		Art: figure.Chart{Height: 110, X: axis, Series: []figure.Series{
			{Name: "recovered", Look: figure.Grey().Solid(), X: times, Y: recovered},
			{Name: "observed", Look: figure.Black(), Style: figure.Dots, X: times, Y: observed},
			{Name: name, Look: figure.Nth(kind), Style: figure.Markers, X: times[m.Row-first:][:1], Y: recovered[m.Row-first:][:1]},
		}},
	}
}
