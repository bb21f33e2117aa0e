package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/graft-gsp/graft/bench"
)

type recoverFlags struct {
	inputs
	results
	extras         extras
	method, report string
}

func (a *app) recoverCommand() *cobra.Command {
	var f recoverFlags
	command := &cobra.Command{
		Use:   "recover FILE [--graph FILE] [--history FILE] [--history-graph FILE]",
		Short: "Fill the gaps in signals on a network",
		Long: `Recover fits a method to the history and the current observations, and fills the gaps.
Observed values stay as they are, unless --denoise is given.

The output keeps the current file's row labels and column order, then adds the
graph's nodes that had no column. Nodes are matched by ID. Without --graph, a
graph is learnt from the signals.`,
		Example: `  graft recover data.csv --out filled.csv
  graft recover --current now.csv --graph stations.csv > filled.csv
  graft recover --history before.csv --history-graph old_edges.csv \
      --current now.csv --graph edges.csv \
      --out filled.csv --std-out deviations.csv --report report.html`,
		RunE: func(command *cobra.Command, _ []string) error { return a.recover(command.Context(), &f) },
	}
	f.inputs.bind(command)
	a.bindMethod(command, &f.method)
	f.results.bind(command, &f.options)
	f.extras.bind(command)
	command.Flags().StringVar(&f.report, "report", "", "`file` for a self-contained HTML page about the run")
	return command
}

func (a *app) recover(ctx context.Context, f *recoverFlags) error {
	if err := f.results.check(); err != nil {
		return err
	}
	r := &run{}
	if f.report != "" {
		r.page = &bench.Recovery{Method: f.method}
	}
	if err := a.fit(ctx, r, &f.inputs, &f.extras, f.method, f.out, f.stdOut, f.report); err != nil {
		return err
	}
	return a.fillAndSave(ctx, r, &f.results, &f.extras, f.report)
}

// fillAndSave is the second half of recover, and most of apply.
func (a *app) fillAndSave(ctx context.Context, r *run, wanted *results, e *extras, pagePath string) error {
	if err := a.fill(ctx, r, wanted); err != nil {
		return err
	}
	if err := e.each(ctx, a, r, feature.finish); err != nil {
		return err
	}
	if r.page != nil {
		if err := a.write(ctx, pagePath, r.page.WriteHTML); err != nil {
			return err
		}
	}
	if err := a.save(ctx, wanted, r); err != nil {
		return err
	}
	return e.writeSummary(ctx, a, r)
}
