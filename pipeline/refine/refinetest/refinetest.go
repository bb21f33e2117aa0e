// Package refinetest checks an implementation of [refine.Refiner].
package refinetest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/conformance"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/internal/kit"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/refine"
	"github.com/graft-gsp/graft/psd"
	"github.com/graft-gsp/graft/wiener"
)

// Check tries r on tasks of up to six nodes and thirty snapshots, alone and in a pipeline, and returns every fault
// that it finds, joined, or the context's error. The refiner must:
//
//   - return a draft that recovers finite values, given one with or without scales or a prior;
//   - give a usable draft or an error for awkward evidence: single rows and nodes, no edges, no history, empty
//     rows and nodes, constants, extreme scales;
//   - work with a degradation matrix, on the matrix-free path and on unordered rows, unless it is a
//     [refine.Conditional] that rules them out;
//   - return an error for a draft that does not fit the evidence, as [refine.Evidence.Admits] does;
//   - return the error of a context that has ended, unless it leaves the draft as it is;
//   - never panic, change its arguments, or keep the evidence;
//   - give the same answer every time, also when called from several goroutines at once.
//
// A [refine.Tunable]'s candidates must not see the values that score them, a [refine.Named] must have a name,
// a [refine.Phased] must keep to its phase, and a [refine.Preprocessor] must list the columns that it changes.
// Run the test with -race for the full benefit.
func Check(ctx context.Context, r refine.Refiner) error {
	if r == nil {
		return errors.New("refinetest: the refiner is nil")
	}
	rules := []rule{{Duty: "refine ordinary drafts", Check: checkOrdinary}}
	for _, c := range kit.AwkwardValues() {
		rules = append(rules, rule{Duty: "give a usable draft or an error for " + c.Name, Check: usable(c)})
	}
	for _, c := range []kit.Case{kit.Degraded(), kit.MatrixFree(), kit.Unordered()} {
		rules = append(rules, rule{Duty: "suit " + c.Name + ", or have Needs that rule that out", Check: suited(c)})
	}
	return conformance.Run(ctx, r, append(rules,
		rule{Duty: "refuse a draft that does not fit the evidence", Check: checkMalformed},
		rule{Duty: "stop when the context has ended", Check: checkCancellation},
		rule{Duty: "read any kind of matrix", Check: conduct.ReadsAnyMatrix},
		rule{Duty: "give the same answer every time", Check: conduct.Repeats},
		rule{Duty: "return a draft that nothing changes", Check: conduct.Immutable},
		rule{Duty: "be safe for concurrent use", Check: conduct.Concurrent},
		rule{Duty: "work in a pipeline", Check: checkPipeline},
		rule{Duty: "keep held-out values from its candidates", Check: checkHeldOut},
		rule{Duty: "have a name", Check: checkName},
		rule{Duty: "keep to its phase", Check: checkPhase},
		rule{Duty: "keep the contract of a Preprocessor", Check: checkPreprocessor},
	))
}

type rule = conformance.Rule[refine.Refiner]

// stage is what a refiner is given, or the same evidence with the draft that it returns.
type stage struct {
	refine.Evidence
	draft refine.Draft
}

// start returns a task's evidence, with a draft of the nodes' means and a falling spectrum.
func start(task method.Task) stage {
	j, err := job.Open(task)
	if err == nil {
		err = j.Measure()
	}
	if err != nil {
		panic(err) // the kit's tasks are valid
	}
	variance := max(j.Now.Variance(), j.Past.Variance())
	s := stage{
		refine.Evidence{
			Graph: task.Graph, History: task.History, Current: task.Current, Degradation: task.Degradation,
			NoiseVariance: task.NoiseVariance, Unordered: task.Unordered, Seed: task.Seed, MatrixFree: task.Path == method.MatrixFree,
		},
		refine.Draft{
			Mean: j.Means.Mean, NoiseVariance: variance / 20,
			Density: psd.Density{Frequencies: []float64{0, 1, 4}, Power: []float64{3 * variance, variance / 2, variance / 10}},
		},
	}
	if task.NoiseVariance != nil {
		s.draft.NoiseVariance = *task.NoiseVariance
	}
	return s
}

func ordinary(seed uint64) stage {
	task, _ := kit.Ordinary(seed)
	return start(task)
}

// contents returns every number that a refiner could overwrite.
func (s stage) contents() []float64 {
	d := s.draft
	values := slices.Concat(kit.Values(s.History, s.Current, s.Degradation), d.Mean, d.Scale, d.Density.Frequencies, d.Density.Power)
	if prior, ok := d.Prior.(wiener.Gaussian); ok {
		values = slices.Concat(values, prior.Mean, kit.Values(prior.Covariance))
	}
	if s.NoiseVariance != nil {
		values = append(values, *s.NoiseVariance)
	}
	return values
}

// refined returns an error if r fails, changes its arguments or returns a malformed draft.
func (s stage) refined(ctx context.Context, r refine.Refiner) (stage, error) {
	unchanged := conformance.Watch(s.contents)
	d, err := r.Refine(ctx, s.Evidence, s.draft)
	n := s.Graph.Len()
	switch {
	case !unchanged():
		err = errors.New("it changed the evidence or the draft that it was given; clone a slice before writing to it")
	case err != nil:
		err = fmt.Errorf("%w: %w", conformance.ErrGaveUp, err)
	case len(d.Mean) != n || (d.Scale != nil && len(d.Scale) != n):
		err = fmt.Errorf("its draft has %d means and %d scales for %d nodes", len(d.Mean), len(d.Scale), n)
	case d.Scale != nil && !(floats.Min(d.Scale) > 0 && math.Abs(floats.Dot(d.Scale, d.Scale)/float64(n)-1) < 1e-6):
		err = errors.New("its scales are not positive with a mean square of one; see Draft.WithScale")
	}
	return stage{s.Evidence, d}, err
}

// recover returns what the draft makes of some observations: the estimates, above their deviations.
func (s stage) recover(ctx context.Context, observations mat.Matrix) (*mat.Dense, error) {
	prior, noise, err := s.Prior(ctx, s.draft)
	if err != nil {
		return nil, fmt.Errorf("its draft gives no prior: %w", err)
	}
	p, err := prior.Posterior(ctx, wiener.Observations{Values: observations, Degradation: s.Degradation, NoiseVariance: noise, Unordered: s.Unordered})
	if err != nil {
		return nil, fmt.Errorf("its draft cannot recover: %w", err)
	}
	rows, _ := observations.Dims()
	if err := errors.Join(kit.Complete("the estimate", p.Mean, rows, s.Graph.Len()), kit.Complete("the deviation", p.Std, rows, s.Graph.Len())); err != nil {
		return nil, err
	}
	var both mat.Dense
	both.Stack(p.Mean, p.Std)
	return &both, nil
}

// solve refines the draft and recovers the current rows with it.
func (s stage) solve(ctx context.Context, r refine.Refiner) error {
	after, err := s.refined(ctx, r)
	if err == nil {
		_, err = after.recover(ctx, s.Current)
	}
	return err
}

// rowByRow reports whether the draft's estimate of a snapshot is free of the other snapshots.
func (s stage) rowByRow(ctx context.Context) (bool, error) {
	current := kit.With(s.Current, 1, 0, math.NaN())
	together, err := s.recover(ctx, current)
	if err != nil {
		return false, err
	}
	alone, err := s.recover(ctx, current.RowView(1).T())
	return err == nil && kit.Agree(alone.RowView(0), together.RowView(1)), err
}
