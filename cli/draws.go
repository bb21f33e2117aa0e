package cli

import (
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/pipeline/draws"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/method"
)

// drawsFlags ask recover and apply for random completions.
type drawsFlags struct {
	count int
	out   string
	flags *pflag.FlagSet
}

func (f *drawsFlags) bind(command *cobra.Command) {
	if f.flags = command.Flags(); command.Name() == "fit" {
		return
	}
	f.flags.IntVar(&f.count, "draws", 0, "`number` of plausible completions to draw, for the uncertainty of sums and analyses")
	f.flags.StringVar(&f.out, "draws-out", "", "`file` for the completions, one below the other, with a column draw")
	if f.flags.Lookup("seed") == nil {
		f.flags.Uint64("seed", defaultSeed, "`number` that fixes the draws")
	}
}

func (f *drawsFlags) check(*run) (inputs, outputs []string, err error) {
	switch {
	case !f.flags.Changed("draws") && !f.flags.Changed("draws-out"):
	case f.count < 1:
		err = misusef("--draws must be 1 or more, with --draws-out")
	default:
		err = required(given{"draws-out", f.out})
	}
	return nil, []string{f.out}, err
}

func (f *drawsFlags) prepare(_ context.Context, _ *app, r *run) error {
	if f.count == 0 {
		return nil
	}
	r.options.Std = true
	return r.data.CheckOutput(f.out)
}

func (f *drawsFlags) finish(ctx context.Context, a *app, r *run) error {
	if f.count == 0 {
		return nil
	}
	seed, err := f.flags.GetUint64("seed")
	if err != nil {
		return err
	}
	rows, filled := r.task.Rows(), method.Answer{Mean: r.result.Values, Std: r.result.Std, Flags: r.result.Flags}
	rows.Values = r.options.Screen.Kept(rows.Values, filled.Flags)
	sampler, err := draws.New(ctx, r.model, rows, draws.Options{Seed: seed, Filled: &filled})
	if err != nil {
		return err
	}
	for _, warning := range sampler.Warnings() {
		a.warnf("%s", warning)
	}
	stack := dataset.Stack{Column: "draw", Count: f.count, Table: func(k int) (*dataset.Signals, error) {
		values, err := sampler.Draw(ctx, k)
		if err == nil {
			err = r.wanted.limitGaps(r.data, fill.Result{Values: values})
		}
		if err != nil {
			return nil, err
		}
		return r.data.Restore(values)
	}}
	if f.out == standardStream {
		err = dataset.WriteStack(contextWriter{ctx, a.Out}, stack)
	} else {
		err = dataset.SaveStack(f.out, stack)
	}
	if err == nil {
		a.infof("drew %s", plural(f.count, "completion"))
	}
	return err
}
