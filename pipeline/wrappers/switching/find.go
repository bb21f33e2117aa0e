package switching

import (
	"context"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/physics"
	"github.com/graft-gsp/graft/pipeline/method"
)

// A change is found by the step into its row, from which the drift of the sources cancels. The rows themselves only
// help to name the edges: sources wander from their history, and some edge always fits the wandering.
const (
	// leastThreshold is the lead of log-likelihood that a move needs over every excuse. e^12 is about the number of
	// moves times the number of rows between false alarms.
	leastThreshold = 12
	// leastAlarm is the least lead that the rows may lift over the threshold.
	leastAlarm = 2
	// mostStep is the longest time, in usual steps, that a step may span. Over longer ones the sources drift.
	mostStep = 6
	// window is the most rows on either side of a change that are used to name it.
	window = 48
	// slack is the most rows by which a change may be off from its alarm.
	slack = 8
	// block is the most steps that are scanned at once, so that an alarm wastes few.
	block = 256
)

// calibrate fits the forecast of a step, and sets the threshold above the leads that the history gives by chance.
func (f *filler) calibrate(ctx context.Context, l *lesson) error {
	const leastSteps, mostSteps, margin = 12, 600, 1.5
	past := f.predictor.PastSteps(mostSteps)
	if past.Rows < leastSteps {
		return nil
	}
	s := f.newSearch(l.task.Rows(), l.log, nil)
	steps, err := f.base.Steps()
	if err != nil {
		return err
	}
	calm, err := f.calmSteps(ctx, s.steps, steps)
	if err != nil {
		return err
	}
	f.Steps = steps.Tuned(calm).Weights()
	for i := range past.Cols {
		metered := false
		for r := 0; r < s.values.Rows && !metered; r++ {
			metered = !math.IsNaN(s.values.At(r, i))
		}
		for r := 0; r < past.Rows && !metered; r++ {
			past.Set(r, i, math.NaN())
		}
	}
	v, err := s.view(ctx, f.graph)
	if err != nil {
		return err
	}
	leads, err := v.leads(ctx, past, 0)
	if err != nil {
		return err
	}
	// The largest few may be changes that nobody logged either.
	slices.Sort(leads)
	f.Alarm = max(leastAlarm, leads[len(leads)-1-max(1, len(leads)/100)])
	f.Threshold = max(leastThreshold, margin*f.Alarm)
	return nil
}

// calmSteps leaves out the steps that may be changes or faults. It gives none if they are too few to tell which those are.
func (f *filler) calmSteps(ctx context.Context, steps dense.Matrix, p physics.Prediction) (dense.Matrix, error) {
	const leastSteps, mostRatio = 8, 3 // to the median square, which few ordinary steps pass
	scored, err := newNetwork(f.Law, f.graph, f.base).score(ctx, usualOf(p, 0.5), steps, nil)
	if err != nil {
		return dense.Matrix{}, err
	}
	var rows []int
	var sizes []float64
	for r, values := range scored.values {
		if values > 0 {
			rows, sizes = append(rows, r), append(sizes, scored.squares[r]/values)
		}
	}
	if len(rows) < leastSteps {
		return dense.New(0, steps.Cols), nil
	}
	slices.Sort(sizes)
	return pick(steps, slices.DeleteFunc(rows, func(r int) bool { return scored.squares[r]/scored.values[r] > mostRatio*sizes[len(sizes)/2] })), nil
}

// scanned is the input and the outcome of a search.
type scanned struct {
	steps, values []float64
	log           []method.Change
	findings      []Finding
}

// find returns the changes among some rows that their log misses.
func (f *filler) find(ctx context.Context, rows method.Rows, log []method.Change, before *reading) ([]Finding, error) {
	if f.Steps == nil || rows.Unordered {
		return nil, nil
	}
	s := f.newSearch(rows, log, before)
	now := &scanned{steps: s.steps.Data, values: s.values.Clone().Data, log: slices.Clone(log)}
	if last := f.scanned.Load(); last != nil && floats.Same(last.steps, now.steps) && floats.Same(last.values, now.values) &&
		slices.Equal(s.topologies.ofRows(last.log, s.values.Rows), s.topologies.ofRows(log, s.values.Rows)) {
		return last.findings, nil
	}
	if err := s.run(ctx); err != nil {
		return nil, err
	}
	now.findings = s.findings
	f.scanned.Store(now)
	return s.findings, nil
}

// search is the state of one look for changes.
type search struct {
	*filler
	topologies    topologies
	values, steps dense.Matrix
	log           []method.Change
	findings      []Finding
	// switches has the closed weight of each edge that may move.
	switches map[pair]float64
	// last is the latest view, and earlier the one before the latest change.
	last, earlier *view
}

func (f *filler) newSearch(rows method.Rows, log []method.Change, before *reading) *search {
	s := &search{filler: f, topologies: newTopologies(f.graph), values: dense.Of(rows.Values), log: log}
	s.steps = f.stepsOf(rows, log, before)
	if s.switches, _ = switchesOf(f.graph, f.Switches); len(s.switches) == 0 {
		s.switches = maps.Clone(s.topologies.weights)
		for _, c := range log {
			if ends, _ := pairOf(f.graph, c.Edge); c.Weight > 0 {
				s.switches[ends] = c.Weight
			}
		}
	}
	return s
}

// stepsOf returns each row less the last one before it that has values.
func (f *filler) stepsOf(rows method.Rows, log []method.Change, before *reading) dense.Matrix {
	values := dense.Of(rows.Values)
	position := func(r int) float64 {
		if rows.Time == nil {
			return float64(r)
		}
		return rows.Time.Positions[r]
	}
	steps, last, lastAt := blank(values.Rows, values.Cols), []float64(nil), position(0)-1
	if before != nil && f.continues(before, log) {
		if last = before.values(); before.At != nil && secondsAt(rows.Time, 0) != nil {
			lastAt = position(0) - (*secondsAt(rows.Time, 0)-*before.At)/rows.Time.Step.Seconds()
		}
	}
	for r := range values.Rows {
		if valuesIn(between(values, r, r+1).Clone()) == 0 {
			continue
		}
		if span := position(r) - lastAt; last != nil && span > 0 && span <= mostStep {
			floats.SubTo(steps.Row(r), values.Row(r), last)
		}
		last, lastAt = values.Row(r), position(r)
	}
	return steps
}

// continues reports whether the row before a query has the topology of the query's first.
func (f *filler) continues(before *reading, log []method.Change) bool {
	var past []method.Change
	for k := 0; k < len(f.Changes) && before == f.Last; k++ {
		past = append(past, f.Changes[k].Change)
	}
	t := newTopologies(f.graph)
	return t.after(past) == t.after(upTo(log, 0))
}

// view is what the search knows of one topology.
type view struct {
	network
	graph      *gsp.Graph
	prediction physics.Prediction
	step       usual
	updates    []update
}

func (s *search) view(ctx context.Context, g *gsp.Graph) (*view, error) {
	if s.last != nil && s.last.graph == g {
		return s.last, nil
	}
	p, err := s.on(ctx, g)
	if err != nil {
		return nil, err
	}
	steps, err := p.Steps()
	if err != nil {
		return nil, err
	}
	v := &view{network: newNetwork(s.Law, g, p), graph: g, prediction: p, step: usualOf(steps.With(s.Steps), 0.5)}
	v.updates, s.last = v.network.updates(v.moves(s.switches)), v
	return v, nil
}

// leads returns by how much the best move beats a jump of any one meter, for each step. One meter may be all that sees
// a move, so a wild step that a move explains about as well gets at least the given lead.
func (v *view) leads(ctx context.Context, steps dense.Matrix, ofWild float64) ([]float64, error) {
	const aboutAsWell = 5
	scored, err := v.score(ctx, v.step, steps, v.updates)
	leads := slices.Repeat([]float64{math.Inf(-1)}, steps.Rows)
	for k := range v.updates {
		for r, score := range scored.moves.Row(k) {
			if score > leads[r] {
				leads[r] = score
			}
		}
	}
	for r, best := range leads {
		if leads[r] -= scored.excused(r, r+1, false); leads[r] > -aboutAsWell && best-scored.still[r] > leastThreshold {
			leads[r] = max(leads[r], ofWild)
		}
	}
	return leads, err
}

// nextAlarm returns the first row in a range whose step a move explains far better than any excuse does, or its end.
func (s *search) nextAlarm(ctx context.Context, g *gsp.Graph, first, end int, least float64) (int, error) {
	for ; first < end; first += block {
		v, err := s.view(ctx, g)
		if err != nil {
			return 0, err
		}
		leads, err := v.leads(ctx, between(s.steps, first, min(first+block, end)), s.Alarm)
		if err != nil {
			return 0, err
		}
		if at := slices.IndexFunc(leads, func(lead float64) bool { return lead >= least }); at >= 0 {
			return first + at, nil
		}
	}
	return end, nil
}

// run goes through the stretches between changes, whether logged or found.
func (s *search) run(ctx context.Context) error {
	for start, from := 0, 0; from < s.values.Rows; {
		graphs := s.topologies.ofRows(withFindings(s.log, s.findings), s.values.Rows)
		end := start + 1
		for end < len(graphs) && graphs[end] == graphs[start] {
			end++
		}
		row, err := s.nextAlarm(ctx, graphs[start], from, end, s.Alarm)
		if err != nil {
			return err
		}
		if from = row + 1; row == end {
			// The step into a logged change is not judged, nor the next if that row has no values.
			for start = end; from < len(graphs) && valuesIn(between(s.values, from-1, from).Clone()) == 0; {
				from++
			}
			continue
		}
		v, err := s.view(ctx, graphs[start])
		if err != nil {
			return err
		}
		found, err := s.explain(ctx, v, start, row, end, true)
		if err != nil {
			return err
		}
		if found != nil {
			s.findings, s.earlier, start = append(s.findings, *found), v, found.Row
			from = found.Row + 1
		} else {
			s.last = v
		}
	}
	return nil
}
