package cli

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/fill"
)

func (a *app) fitCommand() *cobra.Command {
	var in inputs
	var e extras
	var spec, out string
	command := &cobra.Command{
		Use:   "fit FILE [--graph FILE] [--history FILE] [--history-graph FILE] --out MODEL",
		Short: "Fit a method and store its model",
		Long: `Fit does the costly half of recover, and stores the model for apply.
The model file loads without the plug-ins that fitted it, unless one has a kind of model of its own.`,
		Example: "  graft fit --history before.csv --current now.csv --graph edges.csv --out network.model",
		RunE: func(command *cobra.Command, _ []string) error {
			if err := required(given{"out", out}); err != nil {
				return err
			}
			ctx, r := command.Context(), &run{}
			if err := a.fit(ctx, r, &in, &e, spec, out); err != nil {
				return err
			}
			if err := e.each(ctx, a, r, feature.finish); err != nil {
				return err
			}
			if err := a.write(ctx, out, func(w io.Writer) error { return pipeline.Save(w, r.model) }); err != nil {
				return err
			}
			return e.writeSummary(ctx, a, r)
		},
	}
	in.bind(command)
	a.bindMethod(command, &spec)
	command.Flags().StringVar(&out, "out", "", "`file` for the model (required)")
	e.bind(command)
	return command
}

type applyFlags struct {
	model, current string
	move
	options dataset.Options
	results
	extras extras
}

func (a *app) applyCommand() *cobra.Command {
	var f applyFlags
	command := &cobra.Command{
		Use:   "apply --model MODEL FILE [--graph FILE]",
		Short: "Fill gaps with a stored model",
		Long: `Apply fills the gaps in signals with a model that fit stored. On the signals
that it was fitted to, it gives what recover gives.

With --graph it first moves the model to a network that has changed since, without
the history. One snapshot is enough to tell whether, and how, the change matters.`,
		Example: `  graft apply --model network.model --current today.csv --out filled.csv
  graft apply --model grid.model --graph breakers_open.csv --current now.csv`,
		RunE: func(command *cobra.Command, _ []string) error { return a.apply(command.Context(), &f) },
	}
	command.Flags().SortFlags = false
	command.Flags().StringVar(&f.model, "model", "", "`file` that fit wrote (required)")
	bindCurrent(command, &f.current, &f.options)
	f.move.bind(command)
	f.results.bind(command, &f.options)
	f.extras.bind(command)
	bindFileOptions(command, &f.options)
	return command
}

func (a *app) apply(ctx context.Context, f *applyFlags) error {
	if err := required(given{"model", f.model}, given{"current", f.current}, given{"out", f.out}); err != nil {
		return err
	}
	if f.model == standardStream && f.current == standardStream {
		return misusef("only one of --model and --current can be standard input")
	}
	r := &run{read: &f.options}
	reads, writes, err := f.extras.check(r)
	if err != nil {
		return err
	}
	if err := checkOutputs(append(writes, f.out, f.stdOut), append(reads, f.model, f.current, f.graph)...); err != nil {
		return err
	}
	f.options.Stdin = interruptible(ctx, a.In)
	if err := a.readAndMove(ctx, f, r); err != nil {
		return err
	}
	if err := f.extras.each(ctx, a, r, feature.prepare); err != nil {
		return err
	}
	r.summary.Account = fill.AccountOf(r.model.Report(), r.task.Current, r.data.Absent)
	return a.fillAndSave(ctx, r, &f.results, &f.extras, "")
}

func (a *app) loadModel(path string, stdin io.Reader) (*pipeline.Fitted, error) {
	if path == standardStream {
		return a.registry.Load(stdin)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	model, err := a.registry.Load(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return model, nil
}
