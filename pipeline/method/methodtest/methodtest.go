// Package methodtest checks an implementation of [method.Method].
package methodtest

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/conformance"
	"github.com/graft-gsp/graft/pipeline/internal/kit"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Check tries m on tasks of up to six nodes and thirty snapshots, and returns every fault that it finds, joined,
// or the context's error. The method and its models must:
//
//   - give a finite estimate of every node in every row, also of rows that the fit did not see;
//   - on ordinary readings, miss by no more than twice their standard deviation (any mean of them passes);
//   - match the history's columns to the current ones by node ID;
//   - give usable values or an error for awkward tasks: single rows and nodes, no edges, no history, empty rows and
//     nodes, constants, extreme scales, a degradation matrix, changed nodes, uneven times;
//   - return the error of [method.Task.Validate], and an error for malformed observations;
//   - return the error of a context that has ended;
//   - never panic, change their inputs, or keep them or their results;
//   - give the same answer every time, also when called from several goroutines at once.
//
// The Posterior of a [method.UncertainModel] must agree with Recover, and At of a [method.TimedModel] must return
// a copy that refuses rows that its times do not fit. Run the test with -race for the full benefit.
func Check(ctx context.Context, m method.Method) error {
	if m == nil {
		return errors.New("methodtest: the method is nil")
	}
	rules := []rule{
		{Duty: "recover ordinary readings", Check: checkOrdinary},
		{Duty: "recover rows that the fit did not see", Check: checkNewRows},
		{Duty: "match the history's columns by node ID", Check: checkNodeOrder},
	}
	for _, c := range slices.Concat(kit.AwkwardValues(), kit.AwkwardSettings()) {
		rules = append(rules, rule{Duty: "give usable values or an error for " + c.Name, Check: usable(c)})
	}
	for _, c := range malformedCases() {
		rules = append(rules, rule{Duty: "refuse " + c.Name, Check: refused(c)})
	}
	return conformance.Run(ctx, m, append(rules,
		rule{Duty: "refuse malformed observations", Check: checkMalformedObservations},
		rule{Duty: "stop when the context has ended", Check: checkCancellation},
		rule{Duty: "read any kind of matrix", Check: conduct.ReadsAnyMatrix},
		rule{Duty: "give the same answer every time", Check: conduct.Repeats},
		rule{Duty: "return a model that nothing changes", Check: checkImmutable},
		rule{Duty: "be safe for concurrent use", Check: conduct.Concurrent},
		rule{Duty: "keep the contract of a TimedModel", Check: checkTimed},
	))
}

type rule = conformance.Rule[method.Method]

// fitted is a model with the task that it was fitted to.
type fitted struct {
	model method.Model
	task  method.Task
}

// fit returns an error if m fails or changes the task.
func fit(ctx context.Context, m method.Method, task method.Task) (fitted, error) {
	unchanged := conformance.Watch(func() []float64 { return contents(task) })
	model, err := m.Fit(ctx, task)
	switch {
	case !unchanged():
		return fitted{}, errors.New("it changed the task")
	case err != nil:
		return fitted{}, fmt.Errorf("%w: %w", conformance.ErrGaveUp, err)
	case model == nil:
		return fitted{}, errors.New("it returned neither a model nor an error")
	}
	return fitted{model, task}, nil
}

func fitOrdinary(ctx context.Context, m method.Method, seed uint64) (fitted, error) {
	task, _ := kit.Ordinary(seed)
	return fit(ctx, m, task)
}

// contents returns every number of a task that a method could overwrite.
func contents(t method.Task) []float64 {
	values := kit.Values(t.Current, t.History, t.HistoryObserved, t.Degradation)
	for _, axis := range []*gsp.TimeAxis{t.Time, t.HistoryTime} {
		if axis != nil {
			values = append(append(values, axis.Positions...), float64(axis.Step), float64(axis.Start.Unix()))
		}
	}
	if t.NoiseVariance != nil {
		values = append(values, *t.NoiseVariance)
	}
	return values
}

// answer is all that a model says of some observations. Only an UncertainModel gives mean and std.
type answer struct{ estimate, mean, std *mat.Dense }

func (a answer) values() []float64 { return kit.Values(a.estimate, a.mean, a.std) }

// answer returns an error if Recover or Posterior breaks its contract.
func (f fitted) answer(ctx context.Context, observations mat.Matrix) (a answer, err error) {
	unchanged := conformance.Watch(func() []float64 { return kit.Values(observations) })
	rows, _ := observations.Dims()
	nodes := f.task.Graph.Len()
	if a.estimate, err = f.model.Recover(ctx, observations); err != nil {
		return a, fmt.Errorf("%w in Recover: %w", conformance.ErrGaveUp, err)
	}
	if !unchanged() {
		return a, errors.New("its Recover changed the observations")
	}
	uncertain, ok := f.model.(method.UncertainModel)
	if err := kit.Complete("the estimate", a.estimate, rows, nodes); err != nil || !ok {
		return a, err
	}
	p, err := uncertain.Posterior(ctx, observations)
	if err != nil {
		return a, fmt.Errorf("its Posterior failed where Recover did not: %w", err)
	}
	a.mean, a.std = p.Mean, p.Std
	err = errors.Join(kit.Complete("the posterior mean", p.Mean, rows, nodes), kit.Complete("the posterior deviation", p.Std, rows, nodes))
	switch {
	case err != nil:
	case !unchanged():
		err = errors.New("its Posterior changed the observations")
	case mat.Min(p.Std) < 0:
		err = fmt.Errorf("a posterior deviation is %g", mat.Min(p.Std))
	case !kit.Agree(p.Mean, a.estimate):
		err = errors.New("the posterior mean differs from what Recover gives")
	}
	return a, err
}

// solve fits a task and recovers its own rows.
func solve(ctx context.Context, m method.Method, task method.Task) (answer, error) {
	f, err := fit(ctx, m, task)
	if err != nil {
		return answer{}, err
	}
	return f.answer(ctx, task.Current)
}
