package bench

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/pipeline"
)

// trial is one case's rows, a method each. Its position counts through the first scenario's trials, then the second's.
type trial struct {
	position int
	rows     []row
}

// runTrial draws a case and scores every method on it. What goes wrong with either is told in the rows:
// an error means that the study cannot go on. The first trial of a scenario also yields a sample for the figures.
func (s Study) runTrial(ctx context.Context, position int) (trial, *sample, error) {
	scenario, number := s.Scenarios[position/s.Trials], position%s.Trials
	seed := s.TrialSeed(scenario.Name(), number)
	t := trial{position: position}
	c, err := prepare(ctx, scenario, seed)
	if err != nil {
		t.rows = slices.Repeat([]row{failedRow(fmt.Errorf("drawing the case: %w", err))}, len(s.Methods))
		return t, nil, ctx.Err()
	}
	var shown *sample
	if number == 0 && position/s.Trials < maxSamples {
		shown = newSample(c)
	}
	pristine, shared := c.fingerprint(), c.shared.Seconds()
	for _, m := range s.Methods {
		result := s.attempt(ctx, m, c)
		if err := ctx.Err(); err != nil {
			return t, nil, err
		}
		if c.fingerprint() != pristine {
			result = outcome{row: failedRow(errors.New("the method changed its inputs"))}
			if c, err = prepare(ctx, scenario, seed); err != nil {
				return t, nil, fmt.Errorf("drawing trial %d of %q again: %w", number, scenario.Name(), err)
			}
			if c.fingerprint() != pristine {
				return t, nil, fmt.Errorf("method %q changed its inputs, and scenario %q cannot draw them afresh", m.Name, scenario.Name())
			}
		}
		if shown != nil && result.failure == "" && !m.isZero() {
			shown.add(m.Name, c, result)
		}
		result.shared = shared
		t.rows = append(t.rows, result.row)
	}
	c.release()
	return t, shown, nil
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
