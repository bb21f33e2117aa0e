package cli

import (
	"context"
	"math"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/wrappers/screen"
)

// screenFlags is the feature that finds faulty readings.
type screenFlags struct {
	mode fill.Screening
	out  string
	all  *pflag.FlagSet
}

func (f *screenFlags) bind(command *cobra.Command) {
	f.all = command.Flags()
	f.all.Var(newChoice(&f.mode, "warn", []option[fill.Screening]{{"warn", fill.ScreenWarn}, {"replace", fill.ScreenReplace}, {"off", fill.ScreenOff}}),
		"screen", "`mode` for faulty readings: warn keeps them out of the estimates, replace also fills them, off believes them")
	f.all.StringVar(&f.out, "flags-out", "", "`file` that has observed, filled, missing or the kind of fault for each value")
}

func (f *screenFlags) check(*run) (inputs, outputs []string, err error) {
	return nil, []string{f.out}, nil
}

func (f *screenFlags) prepare(ctx context.Context, _ *app, r *run) (err error) {
	r.options.Screen = f.mode
	if f.out != "" {
		if err := r.data.CheckOutput(f.out); err != nil {
			return err
		}
	}
	if r.model == nil {
		r.options.Wrappers = append(r.options.Wrappers, screen.Wrapper{})
		return nil
	}
	// A model that was stored without a screen gets one only on request. One that is moved may have lost its own.
	wanted := f.all.Changed("screen") || f.out != "" || f.all.Changed("graph")
	if kind := quantity.Of(r.model); wanted && f.mode != fill.ScreenOff && kind != quantity.Counter && r.data.Variables == nil {
		r.model, err = screen.Wrapper{Angles: kind == quantity.Angle}.Around(ctx, r.model, r.task.Rows())
	}
	return err
}

// suspectsOf returns the number of current readings that the fit left out, or -1 if its report does not say.
func suspectsOf(r *run) float64 {
	measures := r.model.Report().Measures
	if k := slices.IndexFunc(measures, func(m method.Measure) bool { return m.Name == screen.SuspectReadings }); k >= 0 {
		return measures[k].Value
	}
	return -1
}

func (f *screenFlags) finish(ctx context.Context, a *app, r *run) error {
	flags, advice := r.result.Flags, "they are in the output but in no estimate; --flags-out marks them, and --screen replace fills them"
	switch {
	case r.wanted == nil:
		advice = "the fit left them out"
		if f.out != "" || suspectsOf(r) > 0 {
			result, err := fill.Apply(ctx, r.model, r.task.Rows(), fill.Options{Screen: f.mode})
			if err != nil {
				return err
			}
			flags = result.Flags
		}
	case f.mode == fill.ScreenReplace:
		advice = "they were filled like gaps"
		// From here on they count as gaps, also for --max-gap.
		r.data.Current = dense.Of(screen.Blank(r.data.Current, flags)).Dense()
	case r.wanted.denoise:
		advice = "they are in no estimate"
	}
	if flags != nil {
		r.summary.Suspect = new(screen.Summarise(flags, r.model.Nodes()))
		if r.summary.Suspect.Readings > 0 {
			a.warnf("%v; %s", r.summary.Suspect, advice)
		}
	}
	if f.out == "" {
		return nil
	}
	return f.write(ctx, a, r, flags)
}

// write saves a word for each cell, in the shape of the output. In fit, which fills nothing, every gap is missing.
func (f *screenFlags) write(ctx context.Context, a *app, r *run, flags *method.Flags) error {
	words := []string{"observed"}
	for fault := method.Sound + 1; fault <= method.OutOfBounds; fault++ {
		words = append(words, fault.String())
	}
	filled, missing := float64(len(words)), float64(len(words)+1)
	rows, columns := r.data.Current.Dims()
	codes := mat.NewDense(rows, columns, nil)
	if r.wanted != nil {
		if err := r.wanted.limitGaps(r.data, fill.Result{Values: codes}); err != nil {
			return err
		}
	}
	codes.Apply(func(row, column int, left float64) float64 {
		switch fault := flags.At(row, column); {
		case fault != method.Sound || !math.IsNaN(r.data.Current.At(row, column)):
			return float64(fault)
		case r.wanted == nil || math.IsNaN(left):
			return missing
		}
		return filled
	}, codes)
	signals, err := r.data.Restore(codes)
	if err != nil {
		return err
	}
	return a.writeSignals(ctx, f.out, signals.AsWords(append(words, "filled", "missing")))
}
