package blend

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/residual"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// validation runs members on folds of one task.
type validation struct {
	Settings
	job    *job.Job
	folds  [][]crossval.Cell
	bounds nodestats.Bounds
	// nodes standardises the values, and importance weighs each node's errors.
	nodes      residual.Nodes
	importance []float64
	// noise is the variance that the lead's out-of-fold deviations include, and its model's do not.
	noise float64
	// dropped names the members that earned no place.
	dropped []string
}

func newValidation(j *job.Job, s Settings) *validation {
	const leastCells = 8 // fewer cannot weigh even two members
	v := &validation{Settings: s, job: j, bounds: nodestats.FindBounds(j.History, j.Current), nodes: standardise(j, j.Now)}
	v.importance = v.nodes.Importance(s.Loss == Absolute)
	cells, nodes := 0, map[int]bool{}
	for _, fold := range j.HoldOut(crossval.Parts) {
		v.folds, cells = append(v.folds, fold), cells+len(fold)
		for _, c := range fold {
			nodes[c.Column] = true
		}
		if v.enough(cells, len(nodes)) {
			break
		}
	}
	if cells < leastCells {
		v.folds = nil
	}
	return v
}

// enough reports whether the folds so far, which hide that many cells on that many nodes, need no more.
func (v *validation) enough(cells, nodes int) bool {
	folds, all := len(v.folds), v.job.Graph.Len()
	if v.Effort == Quick {
		return cells >= budget.QuickCells && nodes >= min(all, budget.FirstRoundNodes)
	}
	// Each further fold costs as much and adds less, so the bar falls. An odd one takes as long as two on a pair of cores.
	return folds%2 == 0 && cells*folds*folds >= 4*budget.BlendCells && nodes >= min(all, budget.HeldOutNodes)
}

// standardise returns each node's mean and deviation, from the history and a summary of the current values.
func standardise(j *job.Job, now nodestats.Moments) residual.Nodes {
	past := j.Past.Move(j.Alignment.From, j.Alignment.To, j.Graph.Len())
	return residual.NewNodes(j.MeansGiven(now).Mean, nodestats.LogVariances(j.Graph, past, now))
}

// runner is a member with what it has made of the folds so far.
type runner struct {
	Member
	part
	leads bool
	// settled repeats its fit on other nodes.
	settled method.Method
	// answers are in the values' own units, once finished.
	answers []method.Answer
}

// fit fits a member to all the values. It returns what that says of the folds, if anything.
func (v *validation) fit(ctx context.Context, r *runner, folds [][]crossval.Cell) ([]method.Answer, error) {
	m := r.Method
	if own, ok := m.(CrossValidator); ok && folds != nil {
		m = method.TuneFunc(func(ctx context.Context, task method.Task, folds [][]method.Cell) (method.Tuned, error) {
			fitted, posteriors, err := own.FitFolds(ctx, task, folds)
			t := method.Tuned{Model: fitted, Settled: r.Method}
			for _, p := range posteriors {
				t.OutOfFold = append(t.OutOfFold, method.Answer{Mean: p.Mean, Std: p.Std})
			}
			return t, err
		})
	}
	task := v.task(r, nil)
	t, err := method.Tune(ctx, m, task, folds)
	if err != nil {
		return nil, r.blame(err)
	}
	r.Model, r.settled = model.Of(task, t.Model), t.Settled
	return t.OutOfFold, nil
}

// fitLead fits the lead and has it answer the folds. It may leave fewer folds.
func (v *validation) fitLead(ctx context.Context, lead *runner) error {
	ctx, finish := progress.Step(ctx, leadShare)
	defer finish()
	lead.answers, lead.Bias = nil, nil
	answers, err := v.fit(ctx, lead, v.folds)
	switch {
	case err != nil:
		return err
	case len(answers) > len(v.folds):
		return lead.blame(fmt.Errorf("%w: it answered %d of %d folds", method.ErrInvalidPipeline, len(answers), len(v.folds)))
	case len(answers) == 0:
		v.folds = v.folds[:max(v.firstRound(), min(len(v.folds), 1+budget.BoostingExamples/len(v.folds[0])))]
		return v.run(ctx, []*runner{lead}, len(v.folds))
	}
	for _, answer := range answers {
		if err := answer.Check(v.job.Current.Rows, v.job.Current.Cols); err != nil {
			return lead.blame(err)
		}
	}
	if noise := v.job.Task.NoiseVariance; noise != nil && !lead.Root {
		v.noise = *noise
	}
	v.folds = v.folds[:len(answers)]
	v.finish(lead, answers)
	return nil
}

// run has the members answer those of the leading folds that they have not.
func (v *validation) run(ctx context.Context, runners []*runner, folds int) error {
	type turn struct{ runner, fold int }
	var turns []turn
	answers := make([][]method.Answer, len(runners))
	for k, r := range runners {
		for fold := len(r.answers); fold < folds; fold++ {
			turns, answers[k] = append(turns, turn{k, fold}), append(answers[k], method.Answer{})
		}
	}
	err := dense.Parallel(ctx, len(turns), v.cost(len(turns)), func(t int) (err error) {
		_, finish := progress.Step(ctx, turnShare)
		defer finish()
		k, fold := turns[t].runner, turns[t].fold
		r := runners[k]
		answers[k][fold-len(r.answers)], err = job.FitAndFill(progress.Mute(ctx), v.onFolds(r.Method), v.task(r, v.folds[fold]), r.leads)
		return r.blame(err)
	})
	if err != nil {
		return err
	}
	for k, r := range runners {
		v.finish(r, answers[k])
	}
	return nil
}

// finish adds answers to a member's, in the values' own units. The first ones also measure the bias of squaring.
func (v *validation) finish(r *runner, answers []method.Answer) {
	if r.Root && len(r.answers) == 0 && v.Loss == Squared {
		r.Bias = v.rootVariances(answers)
	}
	for _, answer := range answers {
		if r.Root {
			squares(answer, job.Hide(v.job.Current, v.folds[len(r.answers)]), r.Bias)
		}
		v.bounds.Clamp(dense.Of(answer.Mean), dense.Matrix{})
		r.answers = append(r.answers, answer)
	}
}

// rootVariances returns each node's mean squared error in roots. A node with few held-out values takes the share of
// its mean that is usual.
func (v *validation) rootVariances(answers []method.Answer) []float64 {
	const pseudoCount = 50
	n := v.job.Current.Cols
	squared, counts := make([]float64, n), make([]float64, n)
	for k, answer := range answers {
		for _, c := range v.folds[k] {
			miss := answer.Mean.At(c.Row, c.Column) - math.Sqrt(math.Abs(v.job.Current.At(c.Row, c.Column)))
			squared[c.Column] += miss * miss
			counts[c.Column]++
		}
	}
	share := floats.Sum(squared) / floats.Dot(counts, v.nodes.Scale)
	for i, scale := range v.nodes.Scale {
		squared[i] = (squared[i] + pseudoCount*share*scale) / (counts[i] + pseudoCount)
	}
	return squared
}

// task returns the task as a member sees it, with some cells hidden. A member may be anyone's, so it gets a copy.
func (v *validation) task(r *runner, hidden []crossval.Cell) method.Task {
	task := v.job.Task
	if !r.leads {
		task.Current, task.History = v.job.Current.Dense(), job.Optional(v.job.History)
	}
	task = task.Clone()
	current := dense.Of(task.Current)
	for _, c := range hidden {
		current.Set(c.Row, c.Column, math.NaN())
	}
	if r.Root {
		return rootsOf(task)
	}
	return task
}

func (v *validation) cost(fits int) float64 {
	return 1e3 * float64(fits) * float64(v.job.Current.Rows) * float64(v.job.Current.Cols)
}

func (r *runner) blame(err error) error {
	if err != nil {
		return memberError{r.Name, err}
	}
	return nil
}

type memberError struct {
	name string
	err  error
}

func (e memberError) Error() string { return fmt.Sprintf("member %s: %v", e.name, e.err) }
func (e memberError) Unwrap() error { return e.err }

// onFolds returns the form of a member that the folds are given to. An approximation errs differently where nodes are
// out throughout, since those take the most passes to fill, so there it would get the wrong weight.
func (v *validation) onFolds(m method.Method) method.Method {
	rows, counts := float64(v.job.Current.Rows), v.job.Now.Count
	out, gaps := rows*float64(floats.Count(func(n float64) bool { return n == 0 }, counts)), rows*float64(len(counts))-floats.Sum(counts)
	if 2*out > gaps {
		return m
	}
	return approximate(m)
}
