package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/pipeline/fill"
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
	// maxGap is nil where gaps of any length are filled.
	maxGap *int
}

func (r *results) bind(command *cobra.Command, options *dataset.Options) {
	flags := command.Flags()
	flags.BoolVar(&r.denoise, "denoise", false, "replace the observed values too, with estimates free of noise")
	flags.BoolVar(&options.AllTimes, "all-times", false, "also write the times on the grid that the file leaves out")
	flags.Func("max-gap", "leave gaps of more than this many `rows` empty; absent rows count", func(text string) error {
		rows, err := strconv.Atoi(text)
		if err != nil || rows < 0 {
			return errors.New("the longest gap is a whole number of rows, zero or above")
		}
		r.maxGap = &rows
		return nil
	})
	flags.StringVar(&r.out, "out", standardStream, "`file` for the filled signals")
	flags.StringVar(&r.stdOut, "std-out", "", "`file` for the standard deviation of each estimate")
}

func (r *results) check() error { return required(given{"out", r.out}) }

// limitGaps takes out the estimates, and their deviations, that --max-gap does not allow.
func (r *results) limitGaps(c *dataset.Case, p fill.Result) error {
	for _, values := range []*mat.Dense{p.Values, p.Std} {
		if r.maxGap != nil && values != nil {
			if err := c.EmptyLongGaps(values, *r.maxGap); err != nil {
				return err
			}
		}
	}
	return nil
}

// save writes the results in the layout of the current file.
func (a *app) save(ctx context.Context, r *results, done *run) error {
	c, p := done.data, done.result
	if err := r.limitGaps(c, p); err != nil {
		return err
	}
	if r.stdOut != "" {
		if err := a.saveSignals(ctx, r.stdOut, c, p.Std); err != nil {
			return err
		}
	}
	if err := a.saveSignals(ctx, r.out, c, p.Values); err != nil {
		return err
	}
	observed, filled, empty := countWritten(c, p.Values)
	done.summary.Filled, done.summary.LeftEmpty = filled, empty
	switch {
	case r.denoise:
		a.infof("filled %s and denoised %d", plural(filled, "value"), observed)
	case filled+empty > 0:
		a.infof("filled %s", plural(filled, "value"))
	default:
		a.warnf("nothing was missing, so nothing changed; --missing names a value that marks a gap, and --denoise replaces observed values")
	}
	if empty > 0 {
		a.infof("left %s empty, in gaps longer than --max-gap", plural(empty, "value"))
	}
	return nil
}

// countWritten leaves out the rows that stand for absent times and are not written.
func countWritten(c *dataset.Case, estimate *mat.Dense) (observed, filled, empty int) {
	for r := range c.Current.RawMatrix().Rows {
		given := c.Current.RawRowView(r)
		if c.Time != nil && c.RowLabels != nil && c.RowLabels[r] == "" && !slices.ContainsFunc(given, func(v float64) bool { return !math.IsNaN(v) }) {
			continue
		}
		for i, v := range estimate.RawRowView(r) {
			switch {
			case !math.IsNaN(given[i]):
				observed++
			case math.IsNaN(v):
				empty++
			default:
				filled++
			}
		}
	}
	return observed, filled, empty
}

func (a *app) saveSignals(ctx context.Context, path string, c *dataset.Case, values *mat.Dense) error {
	signals, err := c.Restore(values)
	if err != nil {
		return err
	}
	return a.writeSignals(ctx, path, signals)
}

func (a *app) writeSignals(ctx context.Context, path string, signals *dataset.Signals) error {
	switch {
	case path == standardStream:
		return dataset.WriteSignals(contextWriter{ctx, a.Out}, signals)
	case ctx.Err() != nil:
		return ctx.Err()
	}
	return dataset.SaveSignals(path, signals)
}
