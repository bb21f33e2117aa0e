package bench

import (
	"cmp"
	"context"
	"fmt"

	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/bench/internal/report"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/guard"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/external"
)

// largestSerial is the most nodes at which a trial keeps to one core, so that methods are timed on equal terms.
const largestSerial = 500

// trial is what came of some methods on one case.
type trial struct {
	folder.Trial
	methods []string
	// shown is kept of a scenario's first trial, and learnt of its first few, for the figures.
	shown  sampler
	learnt []folder.Profile
}

// runTrial draws a case and scores some methods on it. What goes wrong with either is told in the rows:
// an error means that the study cannot go on.
func (s Study) runTrial(ctx context.Context, position int, methods []int, coresToSpare bool) (*trial, error) {
	t, index, number := &trial{Trial: folder.Trial{Position: position}}, position/s.Trials, position%s.Trials
	add := func(method int, row folder.Row) {
		row.Method, row.Build = method, folder.ThisBuild().ID
		t.Rows, t.methods = append(t.Rows, row), append(t.methods, s.Methods[method].Name)
	}
	scenario := s.Scenarios[index]
	var c *Case
	evaluator, err := crossval.NewEvaluator(func() (_ crossval.Case, err error) {
		if c, err = prepare(ctx, scenario, s.TrialSeed(scenario.Name(), number)); err != nil {
			return crossval.Case{}, err
		}
		c.shareRatio(ctx)
		return c.scored(), nil
	})
	if err != nil {
		for _, k := range methods {
			add(k, folder.FailedRow(fmt.Errorf("drawing the case: %w", err)))
		}
		return t, ctx.Err()
	}
	evaluator.Intervals = s.Coverage
	methodCtx := ctx
	if !coresToSpare || c.Task.Graph.Len() <= largestSerial {
		methodCtx = dense.Serial(ctx)
	}
	if number == 0 {
		t.shown = newSampler(c, isReal(scenario), index)
	}
	shared := c.shared.Seconds()
	for _, k := range methods {
		m := s.Methods[k]
		if m.isOracle() && c.Oracle != nil {
			m.Method = c.Oracle
		}
		o, err := evaluator.Evaluate(context.WithValue(methodCtx, caseKey{}, c), c.wrap(m))
		if err != nil {
			return t, cmp.Or(ctx.Err(), fmt.Errorf("method %q in trial %d of %q: %w", m.Name, number, scenario.Name(), err))
		}
		row := s.score(methodCtx, t, m, c, o)
		row.Seconds, row.SharedSeconds = seconds(o), shared
		add(k, row)
	}
	c.release()
	return t, ctx.Err()
}

// score makes an outcome's row, and keeps in the trial what the figures show of it.
func (s Study) score(ctx context.Context, t *trial, m NamedMethod, c *Case, o crossval.Outcome) folder.Row {
	if o.Err != nil {
		return folder.FailedRow(o.Err)
	}
	// A report is no reason to fail a method, so a panic in it only leaves figures out.
	var told pipeline.Report
	_ = guard.Panics(func() error {
		told = o.Model.Report()
		return nil
	})
	row := folder.Row{MSE: o.MSE, HiddenMSE: o.HiddenMSE, HiddenMAE: o.HiddenMAE, Coverage: o.Coverage, IntervalScore: o.IntervalScore}
	err := guard.Panics(func() (err error) {
		if row.Measures, err = s.measure(ctx, c, o, told); err != nil {
			return err
		}
		if t.shown.sample != nil && !m.isZero() {
			t.shown.add(m.Name, o)
		}
		if scenario, number := t.Position/s.Trials, t.Position%s.Trials; scenario < report.MaxSnapshots && number < folder.MaxLearnt {
			if p := report.ProfileOf(told, c.Power); len(p.Power)+len(p.Weights) > 0 {
				p.Scenario, p.Trial, p.Method = s.Scenarios[scenario].Name(), number, m.Name
				t.learnt = append(t.learnt, p)
			}
		}
		return nil
	})
	if err != nil {
		return folder.FailedRow(err)
	}
	return row
}

// seconds is the time that a method took, without the start of its program.
func seconds(o crossval.Outcome) float64 { return (o.Elapsed - external.StartUp(o.Model)).Seconds() }

// prepare draws a case and does the work that its methods share.
func prepare(ctx context.Context, scenario Scenario, seed uint64) (*Case, error) {
	if synthetic, ok := scenario.(Synthetic); ok {
		c := &Case{recycled: true}
		return c, synthetic.fill(ctx, c, seed)
	}
	drawn, err := scenario.Draw(ctx, seed)
	if err != nil {
		return nil, err
	}
	c := new(Case)
	if drawn != nil {
		*c = *drawn // a scenario may hand out one case many times
	}
	if c.Task.Graph != nil && len(c.Points) != 0 && len(c.Points) != c.Task.Graph.Len() {
		return nil, fmt.Errorf("there are %d points for %d nodes", len(c.Points), c.Task.Graph.Len())
	}
	if c.parts != nil { // no method sees the graph of all the variables
		return c, nil
	}
	return c, c.decompose(ctx, c.Task.Graph, c.Task.HistoryGraph)
}
