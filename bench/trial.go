package bench

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline"
)

// largestSerial is the most nodes at which a trial keeps to one core, so that methods are timed on equal terms.
const largestSerial = 500

// trial is one case's rows, a method each. Its position counts through the first scenario's trials, then the second's.
type trial struct {
	position int
	rows     []row
}

// runTrial draws a case and scores every method on it. What goes wrong with either is told in the rows:
// an error means that the study cannot go on. The first trial of a scenario also yields a sample for the figures.
func (s Study) runTrial(ctx context.Context, position int, coresToSpare bool) (trial, *sample, error) {
	run := trialRun{Study: s, scenario: s.Scenarios[position/s.Trials], number: position % s.Trials}
	run.seed, run.sampled = s.TrialSeed(run.scenario.Name(), run.number), run.number == 0 && position/s.Trials < maxSamples
	var err error
	if run.c, err = prepare(ctx, run.scenario, run.seed); err != nil {
		rows := slices.Repeat([]row{failedRow(fmt.Errorf("drawing the case: %w", err))}, len(s.Methods))
		return trial{position, rows}, nil, ctx.Err()
	}
	if !coresToSpare || run.c.Task.Graph.Len() <= largestSerial {
		ctx = dense.Serial(ctx)
	}
	run.pristine = run.c.fingerprint()
	// Methods seldom write to their inputs, so only a trial in which one did is checked after each.
	err = run.scoreMethods(ctx, false)
	if err == nil && run.spoiled() {
		if err = run.redraw(ctx); err == nil {
			err = run.scoreMethods(ctx, true)
		}
	}
	if err != nil {
		return trial{}, nil, err
	}
	run.c.release()
	return trial{position, run.rows}, run.shown, nil
}

// trialRun is a trial in progress.
type trialRun struct {
	Study
	scenario Scenario
	number   int
	seed     uint64
	sampled  bool

	c        *Case
	pristine uint32
	rows     []row
	shown    *sample
}

func (r *trialRun) spoiled() bool { return r.c.fingerprint() != r.pristine }

func (r *trialRun) redraw(ctx context.Context) (err error) {
	if r.c, err = prepare(ctx, r.scenario, r.seed); err == nil && r.spoiled() {
		err = errors.New("it did not come out as it was at first")
	}
	if err != nil {
		return fmt.Errorf("a method changed its inputs in trial %d of %q, so the case was drawn again: %w", r.number, r.scenario.Name(), err)
	}
	return nil
}

func (r *trialRun) scoreMethods(ctx context.Context, checkEach bool) error {
	if r.rows = r.rows[:0]; r.sampled {
		r.shown = newSample(r.c)
	}
	for _, m := range r.Methods {
		result := r.attempt(ctx, m, r.c)
		if err := ctx.Err(); err != nil {
			return err
		}
		if checkEach && r.spoiled() {
			result = outcome{row: failedRow(errors.New("the method changed its inputs"))}
			if err := r.redraw(ctx); err != nil {
				return err
			}
		}
		if r.sampled && result.failure == "" && !m.isZero() {
			r.shown.add(m.Name, r.c, result)
		}
		result.shared = r.c.shared.Seconds()
		r.rows = append(r.rows, result.row)
	}
	return nil
}

// prepare draws a case and does the work that its methods share.
func prepare(ctx context.Context, scenario Scenario, seed uint64) (c *Case, err error) {
	err = contain(func() error {
		if synthetic, ok := scenario.(Synthetic); ok {
			c = &Case{recycled: true}
			return synthetic.fill(ctx, c, seed)
		}
		drawn, err := scenario.Draw(ctx, seed)
		if err != nil {
			return err
		}
		if err := drawn.check(); err != nil {
			return err
		}
		c = new(*drawn) // a scenario may hand out one case many times
		c.spectra = nil
		return c.decompose(ctx, c.Task.Graph, c.Task.HistoryGraph)
	})
	return c, err
}

// outcome is a method's row, with what the figures show of it.
type outcome struct {
	row
	model     pipeline.Model
	recovered *mat.Dense
}

func (s Study) attempt(ctx context.Context, m NamedMethod, c *Case) (o outcome) {
	method := m.Method
	if m.isOracle() && c.Oracle != nil {
		method = c.Oracle
	}
	start := time.Now()
	err := contain(func() (err error) {
		if o.model, err = method.Fit(ctx, c.Task); err != nil {
			return err
		}
		o.recovered, err = o.model.Recover(ctx, c.Task.Current)
		return err
	})
	elapsed := time.Since(start)
	if err == nil {
		o.row, err = score(c, o.recovered)
	}
	if uncertain, ok := o.model.(pipeline.UncertainModel); ok && s.Coverage && err == nil {
		err = contain(func() error {
			posterior, err := uncertain.Posterior(ctx, c.Task.Current)
			if err == nil {
				o.coverage, err = intervalCoverage(c, posterior)
			}
			return err
		})
	}
	if err != nil {
		o.row = failedRow(err)
	}
	o.seconds = elapsed.Seconds()
	return o
}

// contain turns a panic in other people's code into an error.
func contain(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return work()
}
