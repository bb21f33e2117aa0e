// Package variables lets any method fill several variables that are measured at the same nodes, and use covariates.
//
// The method is fitted to each variable alone, so each has its own unit, bounds, transform, expected error and
// intervals. Its estimates are then corrected by how the other variables and the covariates depart, in the same gaps,
// from what their neighbours in space and time imply, as far as held-out values support that.
//
//	stacked, err := variables.Stack(task, []string{"temperature", "humidity"})
//	model, err := variables.Wrapper{}.Wrap(auto).Fit(ctx, stacked)
//
// Units is for a plain table whose columns are in different units.
package variables

import (
	"context"
	"fmt"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
)

// Wrapper fills the variables that a task's Extra.Columns name, with the help of each other and of its
// Extra.Covariates. It steps aside if there are neither.
type Wrapper struct {
	// Each, if set, returns the method of one variable, given the wrapped one.
	Each func(variable string, m method.Method) method.Method
}

// Wrap implements method.Wrapper.
func (w Wrapper) Wrap(m method.Method) method.Method {
	return method.TuneFunc(func(ctx context.Context, task method.Task, folds [][]method.Cell) (method.Tuned, error) {
		if extra := task.Extra.OrZero(); extra.Columns == nil && len(extra.Covariates) == 0 {
			t, err := method.Tune(ctx, w.methodOf("", m), task, folds)
			if err == nil {
				t.Settled = Wrapper{}.Wrap(t.Settled)
			}
			return t, err
		}
		return w.fit(ctx, m, task)
	})
}

func (w Wrapper) methodOf(variable string, m method.Method) method.Method {
	if w.Each == nil {
		return m
	}
	return w.Each(variable, m)
}

func (w Wrapper) fit(ctx context.Context, m method.Method, task method.Task) (method.Tuned, error) {
	const ownShare = 0.8 // of the work, roughly
	if err := task.Validate(); err != nil {
		return method.Tuned{}, err
	}
	if !dense.IsNil(task.Degradation) {
		return method.Tuned{}, job.Decline("several variables and covariates need nodes that are observed directly")
	}
	parts, err := Split(task)
	if err != nil {
		return method.Tuned{}, err
	}
	f, settled := &filler{}, map[string]method.Method{}
	for _, p := range parts {
		t, err := progress.Run(ctx, ownShare/float64(len(parts)), func(ctx context.Context) (method.Tuned, error) {
			return method.Tune(ctx, w.methodOf(p.Name, m), p.Task, nil)
		})
		if err != nil {
			return t, blame(p.Name, err)
		}
		f.Variables, settled[p.Name] = append(f.Variables, Variable{p.Name, p.Columns, model.Of(p.Task, t.Model).WithOrigin(nil)}), t.Settled
	}
	if err := f.couple(progress.Mute(ctx), parts); err != nil {
		return method.Tuned{}, err
	}
	again := Wrapper{func(variable string, m method.Method) method.Method {
		if known := settled[variable]; known != nil {
			return known
		}
		return w.methodOf(variable, m)
	}}
	return method.Tuned{Model: model.New(task, f, f.report(task)), Settled: again.Wrap(m)}, nil
}

func blame(variable string, err error) error {
	if err == nil || variable == "" {
		return err
	}
	return fmt.Errorf("variable %q: %w", variable, err)
}

// report has no expected error for several variables, whose units differ. Each one's own report has that.
func (f *filler) report(task method.Task) (r method.Report) {
	if len(f.Variables) == 1 && task.Extra.Columns == nil {
		return f.Variables[0].Model.Report()
	}
	warnings := make([][]string, len(f.Variables))
	for k, v := range f.Variables {
		own := v.Model.Report()
		for _, node := range own.Unseen {
			if i := slices.Index(task.Extra.Columns, method.Column{Node: node, Variable: v.Name}); i >= 0 {
				r.Unseen = append(r.Unseen, task.Graph.Node(i))
			}
		}
		r.Added, r.Removed = union(r.Added, own.Added), union(r.Removed, own.Removed)
		warnings[k], r.MatrixFree = own.Warnings, r.MatrixFree || own.MatrixFree
	}
	r.Warnings = f.merge(warnings)
	return r
}

func union(a, b []string) []string {
	return append(a, slices.DeleteFunc(slices.Clone(b), func(s string) bool { return slices.Contains(a, s) })...)
}

// merge gives a warning the name of its variable, unless all have it.
func (f *filler) merge(each [][]string) (merged []string) {
	for k, warnings := range each {
		for _, w := range warnings {
			if name := f.Variables[k].Name; name != "" && slices.ContainsFunc(each, func(other []string) bool { return !slices.Contains(other, w) }) {
				w = name + ": " + w
			}
			merged = union(merged, []string{w})
		}
	}
	return merged
}
