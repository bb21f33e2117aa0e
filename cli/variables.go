package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

// variablesFlags is the feature of several variables, bounds and covariates.
type variablesFlags struct {
	covariates string
	bounds     map[string]model.Bounds
	// fitted says that the run makes its model.
	fitted bool
	all    *pflag.FlagSet
}

func (f *variablesFlags) bind(command *cobra.Command) {
	f.bounds, f.all = map[string]model.Bounds{}, command.Flags()
	bindBounds(command, f.bounds)
	command.Flags().Func("covariates", "`file` of known drivers that are not filled, as time,node,COLUMNS or time,COLUMNS", func(path string) error {
		if f.covariates = path; path == "" || path == standardStream {
			return errors.New("name a file")
		}
		return nil
	})
}

func (f *variablesFlags) check(*run) (inputs, outputs []string, err error) {
	return []string{f.covariates}, nil, nil
}

func (f *variablesFlags) prepare(ctx context.Context, a *app, r *run) (err error) {
	r.options.Variables, r.options.Bounds, f.fitted = r.data.Variables, f.bounds, r.model == nil
	if err := f.refuseSingle(r); err != nil {
		return err
	}
	if f.fitted {
		_, err = r.options.Describe(r.task)
	} else {
		r.model, err = r.options.Bounded(r.model)
	}
	if errors.Is(err, pipeline.ErrInvalidSetting) {
		return misusef("--quantity or --bounds: %v", err)
	}
	if err != nil || f.covariates == "" {
		return err
	}
	if !f.fitted && variables.Of(r.model) == nil {
		return misusef("the model was fitted without --covariates, so it has no use for them")
	}
	return a.readCovariates(ctx, f.covariates, r)
}

// refuseSingle refuses the flags that have a meaning only for one variable.
func (f *variablesFlags) refuseSingle(r *run) error {
	several := len(r.data.Variables) > 1 || len(r.options.Quantities) > 0 || !f.fitted && len(variables.Of(r.model)) > 1
	for _, name := range []string{"noise-var", "find-changes"} {
		if several && f.all.Changed(name) {
			return misusef("--%s is for one variable at a time; leave it out, or choose one with --value-column", name)
		}
	}
	return nil
}

func (a *app) readCovariates(ctx context.Context, path string, r *run) error {
	found, err := r.data.ReadCovariates(ctx, path, *r.read)
	if err != nil {
		return err
	}
	a.sayNotes(found.Notes)
	add := func(extra *method.Extra, values *mat.Dense, g *gsp.Graph) *method.Extra {
		var nodes []string
		if found.PerNode && g != nil {
			nodes = g.Nodes()
		} else if found.PerNode {
			nodes, _ = fill.Layout(r.model)
		}
		return extra.With(func(e *method.Extra) {
			for k, name := range found.Names {
				e.Covariates = append(e.Covariates, method.Covariate{Name: name, Nodes: nodes, Values: block(values, k, max(1, len(nodes)))})
			}
		})
	}
	if r.task.Extra = add(r.task.Extra, found.Current, r.data.Graph); found.History != nil {
		r.task.HistoryExtra = add(r.task.HistoryExtra, found.History, r.data.HistoryGraph)
	}
	return nil
}

// block returns a copy of the k-th block of columns of that width.
func block(values mat.Matrix, k, width int) mat.Matrix {
	columns := make([]int, width)
	for i := range columns {
		columns[i] = k*width + i
	}
	return method.Rows{Values: values}.Select(nil, columns).Values
}

func (f *variablesFlags) finish(_ context.Context, a *app, r *run) error {
	r.summary.Variables = fill.VariableAccounts(r.model, r.task.Current, r.data.Absent)
	for _, v := range r.summary.Variables {
		if f.fitted && v.ExpectedError > 0 {
			a.infof("  expected error of %s: %.4g%s", variableName(v.Name), v.ExpectedError, remarkOn(v))
		}
	}
	return nil
}

func variableName(name string) string { return cmp.Or(name, "the other columns") }

// remarkOn says what else a variable's expected error owes to.
func remarkOn(v fill.VariableAccount) string {
	switch k := slices.IndexFunc(v.Choices, func(c method.Choice) bool { return c.Stage == variables.Stage }); {
	case v.UnseenShare > 0 && v.UnseenError > 0:
		return fmt.Sprintf(" (about %.2g at the nodes that never measure it)", v.UnseenError)
	case k >= 0:
		return " (" + v.Choices[k].Detail + ")"
	}
	return ""
}
