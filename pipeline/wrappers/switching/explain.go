package switching

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
)

// candidate is a move with its log-probability, up to a constant. The one without edits is that nothing moved.
type candidate struct {
	move
	odds float64
	// index is its place among the scores of a hearing.
	index int
}

func byOdds(a, b candidate) int { return cmp.Compare(b.odds, a.odds) }

// candidates returns the moves that explain a step best. Besides the view's own, they are two of those at once, and the
// return from the latest change with any move from there. A second move must pass the threshold by itself.
func (s *search) candidates(ctx context.Context, v *view, row int) (list []candidate, none candidate, err error) {
	const kept, extended = 40, 2
	seen := map[string]bool{}
	add := func(updates []update, penalty float64) error {
		scored, err := v.score(ctx, v.step, between(s.steps, row, row+1), updates)
		for k, u := range updates {
			if key := fmt.Sprint(u.move); !seen[key] && !math.IsNaN(scored.moves.At(k, 0)) {
				seen[key], list = true, append(list, candidate{move: u.move, odds: scored.moves.At(k, 0) - penalty})
			}
		}
		none.odds = scored.excused(0, 1, false) + s.Threshold
		slices.SortStableFunc(list, byOdds)
		return err
	}
	after := func(first move, seconds []update) []update {
		moves := make([]move, len(seconds))
		for k, second := range seconds {
			moves[k] = v.then(first, second.move)
		}
		return v.network.updates(moves)
	}
	if err := add(v.updates, 0); err != nil {
		return nil, none, err
	}
	singles := slices.Clone(list[:min(extended, len(list))])
	if s.earlier != nil {
		var back move
		for _, e := range s.findings[len(s.findings)-1].Edges {
			ends, _ := pairOf(s.graph, e.Edge)
			back = append(back, edit{ends, s.earlier.weights[ends]})
		}
		// There is one way back, where there are hundreds of other first moves.
		if err := add(after(back, append([]update{{}}, s.earlier.updates...)), s.Threshold/3); err != nil {
			return nil, none, err
		}
	}
	for _, first := range singles {
		if err := add(after(first.move, v.updates), s.Threshold); err != nil {
			return nil, none, err
		}
	}
	return list[:min(kept, len(list))], none, nil
}

// hearing is the evidence on an alarm: its step, the rows from there on, and the steps between those.
type hearing struct {
	list []candidate
	none candidate
	// rows are scored from the row numbered first, which is a little before the alarm, and so are steps.
	first       int
	rows, steps scores
}

// hear scores the candidates for an alarm in the view's stretch, which spans the rows from start to end.
func (s *search) hear(ctx context.Context, v *view, start, row, end int) (h hearing, err error) {
	if h.list, h.none, err = s.candidates(ctx, v, row); err != nil {
		return h, err
	}
	// The sources are taken to stay about as far from their history as they lately were.
	lately := between(s.values, max(start, row-window), row)
	tuned := v.prediction.Tuned(lately)
	level := usualOf(tuned, 1)
	if lately.Rows > 0 {
		filled, _, err := condition(ctx, tuned.Forecast(), lately, false)
		if err != nil {
			return h, err
		}
		const priorRows = 2 // for which the history's mean counts
		dense.Scale(level.mean, priorRows/float64(priorRows+filled.Rows), level.mean)
		for r := range filled.Rows {
			dense.Axpy(level.mean, 1/float64(priorRows+filled.Rows), filled.Row(r))
		}
	}
	// A step after the move is carried as a row is.
	step, ofRows, ofSteps := v.step, v.network, v.network
	step.withRow, ofRows.mean, ofRows.covariance = 1, level.mean, level.signal
	ofSteps.mean, ofSteps.covariance = step.mean, step.signal
	var rowUpdates, stepUpdates []update
	h.list = slices.DeleteFunc(h.list, func(c candidate) bool {
		ofRow, ok := ofRows.update(c.move)
		ofStep, also := ofSteps.update(c.move)
		if ok && also {
			rowUpdates, stepUpdates = append(rowUpdates, ofRow), append(stepUpdates, ofStep)
		}
		return !ok || !also
	})
	h.first = max(min(start+1, row), row-slack)
	if h.rows, err = ofRows.score(ctx, level, between(s.values, h.first, end), rowUpdates); err != nil {
		return h, err
	}
	h.steps, err = ofSteps.score(ctx, step, between(s.steps, h.first, end), stepUpdates)
	return h, err
}

// weigh returns the candidates in falling order, by the rows from the alarm's up to an end, and the rival that nothing moved.
func (h hearing) weigh(row, end int) ([]candidate, candidate) {
	// Rows share much of their error, so they count as the root of their number. Each is in two steps.
	rowWeight, stepWeight := 1/math.Sqrt(float64(end-row)), 0.5
	row, end = row-h.first, end-h.first
	excused := rowWeight*h.rows.excused(row, end, true) + stepWeight*h.steps.excused(row+1, end, false)
	list := slices.Clone(h.list)
	for k := range list {
		list[k].odds += rowWeight*floats.Sum(h.rows.moves.Row(k)[row:end]) + stepWeight*floats.Sum(h.steps.moves.Row(k)[row+1:end]) - excused
		list[k].index = k
	}
	slices.SortStableFunc(list, byOdds)
	// What they say for a move over the excuses is halved, since some edge fits any wandering in part.
	return list, candidate{odds: h.none.odds + max(0, list[0].odds-h.list[0].odds)/2}
}

// likeliestRow returns where a candidate's move most likely came, among the rows near an alarm.
func (s *search) likeliestRow(ctx context.Context, v *view, h hearing, c candidate, row, end int) (int, error) {
	const rowWeight = 0.25 // that of a row among sixteen
	last := min(end, row+slack+1)
	jumps, err := v.score(ctx, v.step, between(s.steps, h.first, last), v.network.updates([]move{c.move}))
	if err != nil {
		return 0, err
	}
	odds, later := make([]float64, last-h.first), 0.0
	for k := range slices.Backward(odds) {
		later += rowWeight * (h.rows.moves.At(c.index, k) - h.rows.still[k])
		odds[k] = later + jumps.moves.At(0, k) - jumps.still[k]
	}
	return h.first + floats.MaxIdx(odds), nil
}

// explain returns the change that an alarm stands for, or nil if none is likelier than not. The view's stretch begins
// at start, and the log would end it at end. If movable is set, the change may be at a row nearby.
func (s *search) explain(ctx context.Context, v *view, start, row, end int, movable bool) (*Finding, error) {
	last := min(end, row+window)
	h, err := s.hear(ctx, v, start, row, last)
	if err != nil || len(h.list) == 0 {
		return nil, err
	}
	// Another change may come soon, and shows only from the topology after this one, so a few rows are asked first.
	var likeliest *candidate
	for _, rows := range []int{4, 12, window, 1} {
		if list, none := h.weigh(row, min(row+rows, last)); likeliest == nil && list[0].odds > none.odds {
			likeliest = &list[0]
		}
	}
	if likeliest == nil {
		return nil, nil
	}
	if last, err = s.nextAlarm(ctx, s.graphAfter(row, likeliest.move), row+1, last, s.Threshold); err != nil {
		return nil, err
	}
	if movable {
		better, err := s.likeliestRow(ctx, v, h, *likeliest, row, last)
		if err != nil {
			return nil, err
		}
		if better != row {
			if found, err := s.explain(ctx, v, start, better, end, false); found != nil || err != nil {
				return found, err
			}
		}
	}
	list, none := h.weigh(row, last)
	if !(list[0].odds > none.odds) {
		return nil, nil
	}
	if later := between(s.values, row, last); !s.trusted() {
		p, err := s.on(ctx, s.graphAfter(row, list[0].move))
		if err != nil || !p.Tuned(later).ClearlyBetter(v.prediction.Tuned(later), later) {
			return nil, err
		}
	}
	return s.findingOf(row, list, none), nil
}

func (s *search) edgesOf(m move) (edges []gsp.Edge) {
	for _, e := range m {
		edges = append(edges, gsp.Edge{Source: s.graph.Node(e.ends[0]), Target: s.graph.Node(e.ends[1]), Weight: e.weight})
	}
	return edges
}

func (s *search) graphAfter(row int, m move) *gsp.Graph {
	findings := append(slices.Clip(s.findings), Finding{Row: row, Moves: []Move{{Edges: s.edgesOf(m)}}})
	return s.topologies.after(upTo(withFindings(s.log, findings), row))
}

// findingOf turns odds, in falling order, into probabilities.
func (s *search) findingOf(row int, list []candidate, none candidate) *Finding {
	const mostMoves, leastProbability = 5, 0.02 // each move that is mixed in costs a forecast
	odds := []float64{none.odds}
	for _, c := range list {
		odds = append(odds, c.odds)
	}
	total, found := floats.LogSumExp(odds), &Finding{Row: row}
	for _, e := range s.edgesOf(list[0].move) {
		found.Edges = append(found.Edges, MovedEdge{Edge: e})
	}
	for k, c := range list {
		p := math.Exp(c.odds - total)
		if k == 0 || (k < mostMoves && p >= leastProbability) {
			found.Moves = append(found.Moves, Move{s.edgesOf(c.move), p})
		}
		for at, e := range list[0].move {
			if slices.Contains(c.move, e) {
				found.Edges[at].Probability = min(1, found.Edges[at].Probability+p)
			}
		}
	}
	return found
}
