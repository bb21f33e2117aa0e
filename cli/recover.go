package cli

import (
	"context"

	"github.com/spf13/cobra"
)

type recoverFlags struct {
	inputs
	results
	method, report string
}

func (a *app) recoverCommand() *cobra.Command {
	var f recoverFlags
	command := &cobra.Command{
		Use:   "recover --current FILE --graph FILE [--history FILE] [--history-graph FILE]",
		Short: "Fill the gaps in signals on a network",
		Long: `Recover fits a method to the history and the current observations, and fills the gaps.
Observed values stay as they are, unless --denoise is given.

The output keeps the current file's row labels and column order, then adds the
graph's nodes that had no column. Nodes are matched by ID.`,
		Example: `  graft recover --current now.csv --graph stations.csv > filled.csv
  graft recover --history before.csv --history-graph old_edges.csv \
      --current now.csv --graph edges.csv \
      --out filled.csv --std-out deviations.csv --report report.html`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error { return a.recover(command.Context(), &f) },
	}
	f.inputs.bind(command)
	a.bindMethod(command, &f.method)
	f.results.bind(command)
	command.Flags().StringVar(&f.report, "report", "", "`file` for a self-contained HTML page about the run")
	return command
}

func (a *app) recover(ctx context.Context, f *recoverFlags) error {
	if err := f.results.check(); err != nil {
		return err
	}
	if err := f.inputs.check(f.out, f.stdOut, f.report); err != nil {
		return err
	}
	c, model, err := a.fit(ctx, &f.inputs, f.method)
	if err != nil {
		return err
	}
	posterior, err := f.estimate(ctx, model, c.Current, f.report != "")
	if err != nil {
		return err
	}
	return a.save(ctx, &f.results, c, posterior)
}
