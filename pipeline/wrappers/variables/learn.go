package variables

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables/internal/cokriging"
)

// couple learns how the variables depend on each other, and puts what that gains into their reports.
func (f *filler) couple(ctx context.Context, parts []Part) error {
	c, l := &coupling{}, learner{}
	for k, v := range f.Variables {
		// A counter's or an angle's estimates obey rules that a correction would break.
		if _, special := method.Find[interface{ Quantity() string }](v.Model); !special && (c.Members == nil || parts[k].Task.Graph == l.tasks[0].Graph) {
			c.Members, l.tasks, l.variables = append(c.Members, k), append(l.tasks, parts[k].Task), append(l.variables, &f.Variables[k])
		}
	}
	if c.Members == nil {
		return nil
	}
	task := l.tasks[0]
	for _, covariate := range task.Extra.OrZero().Covariates {
		c.Covariates = append(c.Covariates, covariate.Name)
	}
	if len(c.Members)+len(c.Covariates) < 2 {
		return nil
	}
	c.Nodes, c.Frame, l.coupling = task.Graph.Nodes(), timeline.FrameOf(task.Time), c
	data, err := l.gather(ctx)
	if err != nil {
		return err
	}
	var outlooks []cokriging.Outlook
	if c.Model, outlooks, err = cokriging.Fit(ctx, data); err != nil {
		return err
	}
	for u, o := range outlooks {
		l.report(u, o, data)
	}
	f.Coupling = c
	return nil
}

// learner prepares what a coupling learns from. Its lists have an entry for each member.
type learner struct {
	*coupling
	tasks     []method.Task
	variables []*Variable
	// past counts the rows of the history that come before the current ones in a table.
	past int
}

// enoughRows is the number of rows up to which a history is added to the current ones.
const enoughRows = 2000

func (l *learner) gather(ctx context.Context) (d cokriging.Data, err error) {
	task := l.tasks[0]
	rows := dense.Of(task.Current).Rows
	l.past = min(dense.Of(task.History).Rows, max(0, enoughRows-rows))
	current, history := make([]dense.Matrix, len(l.tasks)), make([]dense.Matrix, len(l.tasks))
	for u, t := range l.tasks {
		current[u], history[u] = dense.Of(t.Current), l.onNodes(dense.Of(t.History), cmp.Or(t.HistoryGraph, t.Graph).Nodes())
		history[u], _ = nodestats.Winsorise(history[u]) // the models do not say which of its readings they left out
		d.Unseen = append(d.Unseen, unseen(history[u], current[u]))
	}
	draws := holdOut(current, d.Unseen, task.Seed)
	folds, err := l.ask(ctx, current, draws)
	if err != nil {
		return d, err
	}
	d.Graph, d.First = task.Graph, l.past
	d.Whole = cokriging.Table{Variables: len(l.tasks), Steps: slices.Concat(
		l.steps(task.HistoryTime, task.Unordered, history[0].Rows)[history[0].Rows-l.past:], l.steps(task.Time, task.Unordered, rows))}
	d.Folds = slices.Repeat([]cokriging.Table{d.Whole}, len(folds))
	for u := range l.tasks {
		s := scaleOf(history[u], current[u])
		l.Scales = append(l.Scales, s)
		d.Whole.Series = append(d.Whole.Series, l.series(s, history[u], current[u], dense.Of(folds[0][u].Mean)))
		for k, fold := range folds {
			d.Folds[k].Series = append(d.Folds[k].Series, l.series(s, history[u], job.Hide(current[u], draws[k][u]), dense.Of(fold[u].Mean)))
		}
		d.Drills = append(d.Drills, l.drills(draws[len(folds):], u, rows))
	}
	for _, name := range l.Covariates {
		before, _ := l.covariate(name, task.HistoryExtra, l.past)
		now, _ := l.covariate(name, task.Extra, rows)
		s := scaleOf(before, now)
		series := l.series(s, before, now, s.rough(now))
		l.Scales, d.Whole.Series = append(l.Scales, s), append(d.Whole.Series, series)
		for k := range d.Folds {
			d.Folds[k].Series = append(d.Folds[k].Series, series)
		}
	}
	return d, nil
}

// unseen lists the nodes that have no value in either period.
func unseen(history, current dense.Matrix) (nodes []int) {
	past := nodestats.Measure(history)
	for i, count := range nodestats.Measure(current).Count {
		if count == 0 && past.Count[i] == 0 {
			nodes = append(nodes, i)
		}
	}
	return nodes
}

// ask has each variable's model fill the first draws. They are not fitted again, which would double the time: they
// have seen the hidden values among all the others, so the gain over them is if anything understated. It takes
// the readings that a model finds faulty out of current.
func (l *learner) ask(ctx context.Context, current []dense.Matrix, draws [][][]method.Cell) (folds [][]filled, err error) {
	// That many values for each variable settle a handful of weights.
	const mostFolds, enough = 2, 5000
	faulty, anyFaulty := make([][]method.Cell, len(current)), false
	// A fold's hidden readings are screened only in another.
	for cells := 0; len(folds) < mostFolds && (cells < enough*len(current) || anyFaulty); {
		fold := make([]filled, len(current))
		for u, v := range l.variables {
			rows, hidden := l.tasks[u].Rows(), draws[len(folds)][u]
			rows.Values, cells = job.Hide(current[u], hidden).Dense(), cells+len(hidden)
			if fold[u], err = v.fill(ctx, method.Query{Rows: rows}); err != nil {
				return nil, err
			}
			faulty[u] = append(faulty[u], fold[u].Flags.Suspects()...)
			anyFaulty = anyFaulty || len(faulty[u]) > 0
		}
		folds = append(folds, fold)
	}
	for u := range current {
		current[u] = job.Hide(current[u], faulty[u])
	}
	return folds, nil
}

// series puts the last rows of the history, roughly filled, before the current ones.
func (l *learner) series(s scale, history, current, estimates dense.Matrix) cokriging.Series {
	readings := timeline.Blank(l.past+current.Rows, current.Cols)
	if history.Rows >= l.past {
		copy(readings.Data, history.Data[(history.Rows-l.past)*history.Cols:])
	}
	now := func(m dense.Matrix) dense.Matrix { return m.Slice(l.past, m.Rows, 0, m.Cols) }
	dense.Copy(now(readings), current)
	filled := s.rough(readings)
	gaps.Overlay(now(filled), estimates)
	return s.series(readings, filled)
}

// drills returns a member's draws as cells of its series, repeated back through the history.
func (l *learner) drills(draws [][][]method.Cell, member, rows int) (drills [][]int) {
	for _, draw := range draws {
		var cells []int
		for _, c := range draw[member] {
			for row := l.past + c.Row; row >= 0; row -= rows {
				cells = append(cells, c.Column*(l.past+rows)+row)
			}
		}
		drills = append(drills, cells)
	}
	return drills
}

// report scales a member's expected errors by what the correction does in its real gaps.
func (l *learner) report(member int, o cokriging.Outlook, d cokriging.Data) {
	v, unit := l.variables[member], l.Scales[member].Unit
	r := v.Model.Report()
	r.ExpectedError, r.UnseenError = o.Ratio*cmp.Or(r.ExpectedError, unit*heldOutError(d, member)), cmp.Or(unit*o.UnseenError, r.UnseenError)
	if saved := math.Round(100 * (1 - o.Ratio)); saved > 0 {
		r.Choices = append(r.Choices, method.Choice{Stage: Stage, Detail: fmt.Sprintf("%.0f%% less than alone", saved)})
	}
	v.Model = v.Model.WithReport(r)
}

// Stage names the choice in a variable's report that says what the others and the covariates take off its error.
const Stage = "joint error"

// heldOutError is the RMSE of a member's own method in the folds, or zero if they hide too few values to say.
func heldOutError(d cokriging.Data, member int) float64 {
	const fewest = 10
	var misses []float64
	whole := d.Whole.Series[member]
	for _, fold := range d.Folds {
		for cell, shown := range fold.Series[member].Seen {
			if !shown && whole.Seen[cell] {
				misses = append(misses, fold.Series[member].Values.Data[cell]-whole.Values.Data[cell])
			}
		}
	}
	if len(misses) < fewest {
		return 0
	}
	return math.Sqrt(dense.Dot(misses, misses) / float64(len(misses)))
}
