package fill

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/wrappers/screen"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

// Describe returns the task with Extra.Columns that say what each column holds, if the options tell them apart: it is
// variables.Stack of a task with Variables, and makes a variable of each column of a plain table that has a quantity of its own.
func (o Options) Describe(task method.Task) (_ method.Task, err error) {
	if o.Variables != nil {
		task, err = variables.Stack(task, o.Variables)
	} else {
		err = task.Validate()
	}
	if err != nil {
		return task, err
	}
	named := slices.Sorted(maps.Keys(o.Quantities))
	if err := checkNames(namesOf(task.Graph.Nodes(), task.Extra.OrZero().Columns), named, slices.Sorted(maps.Keys(o.Bounds))); err != nil {
		return task, err
	}
	if task.Extra.OrZero().Columns == nil && len(named) > 0 {
		task.Extra = setApart(task.Graph, task.Extra, named)
		if !dense.IsNil(task.History) {
			task.HistoryExtra = setApart(cmp.Or(task.HistoryGraph, task.Graph), task.HistoryExtra, named)
		}
	}
	return task, nil
}

func setApart(g *gsp.Graph, extra *method.Extra, nodes []string) *method.Extra {
	columns := make([]method.Column, g.Len())
	for i := range columns {
		if columns[i].Node = g.Node(i); slices.Contains(nodes, g.Node(i)) {
			columns[i].Variable = g.Node(i)
		}
	}
	return extra.With(func(e *method.Extra) { e.Columns = columns })
}

// namesOf returns what each column is called in the options: its variable, or else its node.
func namesOf(nodes []string, columns []method.Column) []string {
	for i, c := range columns {
		nodes[i] = cmp.Or(c.Variable, c.Node)
	}
	return nodes
}

func checkNames(known []string, given ...[]string) error {
	const mostListed = 12
	for _, name := range slices.Concat(given...) {
		if name != "" && !slices.Contains(known, name) {
			distinct := slices.Compact(slices.Clone(known))
			return fmt.Errorf("%w: there is no variable or column %q; the first are %q", method.ErrInvalidSetting, name, distinct[:min(mostListed, len(distinct))])
		}
	}
	return nil
}

// QuantityOf returns the kind that the options give a variable, if any.
func (o Options) QuantityOf(variable string) *quantity.Kind {
	if kind, found := o.Quantities[variable]; found {
		return &kind
	}
	return o.Quantity
}

// each returns the method of one variable, which has no name in a plain table.
func (o Options) each(variable string, m method.Method) method.Method {
	o.Quantity = o.QuantityOf(variable)
	return method.TuneFunc(func(ctx context.Context, task method.Task, _ [][]method.Cell) (method.Tuned, error) {
		fitted, err := o.fitOne(ctx, inUnits(m, task, o.Quantity), task)
		if err == nil && quantity.Of(fitted) == quantity.Level {
			fitted, err = fitted.WithNodeBoundsOf(task)
		}
		if err != nil || variable == "" {
			return method.Tuned{Model: fitted}, err
		}
		report := fitted.Report()
		for k, warning := range report.Warnings {
			report.Warnings[k] = strings.ReplaceAll(warning, "--quantity ", "--quantity "+variable+"=")
		}
		return method.Tuned{Model: fitted.WithReport(report)}, nil
	})
}

// inUnits has a method see columns of unlike scale on one, unless it may need them as they are: to find where meters
// roll over, or to carry values across a change of the graph by physics, in which they do share a unit.
func inUnits(m method.Method, task method.Task, kind *quantity.Kind) method.Method {
	old, now := task.HistoryGraph, task.Graph
	rewired := len(task.Extra.Log())+len(task.HistoryExtra.Log()) > 0 || !dense.IsNil(task.History) && old != nil && old != now &&
		(old.EdgeCount() != now.EdgeCount() || !slices.Equal(old.Edges(), now.Edges()))
	if rewired || kind == nil && !task.Levels && quantity.Detect(task.Current) == quantity.Counter {
		return m
	}
	return variables.Units{}.Wrap(m)
}

// Bounded returns the model whose estimates keep to the options' Bounds.
func (o Options) Bounded(fitted *model.Fitted) (*model.Fitted, error) {
	if len(o.Bounds) == 0 {
		return fitted, nil
	}
	names := fitted.Nodes()
	for _, v := range variables.Of(fitted) {
		for _, i := range v.Columns {
			names[i] = cmp.Or(v.Name, names[i])
		}
	}
	if err := checkNames(names, slices.Sorted(maps.Keys(o.Bounds))); err != nil {
		return nil, err
	}
	each := make([]model.Bounds, len(names))
	for i, name := range names {
		var own bool
		if each[i], own = o.Bounds[name]; !own {
			each[i] = o.Bounds[""]
		}
	}
	return fitted.WithBounds(each)
}

// withSuspects counts the faulty readings of all variables in the report of the whole.
func withSuspects(fitted *model.Fitted) *model.Fitted {
	report, total := fitted.Report(), 0.0
	for _, v := range variables.Of(fitted) {
		for _, m := range v.Model.Report().Measures {
			if m.Name == screen.SuspectReadings {
				total += m.Value
				report.Record(method.Measure{Name: m.Name, Value: total})
			}
		}
	}
	return fitted.WithReport(report)
}

// Layout returns the nodes that a model fills, and the Variables that it was fitted with, if any.
func Layout(fitted *model.Fitted) (nodes, names []string) {
	all := variables.Of(fitted)
	if all == nil || all[0].Model.Nodes()[0] == fitted.Nodes()[0] {
		return fitted.Nodes(), nil
	}
	for _, v := range all {
		names = append(names, v.Name)
	}
	return all[0].Model.Nodes(), names
}
