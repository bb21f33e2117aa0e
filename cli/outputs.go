package cli

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/wiener"
)

// standardStream is the path of standard input or output.
const standardStream = "-"

// checkOutputs refuses, before any work, outputs that have no place or would replace an input or each other.
// Empty paths were not asked for.
func checkOutputs(outputs []string, inputs ...string) error {
	if first := slices.Index(outputs, standardStream); first >= 0 && slices.Contains(outputs[first+1:], standardStream) {
		return misusef("only one output can go to standard output; name a file for the other")
	}
	for _, path := range outputs {
		if path == "" || path == standardStream {
			continue
		}
		if isFolder(path) {
			return fmt.Errorf("cannot write %s: it is a folder", path)
		}
		if folder := filepath.Dir(path); !isFolder(folder) {
			return fmt.Errorf("cannot write %s: there is no folder %s", path, folder)
		}
	}
	return dataset.CheckOutputs(outputs, inputs)
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// write sends a result to standard output, or to a file that appears whole or not at all.
func (a *app) write(ctx context.Context, path string, write func(io.Writer) error) error {
	stoppable := func(w io.Writer) error { return write(contextWriter{ctx, w}) }
	if path == standardStream {
		return stoppable(a.Out)
	}
	return dataset.WriteFile(path, stoppable)
}

// results are the flags that say what to do with recovered signals, shared by recover and apply.
type results struct {
	out, stdOut string
	denoise     bool
}

func (r *results) bind(command *cobra.Command) {
	flags := command.Flags()
	flags.BoolVar(&r.denoise, "denoise", false, "replace the observed values too, with estimates free of noise")
	flags.StringVar(&r.out, "out", standardStream, "`file` for the filled signals")
	flags.StringVar(&r.stdOut, "std-out", "", "`file` for the standard deviation of each estimate")
}

func (r *results) check() error { return required(given{"out", r.out}) }

// estimate recovers the signals. Deviations cost more, so they are computed only if wanted and to be had.
func (r *results) estimate(ctx context.Context, model pipeline.Model, observed *mat.Dense, wantStd bool) (p wiener.Posterior, err error) {
	uncertain, ok := model.(pipeline.UncertainModel)
	switch {
	case !ok && r.stdOut != "":
		return p, misusef("this method gives no deviations for --std-out; %s does", defaultMethod)
	case ok && (wantStd || r.stdOut != ""):
		if p, err = uncertain.Posterior(ctx, observed); err == nil {
			err = checkEstimate("deviations", p.Std, observed)
		}
	default:
		p.Mean, err = model.Recover(ctx, observed)
	}
	if err == nil {
		err = checkEstimate("estimates", p.Mean, observed)
	}
	if err == nil && !r.denoise {
		keepObserved(dense.Of(p.Mean), dense.Of(observed))
	}
	return p, err
}

// checkEstimate keeps a faulty plug-in from writing a file that still has gaps.
func checkEstimate(what string, estimate, observed *mat.Dense) error {
	got, want := dense.Of(estimate), dense.Of(observed)
	if got.Rows != want.Rows || got.Cols != want.Cols {
		return fmt.Errorf("the method gave %d by %d %s for %d by %d values", got.Rows, got.Cols, what, want.Rows, want.Cols)
	}
	for i := range got.Rows {
		if !dense.AllFinite(got.Row(i)) {
			return fmt.Errorf("the method gave %s that are not finite", what)
		}
	}
	return nil
}

func keepObserved(estimate, observed dense.Matrix) {
	for i := range observed.Rows {
		row := estimate.Row(i)
		for j, v := range observed.Row(i) {
			if !math.IsNaN(v) {
				row[j] = v
			}
		}
	}
}

// save writes the results in the layout of the current file.
func (a *app) save(ctx context.Context, r *results, c *dataset.Case, p wiener.Posterior) error {
	if r.stdOut != "" {
		if _, err := a.saveSignals(ctx, r.stdOut, c, p.Std); err != nil {
			return err
		}
	}
	written, err := a.saveSignals(ctx, r.out, c, p.Mean)
	if err != nil {
		return err
	}
	// Current may have rows for skipped times, which are not written.
	missing, all := missingValues(c.Current)
	observed := all - missing
	switch filled := written - observed; {
	case r.denoise:
		a.infof("filled %s and denoised %d", plural(filled, "value"), observed)
	case filled > 0:
		a.infof("filled %s", plural(filled, "value"))
	default:
		a.warnf("nothing was missing, so nothing changed; --missing names a value that marks a gap, and --denoise replaces observed values")
	}
	return nil
}

// saveSignals returns the number of values that it wrote.
func (a *app) saveSignals(ctx context.Context, path string, c *dataset.Case, values *mat.Dense) (int, error) {
	signals, err := c.Restore(values)
	switch {
	case err != nil:
		return 0, err
	case path == standardStream:
		err = dataset.WriteSignals(contextWriter{ctx, a.Out}, signals)
	case ctx.Err() != nil:
		err = ctx.Err()
	default:
		err = dataset.SaveSignals(path, signals)
	}
	rows, columns := signals.Values.Dims()
	return rows * columns, err
}
