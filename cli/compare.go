package cli

import (
	"context"
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/pipeline"
)

type compareFlags struct {
	inputs
	specs []string
	folds int
	out   string
}

func (a *app) compareCommand() *cobra.Command {
	var f compareFlags
	command := &cobra.Command{
		Use:   "compare --current FILE --graph FILE [--history FILE] [--history-graph FILE] [--method SPEC]...",
		Short: "Rank methods on held-out values of your own data",
		Long: `Compare hides observed current values in the pattern of the real gaps, fits each
method to the rest, and ranks the methods by their error on what was hidden.
A method that fails gets a row that says why.`,
		Example: `  graft compare --history before.csv --current now.csv --graph edges.csv
  graft compare --history before.csv --current now.csv --graph edges.csv \
      --method auto --method drw:ratio=kliep --out ranking.csv`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error { return a.compare(command.Context(), &f) },
	}
	f.bind(command)
	command.Flags().StringArrayVar(&f.specs, "method", nil, "`spec` of a method, repeatable (default: every method that suits the inputs)")
	a.completeMethods(command)
	command.Flags().IntVar(&f.folds, "folds", 7, "`number` of times that a seventh of the observed values is hidden")
	command.Flags().StringVar(&f.out, "out", "", "`file` for the ranking as CSV; - puts it in place of the table")
	return command
}

func (a *app) compare(ctx context.Context, f *compareFlags) error {
	if err := f.check(f.out); err != nil {
		return err
	}
	if f.folds < 1 || f.folds > maxFolds {
		return misusef("--folds must be from 1 to %d, not %d", maxFolds, f.folds)
	}
	methods, err := a.contenders(f.specs)
	if err != nil {
		return err
	}
	_, task, err := a.read(ctx, &f.inputs)
	if err != nil {
		return err
	}
	a.infof("comparing %s: %s", plural(len(methods), "method"), describeTask(task))
	ranking, err := bench.Compare{Methods: methods, Folds: f.folds, Progress: func(done, total int) {
		if done%len(methods) == 0 {
			a.infof("  fold %d of %d done", done/len(methods), total/len(methods))
		}
	}}.Run(ctx, task)
	if err != nil {
		return err
	}
	failed := ranking.Standings[0].Err != nil
	if len(f.specs) == 0 && !failed {
		ranking.Standings = slices.DeleteFunc(ranking.Standings, func(s bench.Standing) bool {
			unsuited := errors.Is(s.Err, pipeline.ErrNoHistory)
			if unsuited {
				a.infof("note: %s is left out, as it needs --history", s.Method)
			}
			return unsuited
		})
	}
	if err := a.printRanking(ctx, ranking, f.out); err != nil || !failed {
		return err
	}
	return errors.New("every method failed")
}

// maxFolds is far more than can narrow an interval, as folds begin to repeat values after seven.
const maxFolds = 1000

// contenders builds the methods that the specs name, or else every registered one.
func (a *app) contenders(specs []string) ([]bench.NamedMethod, error) {
	if len(specs) == 0 {
		specs = a.methodNames()
	}
	methods := make([]bench.NamedMethod, len(specs))
	for k, spec := range specs {
		if slices.Contains(specs[:k], spec) {
			return nil, misusef("--method %s is given twice", spec)
		}
		method, err := a.method(spec)
		if err != nil {
			return nil, err
		}
		methods[k] = bench.NamedMethod{Name: spec, Method: method}
	}
	return methods, nil
}

func (a *app) printRanking(ctx context.Context, ranking *bench.Ranking, out string) error {
	if out != "" {
		if err := a.write(ctx, out, ranking.WriteCSV); err != nil || out == standardStream {
			return err
		}
	}
	return ranking.WriteText(a.Out)
}
