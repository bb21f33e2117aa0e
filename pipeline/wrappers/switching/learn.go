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
	// gapVariances are the forecast's at the current gaps, where held-out values would understate the error.
	gapVariances []float64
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
		l.steady = steadyIn(g, past)
	}
	if l.poolsPresent() {
		l.steady = steadyIn(base, now)
	}
	return l
}

func steadyIn(g *gsp.Graph, values dense.Matrix) []string {
	values = values.Clone()
	hideWild(values)
	return physics.Steady(g, values)
}

// poolsPresent reports whether the history is too short to forecast from alone.
func (l *lesson) poolsPresent() bool {
	const enough = 200 // rows; past that, a few more add less than they spoil of the test of the present against the history
	return len(l.pastGraphs) < min(dense.Of(l.task.Current).Rows, enough)
}

func (l *lesson) presentGraphs() []*gsp.Graph {
	return l.present.ofRows(withFindings(l.log, l.findings), dense.Of(l.task.Current).Rows)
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
	if len(l.findings) > 0 {
		if err := l.reconsider(ctx); err != nil {
			return err
		}
	}
	l.filler.InSample = l.poolsPresent() && l.filler.trusted() && !l.filler.Sparse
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
		if l.Find { // the later rows of a stretch are likelier to come after a change that was missed
			to.values = between(to.values, 0, min(to.values.Rows, window/2))
		}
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
	_, now := l.groups()
	believed := dense.Of(task.Current).Clone()
	for _, g := range now {
		put(believed, g.rows, g.values)
	}
	shifts, err := f.shifts(ctx, dense.Of(task.Current), believed, l.log, l.findings, f.InSample)
	for k, v := range believed.Data {
		if math.IsNaN(v) && f.InSample {
			l.gapVariances = append(l.gapVariances, shifts.variance.Data[k])
		}
	}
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
	if len(l.gapVariances) > 0 && r.ExpectedError > 0 {
		r.ExpectedError = max(r.ExpectedError, math.Sqrt(floats.Sum(l.gapVariances)/float64(len(l.gapVariances))))
	}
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
