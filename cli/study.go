package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/pipeline"
)

func newStudyCommand(registry *pipeline.Registry) *cobra.Command {
	command := group(&cobra.Command{
		Use:   "study",
		Short: "Compare methods on simulated or real data, on one machine or a cluster",
		Long: `A study gives every method the same random cases, and writes their scores,
tables and a report to a folder. If it is stopped, the same command resumes it.
With more trials, methods or scenarios, it runs only what the folder lacks.`,
		Example: `  graft study paper --out paper
  graft study run study.yaml --trials 1000 --out results`,
	})
	for _, source := range studySources() {
		command.AddCommand(studyRunCommand(registry, source))
	}
	command.AddCommand(studyMergeCommand(), studySlurmCommand(registry))
	command.PersistentFlags().BoolP("quiet", "q", false, "print only warnings and errors on standard error")
	return command
}

// studySource is where a study comes from: the paper or a file.
type studySource struct {
	use, short string
	args       cobra.PositionalArgs
	load       func(ctx context.Context, reader bench.StudyReader, args []string) (bench.Study, error)
	example    string
}

func studySources() []studySource {
	return []studySource{{
		use: "paper", short: "the paper's experiment, beside its published figures", args: noArguments,
		load: func(_ context.Context, reader bench.StudyReader, _ []string) (bench.Study, error) {
			if len(reader.Methods) == 0 {
				reader.Methods = []string{"zero", "armae", "unweighted", "drw", "oracle"}
			}
			methods, err := bench.Methods(reader.Registry, reader.Methods...)
			return bench.Paper(methods...), misuse(err)
		},
		example: "paper --trials 10000 --method armae --method drw",
	}, {
		use: "run FILE", short: "the scenarios and methods of a YAML file",
		args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return misusef("one study file is needed, not %d", len(args))
			}
			return nil
		},
		load: func(ctx context.Context, reader bench.StudyReader, args []string) (bench.Study, error) {
			study, err := reader.Read(ctx, args[0])
			switch {
			case errors.Is(err, bench.ErrCommandsNotAllowed):
				return study, misusef("%v; if you trust the file, add --allow-commands", err)
			case errors.Is(err, bench.ErrInvalidStudy):
				return study, err
			case errors.Is(err, pipeline.ErrUnknownName) || errors.Is(err, pipeline.ErrInvalidSetting):
				return study, misuse(err) // of --method
			}
			return study, err
		},
		example: "run study.yaml",
	}}
}

// studyFlags override a study's own settings.
type studyFlags struct {
	out, baseline, metric   string
	trials                  int
	seed                    uint64
	methods, rerun          []string
	coverage, allowCommands bool
}

func (f *studyFlags) bind(command *cobra.Command) {
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.out, "out", "", "the study's folder, `DIR` (required)")
	flags.IntVar(&f.trials, "trials", 0, "run `N` trials of each scenario (default: the file's, or 100, or 5 on real data)")
	flags.StringArrayVar(&f.methods, "method", nil, "a method's `SPEC` or its name in the file, in place of the study's own; repeat for more")
	flags.Uint64Var(&f.seed, "seed", 0, "draw the cases from seed `N` (default: the file's, or 0)")
	flags.StringVar(&f.baseline, "baseline", "", "measure paired differences from the method `NAME` (default: the file's, or the first other than zero and oracle)")
	flags.BoolVar(&f.coverage, "coverage", false, "also score the methods' 90% intervals")
	flags.StringVar(&f.metric, "metric", "", "judge by the `METRIC` mse, hidden_rmse, hidden_mae, crps, sum_crps, weight_error, spectrum_error or a registered one (default: the file's, or mse, or hidden_rmse on real data)")
	flags.StringArrayVar(&f.rerun, "rerun", nil, "discard the rows of the method `NAME`, or of all, and make them anew; repeat for more")
	flags.BoolVar(&f.allowCommands, "allow-commands", false, "let the study file run the programs that it names")
}

// study loads the study and applies the flags.
func (f *studyFlags) study(command *cobra.Command, registry *pipeline.Registry, source studySource, args []string) (bench.Study, error) {
	if f.out == "" {
		return bench.Study{}, misusef("--out is required: it names the study's folder")
	}
	parts, _ := command.Context().Value(partsKey{}).(*bench.Registry)
	reader := bench.StudyReader{Registry: registry, Parts: parts, Methods: f.methods, AllowCommands: f.allowCommands, Notes: appOf(command).sayNotes}
	study, err := source.load(command.Context(), reader, args)
	if err != nil {
		return study, err
	}
	given := command.Flags().Changed
	if study.Rerun = f.rerun; given("metric") {
		if study.Metric = bench.Metric(f.metric); f.metric != "" {
			if err := parts.Record(&study, study.Metric); err != nil {
				return study, misuse(err)
			}
		}
	}
	if given("trials") {
		study.Trials = f.trials
	}
	if given("seed") {
		study.Seed = f.seed
	}
	if given("baseline") {
		study.Baseline = f.baseline
	}
	if given("coverage") {
		study.Coverage = f.coverage
	}
	return study, misuse(study.Validate())
}

// repeat returns the flags that give the same study again, the folder apart.
func (f *studyFlags) repeat(study bench.Study) []string {
	args := []string{"--trials=" + strconv.Itoa(study.Trials), "--seed=" + strconv.FormatUint(study.Seed, 10), "--coverage=" + strconv.FormatBool(study.Coverage)}
	for _, spec := range f.methods {
		args = append(args, "--method="+spec)
	}
	for _, name := range f.rerun {
		args = append(args, "--rerun="+name)
	}
	if study.Baseline != "" {
		args = append(args, "--baseline="+study.Baseline)
	}
	if study.Metric != "" {
		args = append(args, "--metric="+string(study.Metric))
	}
	if f.allowCommands {
		args = append(args, "--allow-commands")
	}
	return args
}

func studyRunCommand(registry *pipeline.Registry, source studySource) *cobra.Command {
	var flags studyFlags
	var options bench.Options
	var shard string
	command := &cobra.Command{
		Use: source.use, Short: "Run " + source.short, Args: source.args,
		Example: "  graft study " + source.example + " --out results",
		RunE: func(command *cobra.Command, args []string) (err error) {
			if command.Flags().Changed("shard") {
				if options.Shard, err = bench.ParseShard(shard); err != nil {
					return misuse(err)
				}
			}
			if options.Workers < 0 {
				return misusef("--workers is %d; it cannot be negative", options.Workers)
			}
			study, err := flags.study(command, registry, source, args)
			if err != nil {
				return err
			}
			return runStudy(command, study, flags.out, options)
		},
	}
	flags.bind(command)
	command.Flags().IntVar(&options.Workers, "workers", 0, "run `N` trials at once (default: one for each core, or one in all if a graph has over 2,000 nodes)")
	command.Flags().BoolVar(&options.NoFigures, "no-figures", false, "write no files to figures/; report.html still shows them")
	command.Flags().StringVar(&shard, "shard", "", "run only part `I/N` of the trials, for 'study merge' to join")
	return command
}

func runStudy(command *cobra.Command, study bench.Study, out string, options bench.Options) error {
	a := appOf(command)
	defer a.closeMethods(study.Methods)
	meter := newStudyMeter(a.Err)
	if a.quiet {
		meter = newStudyMeter(io.Discard)
	}
	options.Progress = meter.update
	results, err := study.Run(command.Context(), out, options)
	meter.close()
	if err != nil {
		if command.Context().Err() != nil && meter.last.Total > 0 {
			same := "the same command"
			if len(study.Rerun) > 0 {
				same += " without --rerun"
			}
			a.sayf("%d of %d trials are saved in %s; run %s to resume", meter.last.Done, meter.last.Total, out, same)
		}
		return err
	}
	return showStudy(command, results, out)
}

func studyMergeCommand() *cobra.Command {
	var out string
	command := &cobra.Command{
		Use:     "merge DIR...",
		Short:   "Join the folders of a study's shards, or of methods that were run apart",
		Long:    "Join the folders of a study's shards, or of methods that were run apart, into the one\nthat a single run would have written. Missing, unfinished and mismatched ones are named.",
		Example: "  graft study merge shard1 shard2 shard3 --out results",
		RunE: func(command *cobra.Command, dirs []string) error {
			if out == "" || len(dirs) == 0 {
				return misusef("merge needs the shards' folders and --out")
			}
			results, err := bench.Merge(command.Context(), out, dirs...)
			if err != nil {
				return err
			}
			return showStudy(command, results, out)
		},
	}
	command.Flags().StringVar(&out, "out", "", "the merged study's folder, `DIR` (required)")
	return command
}

// appOf speaks on a command's streams.
func appOf(command *cobra.Command) *app {
	quiet, _ := command.Flags().GetBool("quiet") // every study command has it
	return &app{quiet: quiet, Streams: Streams{Out: command.OutOrStdout(), Err: command.ErrOrStderr()}}
}

func showStudy(command *cobra.Command, results *bench.Results, dir string) error {
	if err := results.WriteText(command.OutOrStdout()); err != nil {
		return err
	}
	a := appOf(command)
	a.infof("wrote %s, with the tables, figures and trials beside it", filepath.Join(dir, "report.html"))
	for _, warning := range results.Warnings() {
		a.warnf("%s", warning)
	}
	failures := results.Failures()
	if failures == 0 {
		return nil
	}
	message := fmt.Sprintf("failed fits: %d; %s says why", failures, filepath.Join(dir, "trials.csv"))
	if !slices.ContainsFunc(results.Summaries, func(s bench.Summary) bool { return s.Trials > 0 }) {
		return errors.New("no method succeeded in any trial; " + message)
	}
	a.warnf("%s", message)
	return nil
}
