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
	"github.com/graft-gsp/graft/pipeline/internal/physics"
	"github.com/graft-gsp/graft/pipeline/method"
)

// lesson is the state of one fit.
type lesson struct {
	Wrapper
	task    method.Task
	present topologies
	// pastGraphs has the topology of each row of the history, and log the current rows' changes without the findings.
	pastGraphs []*gsp.Graph
	log        []method.Change
	findings   []Finding
	steady     []string
	// pooled is the history on the base, row for row.
	pooled dense.Matrix
	// evidence is that for the law, in words. The filler is nil if no law was taken.
	evidence string
	filler   *filler
}

func (w Wrapper) learn(ctx context.Context, task method.Task) (*lesson, error) {
	l := newLesson(w, task, newTopologies(task.Graph).after(upTo(task.Extra.Log(), 0)))
	return l, l.learn(ctx)
}

func newLesson(w Wrapper, task method.Task, base *gsp.Graph) *lesson {
	l := &lesson{Wrapper: w, task: task, present: newTopologies(base), log: task.Extra.Log()}
	past, now := dense.Of(task.History), dense.Of(task.Current)
	if past.Rows > 0 {
		g := cmp.Or(task.HistoryGraph, task.Graph)
		l.pastGraphs = newTopologies(g).ofRows(task.HistoryExtra.Log(), past.Rows)
		if g == base || (slices.Equal(g.Nodes(), base.Nodes()) && slices.Equal(g.Links(), base.Links())) {
			l.pastGraphs = l.present.ofRows(task.HistoryExtra.Log(), past.Rows)
		}
		l.steady = physics.Steady(g, past)
	}
	if l.poolsPresent() {
		l.steady = physics.Steady(base, now)
	}
	return l
}

// poolsPresent reports whether the history is too short to forecast from alone.
func (l *lesson) poolsPresent() bool {
	const enough = 200 // rows; past that, a few more add less than they spoil of the test of the present against the history
	return len(l.pastGraphs) < min(dense.Of(l.task.Current).Rows, enough)
}

func (l *lesson) presentGraphs() []*gsp.Graph {
	return l.present.ofRows(withFindings(l.log, l.findings), dense.Of(l.task.Current).Rows)
}

func (l *lesson) groups() (past, now []group) {
	return groupsOf(dense.Of(l.task.History), l.pastGraphs), groupsOf(dense.Of(l.task.Current), l.presentGraphs())
}

// learn chooses a law, pools the rows through it, and looks for changes if asked. Those may in turn show a better law.
func (l *lesson) learn(ctx context.Context) error {
	law, err := l.lawOfChanges(ctx)
	confirmed := law != nil
	if err == nil && !confirmed && l.Find {
		law, err = l.lawOfDrift(ctx)
	}
	if err != nil || law == nil {
		return err
	}
	if err := l.adopt(ctx, *law, confirmed); err != nil || l.filler == nil {
		return err
	}
	if len(l.findings) > 0 && (!confirmed || l.poolsPresent()) {
		if err := l.reconsider(ctx); err != nil {
			return err
		}
	}
	return l.filler.remember(ctx, l)
}

// reconsider chooses the law again with the findings for a log, and looks again if that or the pooled rows change.
func (l *lesson) reconsider(ctx context.Context) error {
	first := *l
	better, err := l.lawOfChanges(ctx)
	if err != nil || better == nil {
		return err
	}
	if better.String() == l.filler.Law.String() && !l.poolsPresent() {
		l.filler.Confirmed = true
		return nil
	}
	if err = l.adopt(ctx, *better, true); l.filler == nil || len(l.findings) == 0 {
		*l = first
	}
	return err
}

func valuesIn(m dense.Matrix) int { return m.Rows*m.Cols - floats.Count(math.IsNaN, m.Data) }

func fullest(groups []group) group {
	return slices.MaxFunc(groups, func(a, b group) int { return valuesIn(a.values) - valuesIn(b.values) })
}

func (l *lesson) choose(ctx context.Context, s physics.Search, from, to group) (*physics.Law, string, error) {
	task := method.Task{HistoryGraph: from.graph, History: from.values.Dense(), Graph: to.graph, Current: to.values.Dense(), Path: l.task.Path}
	return s.Choose(ctx, task, l.steady)
}

// lawOfChanges tests transport between the topology with the most values and the few that should differ most from it.
func (l *lesson) lawOfChanges(ctx context.Context) (*physics.Law, error) {
	const tries, tellingRows = 3, 64
	search := physics.AnyPhysics()
	if l.Find {
		search = physics.FirstOrderPhysics()
	}
	past, now := l.groups()
	others := slices.Concat(past, now)
	from, telling := fullest(others), map[*gsp.Graph]float64{}
	for _, g := range others {
		values := min(valuesIn(g.values), tellingRows*g.values.Cols)
		telling[g.graph] += physics.MovedFlow(from.graph, g.graph, from.values) * math.Sqrt(float64(values))
	}
	others = slices.DeleteFunc(others, func(g group) bool { return telling[g.graph] == 0 })
	slices.SortStableFunc(others, func(a, b group) int { return cmp.Compare(telling[b.graph], telling[a.graph]) })
	for _, to := range others[:min(tries, len(others))] {
		law, why, err := l.choose(ctx, search, from, to)
		if l.evidence = why; err != nil || law != nil {
			return law, err
		}
	}
	return nil, nil
}

// lawOfDrift is for a network that has not been seen to switch. It takes the law under which the last quarter of the
// rows strays most plausibly from the rest.
func (l *lesson) lawOfDrift(ctx context.Context) (*physics.Law, error) {
	from := fullest(slices.Concat(l.groups()))
	to, split := from, from.values.Rows*3/4
	if split == 0 {
		return nil, nil
	}
	from.values, to.values = between(from.values, 0, split), between(to.values, split, to.values.Rows)
	search := physics.FirstOrderPhysics()
	search.Optional = false
	law, _, err := l.choose(ctx, search, from, to)
	return law, err
}

// adopt makes the filler for a law, and has it look for changes.
func (l *lesson) adopt(ctx context.Context, law physics.Law, confirmed bool) (err error) {
	f := &filler{
		state: state{Law: law.InSameUnits(), Confirmed: confirmed, Find: l.Find, Switches: l.Switches, Sparse: physics.Sparse(l.task)},
		graph: l.present.base,
	}
	l.filler = nil
	if err := l.pool(ctx, law, f); err != nil || (f.predictor == nil && !f.Sparse) {
		return err
	}
	if l.filler = f; !l.Find {
		return nil
	}
	if err := f.calibrate(ctx, l); err != nil {
		return err
	}
	f.Before = l.lastOfHistory()
	l.findings, err = f.find(ctx, l.task.Rows(), l.log, f.Before)
	return err
}

// pool carries the rows to the base, and has the filler learn from them. Gaps are filled first from a stretch's own
// rows, and then again from all.
func (l *lesson) pool(ctx context.Context, law physics.Law, f *filler) error {
	past, now := l.groups()
	if !l.poolsPresent() {
		now = nil
	}
	again := slices.ContainsFunc(slices.Concat(past, now), func(g group) bool { return g.graph != f.graph && !dense.AllFinite(g.values.Data) })
	for {
		var err error
		if l.pooled, err = f.carryAll(ctx, law, past); err != nil {
			return err
		}
		present, err := f.carryAll(ctx, law, now)
		if err != nil {
			return err
		}
		f.rows = latest(withBreaks(l.pooled, l.pastGraphs, l.task.HistoryTime), withBreaks(present, l.presentGraphs(), l.task.Time))
		if err := f.predict(ctx); err != nil || !again || f.predictor == nil {
			return err
		}
		again = false
	}
}

// carryAll returns a period's rows on the base. Those of a topology with more islands are left empty, if there are
// others: a part that was cut off says nothing of its sources.
func (f *filler) carryAll(ctx context.Context, law physics.Law, groups []group) (dense.Matrix, error) {
	rows, most := 0, math.MaxInt
	for _, g := range groups {
		rows, most = rows+len(g.rows), min(most, islands(g.graph))
	}
	carried := blank(rows, f.graph.Len())
	for _, g := range groups {
		if islands(g.graph) > max(most, islands(f.graph)) {
			continue
		}
		var filled dense.Matrix
		if f.predictor != nil && g.graph != f.graph && slices.Equal(g.graph.Nodes(), f.graph.Nodes()) {
			p, err := f.predictor.On(ctx, g.graph)
			if err != nil {
				return carried, err
			}
			if filled, _, err = condition(ctx, p.Forecast(), g.values, false); err != nil {
				return carried, err
			}
		}
		part, err := law.Carry(ctx, g.graph, f.graph, g.values, filled)
		if err != nil {
			return carried, err
		}
		put(carried, g.rows, part)
	}
	return carried, nil
}

func blank(rows, columns int) dense.Matrix {
	return dense.Wrap(rows, columns, slices.Repeat([]float64{math.NaN()}, rows*columns))
}

// withBreaks puts an empty row before each that does not follow from the last, in time and on one topology.
func withBreaks(values dense.Matrix, graphs []*gsp.Graph, axis *gsp.TimeAxis) (rows [][]float64) {
	for r := range values.Rows {
		if r == 0 || graphs[r] != graphs[r-1] || (axis != nil && axis.Positions[r]-axis.Positions[r-1] > mostStep) {
			rows = append(rows, blank(1, values.Cols).Data)
		}
		rows = append(rows, values.Row(r))
	}
	return rows
}

// latest returns the last rows of some periods, as many as a model may keep.
func latest(periods ...[][]float64) dense.Matrix {
	const mostCells, leastRows, mostRows = 1 << 21, 32, 4000
	rows := slices.Concat(periods...)
	rows = rows[max(0, len(rows)-min(max(mostCells/len(rows[0]), leastRows), mostRows)):]
	return dense.Wrap(len(rows), len(rows[0]), slices.Concat(rows...))
}

// lastOfHistory returns the history's last row, if it is on the base.
func (l *lesson) lastOfHistory() *reading {
	last := len(l.pastGraphs) - 1
	if last < 0 || physics.MovedFlow(l.pastGraphs[last], l.present.base, dense.Matrix{}) > 0 {
		return nil
	}
	return readingOf(l.pooled.Row(last), l.task.HistoryTime, last)
}

// innerTask returns the task without switching. Where a law holds, all its rows are on the base.
func (l *lesson) innerTask(ctx context.Context) (method.Task, error) {
	task, f := l.task, l.filler
	task.Graph, task.Extra, task.HistoryExtra = l.present.base, task.Extra.WithLog(nil), task.HistoryExtra.WithLog(nil)
	if len(l.pastGraphs) > 0 {
		task.HistoryGraph = l.pastGraphs[0]
	}
	if f == nil {
		return task, nil
	}
	if f.trusted() && l.pooled.Rows > 0 {
		task.HistoryGraph, task.History, task.HistoryObserved = task.Graph, l.pooled.Dense(), nil
	}
	if f.trusted() && !f.Sparse {
		task.Forecast = new(f.forecast)
		if task.Forecast.Graph = task.Graph; task.NoiseVariance != nil {
			task.Forecast.NoiseVariance = *task.NoiseVariance
		}
	}
	shifts, err := f.shifts(ctx, dense.Of(task.Current), l.log, l.findings, false)
	task.Current = shifts.onBase.Dense()
	return task, err
}

// describe returns the inner model's report with what was done.
func (l *lesson) describe(r method.Report) method.Report {
	past, now := l.groups()
	detail := "off: no filter explains the changes clearly better than the rows as they are"
	switch f := l.filler; {
	case f != nil && f.Confirmed:
		detail = fmt.Sprintf("pooled the topologies, %d in the history and %d in the present, by %s; %s", len(past), len(now), f.Law, l.evidence)
	case f != nil:
		detail = fmt.Sprintf("no change shows how the graph causes the signal; the drift of the sources suggests %s", f.Law)
	case l.evidence == "" && !l.Find:
		detail = "off: the rows have one topology"
	}
	r.Choices = slices.Insert(slices.Clone(r.Choices), 0, method.Choice{Stage: "switching", Detail: detail})
	if len(past) > 0 {
		a := gsp.Align(past[0].graph, l.present.base)
		r.Added, r.Removed = a.Added, a.Removed
	}
	if l.Find && (l.filler == nil || l.filler.Steps == nil) {
		r.Warnings = append(slices.Clip(r.Warnings), "there are too few consecutive rows to tell a change of the graph from an ordinary step, so none is looked for")
	}
	if l.filler != nil && l.filler.Sparse && len(now) > 1 {
		r.Warnings = append(slices.Clip(r.Warnings), "on the matrix-free path, a change among the current rows moves the nodes' means alone")
	}
	return r
}

// tunedOnUnseenRows returns the prediction for the fullest current topology, tuned on rows that it did not learn from.
// Where the present is pooled, those are the last quarter of all.
func (l *lesson) tunedOnUnseenRows(ctx context.Context) (physics.Prediction, error) {
	f := l.filler
	if l.poolsPresent() {
		split := f.rows.Rows * 3 / 4
		early, err := physics.NewPredictor(ctx, f.Law, f.graph, between(f.rows, 0, split), false)
		if err != nil || early == nil {
			return f.base, err
		}
		p, err := early.On(ctx, f.graph)
		if err != nil {
			return p, err
		}
		return p.Tuned(between(f.rows, split, f.rows.Rows)), nil
	}
	_, now := l.groups()
	g := now[0]
	if most := fullest(now); 4*valuesIn(g.values) < valuesIn(most.values) {
		g = most
	}
	p, err := f.on(ctx, g.graph)
	if err != nil {
		return p, err
	}
	return p.Tuned(g.values), nil
}
