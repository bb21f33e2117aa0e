package cli

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/quantity"
)

const (
	defaultMethod = "auto"
	defaultSeed   = 1
)

// inputs are the flags that describe a task, shared by recover, fit and compare.
type inputs struct {
	files         dataset.Files
	options       dataset.Options
	noiseVariance *float64
	seed          uint64
	path          pipeline.Path
	quantity      *quantity.Kind
	quantities    map[string]quantity.Kind
	graphOut      string
	// outputs are the paths that check has passed.
	outputs []string
	// moreInputs and moreOutputs are the files of features.
	moreInputs, moreOutputs []string
}

func (in *inputs) bind(command *cobra.Command) {
	flags := command.Flags()
	flags.SortFlags = false
	bindCurrent(command, &in.files.Current, &in.options)
	flags.Func("graph", "`file` of the network as it is now: edges, coordinates or a matrix (default: learnt from the signals)", func(path string) error {
		// An unset shell variable must not pass for the wish to learn a graph.
		if in.files.Graph = path; path == "" {
			return errors.New("name a file, or leave the flag out to learn a graph")
		}
		return nil
	})
	flags.StringVar(&in.graphOut, "graph-out", "", "`file` for the graph that was used, as an edge list")
	flags.StringVar(&in.files.History, "history", "", "`file` of earlier signals")
	flags.StringVar(&in.files.HistoryGraph, "history-graph", "", "`file` of the network as it was then (default --graph)")
	flags.Func("noise-var", "`variance` of the measurement noise (default: estimated)", func(text string) error {
		variance, err := parseVariance(text)
		in.noiseVariance = &variance
		return err
	})
	flags.Var(newChoice(&in.path, "auto", []option[pipeline.Path]{
		{"auto", pipeline.BySize}, {"dense", pipeline.Dense}, {"matrix-free", pipeline.MatrixFree},
	}), "path", "`path` of the computation: dense, matrix-free, or auto to choose by size")
	bindQuantity(command, in)
	flags.Uint64Var(&in.seed, "seed", defaultSeed, "`number` that fixes every random choice")
	bindFileOptions(command, &in.options)
}

func bindCurrent(command *cobra.Command, path *string, options *dataset.Options) {
	// Methods are told the times, and score only the rows that the user will get.
	options.OnlyGivenTimes, options.SeveralVariables = true, true
	command.Flags().StringVar(path, "current", "", "`file` of the signals that have gaps, or - for standard input; it may also be given as the argument")
	command.Args = func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) > 1:
			return misusef("unexpected argument %q; %s takes one file of signals, and flags for the rest", args[1], command.Name())
		case len(args) == 1 && command.Flags().Changed("current"):
			return misusef("unexpected argument %q beside --current", args[0])
		case len(args) == 1:
			*path = args[0]
		}
		return nil
	}
	command.Flags().BoolVar(&options.Unordered, "unordered", false, "rows are not consecutive in time")
	command.Flags().Func("step", "`duration` between snapshots, such as 15m, 1h or 1d (default: told from the times)", func(text string) (err error) {
		options.Step, err = parseStep(text)
		return err
	})
}

// check refuses a command line that is incomplete, or whose outputs cannot be written, before any work.
func (in *inputs) check(outputs ...string) error {
	if err := required(given{"current", in.files.Current}); err != nil {
		return err
	}
	if in.files.History == "" && in.files.HistoryGraph != "" {
		return misusef("--history-graph needs --history")
	}
	in.outputs = outputs
	return checkOutputs(slices.Concat(outputs, in.moreOutputs, []string{in.graphOut}),
		append(in.moreInputs, in.files.Current, in.files.Graph, in.files.History, in.files.HistoryGraph)...)
}

// read loads the files, and says what was decided about them.
func (a *app) read(ctx context.Context, in *inputs) (*dataset.Case, pipeline.Task, error) {
	in.options.Stdin = interruptible(ctx, a.In)
	c, err := dataset.ReadCase(ctx, in.files, in.options)
	if err != nil {
		return nil, pipeline.Task{}, err
	}
	a.sayNotes(c.Notes)
	for _, path := range in.outputs {
		if err := c.CheckOutput(path); err != nil {
			return nil, pipeline.Task{}, err
		}
	}
	if in.graphOut != "" {
		if err := a.write(ctx, in.graphOut, func(w io.Writer) error { return dataset.WriteGraph(w, c.Graph) }); err != nil {
			return nil, pipeline.Task{}, err
		}
	} else if c.Learnt != nil {
		a.infof("note: --graph-out FILE writes the learnt graph, and --graph FILE gives your own")
	}
	task := pipeline.Task{
		Graph: c.Graph, Current: c.Current, HistoryGraph: c.HistoryGraph, History: c.History,
		Time: c.Time, HistoryTime: c.HistoryTime,
		NoiseVariance: in.noiseVariance, Unordered: c.Unordered, Seed: in.seed, Path: in.path,
	}
	_, err = fill.Options{Variables: c.Variables}.Describe(task)
	return c, task, err
}

// method builds the method that a spec names.
func (a *app) method(spec string) (pipeline.Method, error) {
	method, err := a.registry.Method(spec)
	return method, misuse(err)
}

func (a *app) bindMethod(command *cobra.Command, spec *string) {
	command.Flags().StringVar(spec, "method", defaultMethod, "`spec` of the method, such as drw:ratio=kliep; see 'graft methods'")
	a.completeMethods(command)
}
