package cli

import (
	"context"
	"encoding/json"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/wrappers/screen"
)

// run is one recover, fit or apply, as far as it has come. Package fill does the work; this reads, tells and writes.
type run struct {
	// read is how the files are read.
	read *dataset.Options
	data *dataset.Case
	// task has no history in apply, and no graph there unless the model is moved.
	task    pipeline.Task
	options fill.Options
	model   *pipeline.Fitted
	// result is empty in fit.
	result fill.Result
	// wanted is nil in fit.
	wanted *results
	// page is nil without --report.
	page    *bench.Recovery
	summary summary
}

// summary is what --summary-out writes.
type summary struct {
	Method string `json:"method,omitempty"`
	fill.Account
	// Suspect is nil unless the current rows were screened.
	Suspect *screen.Summary `json:"suspect,omitempty"`
	// Filled counts the gaps that the output closes, and LeftEmpty those that --max-gap leaves.
	Filled    int `json:"filled"`
	LeftEmpty int `json:"left_empty"`
	// Warnings and Messages are all that standard error got, or would have got without --quiet.
	Warnings []string `json:"warnings"`
	Messages []string `json:"messages"`
}

// A feature is an optional part of recover, fit and apply, with flags of its own.
type feature interface {
	// bind adds the flags that the command has.
	bind(command *cobra.Command)
	// check refuses misuse before any work. It lists the files that the feature reads and writes, and may set r.read.
	check(r *run) (inputs, outputs []string, err error)
	// prepare follows the reading of the files, and in apply the loading of the model. It may change the task and the options.
	prepare(ctx context.Context, a *app, r *run) error
	// finish follows the fit and any filling, and comes before the page and the filled values are written.
	finish(ctx context.Context, a *app, r *run) error
}

// extras are the flags that recover, fit and apply share beyond their inputs and results.
type extras struct {
	features   []feature
	summaryOut string
}

func (e *extras) bind(command *cobra.Command) {
	// Each that adds a wrapper puts it inside those before it.
	e.features = []feature{&variablesFlags{}, &screenFlags{}, &changesFlags{}, &drawsFlags{}, pageFeature{}}
	for _, f := range e.features {
		f.bind(command)
	}
	command.Flags().StringVar(&e.summaryOut, "summary-out", "", "`file` for the account of the run, as JSON")
}

func (e *extras) check(r *run) (inputs, outputs []string, err error) {
	for _, f := range e.features {
		reads, writes, err := f.check(r)
		if err != nil {
			return nil, nil, err
		}
		inputs, outputs = append(inputs, reads...), append(outputs, writes...)
	}
	return inputs, append(outputs, e.summaryOut), nil
}

// each runs one step of every feature.
func (e *extras) each(ctx context.Context, a *app, r *run, step func(feature, context.Context, *app, *run) error) error {
	for _, f := range e.features {
		if err := step(f, ctx, a, r); err != nil {
			return err
		}
	}
	return nil
}

func (e *extras) writeSummary(ctx context.Context, a *app, r *run) error {
	if e.summaryOut == "" {
		return nil
	}
	r.summary.Warnings, r.summary.Messages = append([]string{}, a.warnings...), append([]string{}, a.messages...)
	return a.write(ctx, e.summaryOut, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(r.summary)
	})
}

// fit checks the command line, reads the inputs and fits a method to them.
func (a *app) fit(ctx context.Context, r *run, in *inputs, e *extras, spec string, outputs ...string) error {
	r.read = &in.options
	reads, writes, err := e.check(r)
	if err == nil {
		in.moreInputs, in.moreOutputs = reads, writes
		err = in.check(outputs...)
	}
	if err == nil {
		r.options.Method, err = a.method(spec)
	}
	if err == nil {
		r.data, r.task, err = a.read(ctx, in)
	}
	if r.options.Quantity, r.options.Quantities = in.quantity, in.quantities; err == nil {
		err = e.each(ctx, a, r, feature.prepare)
	}
	if err != nil {
		return err
	}
	a.infof("fitting %s: %s", spec, describeTask(r.task))
	watched, erase := a.watch(ctx, "fitting")
	r.model, err = fill.Fit(watched, r.task, r.options)
	if erase(); err != nil {
		return advise(err)
	}
	// On a large graph the history is most of the memory.
	r.data.History, r.data.HistoryGraph, r.task.History, r.task.HistoryGraph = nil, nil, nil, nil
	r.summary.Method = spec
	a.sayAccount(r)
	return nil
}

// fill fills the current rows. Deviations cost more, so they are computed only if an output wants them.
func (a *app) fill(ctx context.Context, r *run, wanted *results) (err error) {
	r.wanted = wanted
	r.options.Denoise, r.options.Std = wanted.denoise, r.options.Std || r.page != nil || wanted.stdOut != ""
	watched, erase := a.watch(ctx, "filling")
	r.result, err = fill.Apply(watched, r.model, r.task.Rows(), r.options)
	if erase(); err != nil {
		return err
	}
	if r.result.Std == nil && wanted.stdOut != "" {
		return misusef("this method gives no deviations for --std-out; %s does", defaultMethod)
	}
	for _, warning := range r.result.Account.RowWarnings {
		if !slices.Contains(a.warnings, warning) {
			a.warnf("%s", warning)
		}
	}
	return nil
}
