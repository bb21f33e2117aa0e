package cli

import (
	"context"
	"errors"
	"slices"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/external"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/quantity"
)

type compareFlags struct {
	inputs
	variables variablesFlags
	// scoring has the settings of bindScoring.
	scoring  bench.Compare
	specs    []string
	folds    int
	gaps     string
	commands []string
	timeout  time.Duration
	out      string
}

func (a *app) compareCommand() *cobra.Command {
	var f compareFlags
	command := &cobra.Command{
		Use:   "compare FILE [--graph FILE] [--history FILE] [--history-graph FILE] [--method SPEC]...",
		Short: "Rank methods on held-out values of your own data",
		Long: `Compare hides observed current values in the pattern of the real gaps, or of --gaps,
fits each method to the rest, and ranks the methods by their error on what was
hidden. A method that fails gets a row that says why. Each of several variables gets
a ranking of its own, in which the others help as covariates do.`,
		Example: `  graft compare --history before.csv --current now.csv --graph edges.csv
  graft compare --history before.csv --current now.csv --graph edges.csv \
      --method auto --method drw:ratio=kliep --out ranking.csv
  graft compare --current now.csv --graph edges.csv --gaps blocks:longest=24 \
      --method auto --command "python3 forest.py"`,
		RunE: func(command *cobra.Command, _ []string) error { return a.compare(command.Context(), &f) },
	}
	f.bind(command)
	f.variables.bind(command)
	bindScoring(command, &f.scoring)
	command.Flags().StringArrayVar(&f.specs, "method", nil, "`spec` of a method, repeatable (default: every method that suits the inputs)")
	a.completeMethods(command)
	command.Flags().StringArrayVar(&f.commands, "command", nil, "`program` with its arguments, to run as another method, without a shell; repeatable")
	command.Flags().DurationVar(&f.timeout, "timeout", external.DefaultTimeout, "`time` that a --command has for each fold")
	command.Flags().StringVar(&f.gaps, "gaps", "", "`pattern` to hide: points, sparse, blocks, blackouts, thinned, outage or change, with any settings (default: like the real gaps)")
	command.Flags().IntVar(&f.folds, "folds", 7, "`number` of times that values are hidden: a seventh of them, or a draw of --gaps")
	command.Flags().StringVar(&f.out, "out", "", "`file` for the ranking as CSV; - puts it in place of the table")
	return command
}

func (a *app) compare(ctx context.Context, f *compareFlags) error {
	f.moreInputs = []string{f.variables.covariates}
	if err := f.check(f.out); err != nil {
		return err
	}
	if f.folds < 1 || f.folds > maxFolds {
		return misusef("--folds must be from 1 to %d, not %d", maxFolds, f.folds)
	}
	comparison, err := a.comparison(f)
	if err != nil {
		return err
	}
	methods := comparison.Methods
	defer a.closeMethods(methods)
	c, task, err := a.read(ctx, &f.inputs)
	if err != nil {
		return err
	}
	a.infof("comparing %s: %s", plural(len(methods), "method"), describeTask(task))
	comparison.Learner = bench.LearnerOf(c, f.files)
	r := &run{read: &f.options, data: c, task: task, options: fill.Options{Quantity: f.quantity, Quantities: f.quantities}}
	if err := f.variables.prepare(ctx, a, r); err != nil {
		return err
	}
	trials, err := trialsOf(r)
	if err != nil {
		return err
	}
	failed := false
	for k := range trials {
		t := &trials[k]
		if len(trials) > 1 {
			a.infof("%s:", variableName(t.Name))
		}
		if t.ranking, err = a.rank(ctx, comparison, *t, len(f.specs) == 0); err != nil {
			return err
		}
		failed = failed || t.ranking.Standings[0].Err != nil
	}
	if err := a.printRankings(ctx, trials, f.out); err != nil || !failed {
		return err
	}
	return errors.New("every method failed")
}

// rank compares the methods on one variable. Of a list that the user did not choose it leaves out those that need a history.
func (a *app) rank(ctx context.Context, comparison bench.Compare, t trial, unchosen bool) (*bench.Ranking, error) {
	methods := slices.Clone(comparison.Methods)
	for k := range methods {
		methods[k].Method = t.around(methods[k].Method)
	}
	comparison.Methods, comparison.Progress = methods, func(done, total int) {
		if done%len(methods) == 0 {
			a.infof("  fold %d of %d done", done/len(methods), total/len(methods))
		}
	}
	if t.kind != nil {
		comparison.Quantity, t.Task.Levels = *t.kind, true
	} else if warning := quantity.Warning(t.Task); warning != "" {
		a.warnf("%s", warning)
	}
	ranking, err := comparison.Run(ctx, t.Task)
	if errors.Is(err, pipeline.ErrInvalidSetting) {
		return nil, misusef("--gaps: %v", err)
	} else if err != nil {
		return nil, err
	}
	if unchosen && ranking.Standings[0].Err == nil {
		ranking.Standings = slices.DeleteFunc(ranking.Standings, func(s bench.Standing) bool {
			unsuited := errors.Is(s.Err, pipeline.ErrNoHistory)
			if unsuited {
				a.infof("note: %s is left out, as it needs --history", s.Method)
			}
			return unsuited
		})
	}
	return ranking, nil
}

// maxFolds is far more than can narrow an interval, as folds begin to repeat values after seven.
const maxFolds = 1000

// comparison applies the flags. It starts no program.
func (a *app) comparison(f *compareFlags) (c bench.Compare, err error) {
	c = f.scoring
	if c.Folds = f.folds; f.gaps != "" {
		if c.Gaps, err = bench.ParsePattern(f.gaps); err != nil {
			return c, misusef("--gaps: %v", err)
		}
	}
	if f.timeout <= 0 {
		return c, misusef("--timeout is %v; it must be positive", f.timeout)
	}
	if c.Methods, err = a.contenders(f.specs); err != nil {
		return c, err
	}
	for _, line := range f.commands {
		if slices.ContainsFunc(c.Methods, func(m bench.NamedMethod) bool { return m.Name == line }) {
			return c, misusef("--command %s is given twice", line)
		}
		words, closed := splitWords(line)
		if !closed {
			return c, misusef("--command %s has a quote that is not closed", line)
		}
		method, err := bench.External(line, external.Command{Args: words, Timeout: f.timeout})
		if err != nil {
			return c, misuse(err)
		}
		c.Methods = append(c.Methods, method)
	}
	return c, nil
}

// splitWords splits at the spaces outside single or double quotes. No other character is special.
func splitWords(line string) (words []string, closed bool) {
	var quote rune
	inWord := false
	for _, r := range line {
		if quote == 0 && unicode.IsSpace(r) {
			inWord = false
			continue
		}
		if !inWord {
			words, inWord = append(words, ""), true
		}
		switch {
		case quote != 0 && r == quote:
			quote = 0
		case quote == 0 && (r == '"' || r == '\''):
			quote = r
		default:
			words[len(words)-1] += string(r)
		}
	}
	return words, quote == 0
}

// closeMethods ends the programs of external methods. The results stand whatever comes of it.
func (a *app) closeMethods(methods []bench.NamedMethod) {
	if err := bench.Close(methods...); err != nil {
		a.warnf("%v", err)
	}
}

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
