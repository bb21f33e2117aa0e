package bench

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/bench/internal/stats"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

func (r Real) options() fill.Options {
	o := fill.Options{Quantities: r.Quantities, Screen: *cmp.Or(r.Screen, new(fill.ScreenOff))}
	if r.Quantity != quantity.Level || r.Task.Levels {
		o.Quantity = &r.Quantity
	}
	return o
}

// describe tells a case how its methods are fitted, and how the errors of several variables are pooled.
func (r Real) describe(c *Case) (err error) {
	o := r.options()
	// A change of nodes may have taken away a column that has a quantity.
	if c.Task.Extra.OrZero().Columns == nil && len(r.Quantities) > 0 {
		o.Quantities = map[string]quantity.Kind{}
		for _, id := range c.Task.Graph.Nodes() {
			if kind, found := r.Quantities[id]; found {
				o.Quantities[id] = kind
			}
		}
	}
	if c.Task, err = o.Describe(c.Task); err != nil {
		return err
	}
	several := c.Task.Extra.OrZero().Columns != nil
	if several || r.Screen != nil {
		c.filling = &o
	}
	if !several {
		return nil
	}
	if c.parts, err = variables.Split(c.Task); err != nil {
		return err
	}
	c.scales = make([]crossval.Scale, c.Task.Graph.Len())
	for _, p := range c.parts {
		period := cmp.Or(o.QuantityOf(p.Name), new(quantity.Level)).Period()
		values := dense.Of(method.Rows{Values: c.Truth}.Select(nil, p.Columns).Values).Data
		unit := deviationOf(values, period)
		for _, i := range p.Columns {
			c.scales[i] = crossval.Scale{Unit: unit, Period: period}
		}
	}
	return nil
}

// deviationOf returns the standard deviation of some values, which it overwrites, or 1 if they have none. That of
// angles is around their mean direction.
func deviationOf(values []float64, period float64) float64 {
	values = slices.DeleteFunc(values, math.IsNaN)
	if period > 0 {
		var x, y float64
		for _, v := range values {
			sin, cos := math.Sincos(2 * math.Pi * v / period)
			x, y = x+cos, y+sin
		}
		for k, v := range values {
			values[k] = math.Remainder(v-math.Atan2(y, x)*period/(2*math.Pi), period)
		}
	}
	if len(values) == 0 || slices.Min(values) == slices.Max(values) {
		return 1
	}
	return stat.PopStdDev(values, nil)
}

// wrap returns a method as the case's scenario uses it.
func (c *Case) wrap(m NamedMethod) pipeline.Method {
	if c.filling == nil {
		return c.quantity.Wrap(m.Method)
	}
	if m.isZero() {
		return m.Method
	}
	o := *c.filling
	o.Method = m.Method
	return method.TuneFunc(func(ctx context.Context, task method.Task, _ [][]method.Cell) (method.Tuned, error) {
		fitted, err := fill.Fit(ctx, task, o)
		return method.Tuned{Model: fitted}, err
	})
}

// scoreVariables returns the RMSE of the hidden values of each of several variables, in its own unit.
func (c *Case) scoreVariables(o crossval.Outcome) (measures []method.Measure) {
	if c.parts == nil {
		return nil
	}
	squares, ofColumn := make([]stats.Moments, len(c.parts)), make([]int, len(c.scales))
	for k, p := range c.parts {
		for _, i := range p.Columns {
			ofColumn[i] = k
		}
	}
	for at := range c.scored().Hidden() {
		scale := c.scales[at.Column]
		d := scale.Unit * scale.Error(o.Estimate.At(at.Row, at.Column), c.Truth.At(at.Row, at.Column))
		squares[ofColumn[at.Column]].Add(d * d)
	}
	for k, p := range c.parts {
		measures = append(measures, method.Measure{Name: folder.MeasureName(folder.VariableRMSE + cmp.Or(p.Name, "other_columns")), Value: math.Sqrt(squares[k].Mean())})
	}
	return measures
}

// learnVariables learns one network from all the variables, as the reader does, and gives each a copy.
func (l *GraphLearner) learnVariables(ctx context.Context, task *pipeline.Task) error {
	parts, err := variables.Split(*task)
	if err != nil {
		return err
	}
	var past, now []graphgen.Period
	for _, p := range parts {
		if now = append(now, standardPeriod(p.Task.Graph, dense.Of(p.Task.Current))); !dense.IsNil(p.Task.History) {
			past = append(past, standardPeriod(cmp.Or(p.Task.HistoryGraph, p.Task.Graph), dense.Of(p.Task.History)))
		}
	}
	held := map[string]method.Column{}
	for g, extra := range map[*gsp.Graph]*method.Extra{task.HistoryGraph: task.HistoryExtra, task.Graph: task.Extra} {
		for i, column := range extra.OrZero().Columns {
			held[g.Node(i)] = column
		}
	}
	return l.replace(task, func(ids []string) (*gsp.Graph, error) {
		var nodes []string
		at := map[string]map[string]int{} // by node and variable, its place among the IDs
		for i, id := range ids {
			column := held[id]
			if at[column.Node] == nil {
				nodes, at[column.Node] = append(nodes, column.Node), map[string]int{}
			}
			at[column.Node][column.Variable] = i
		}
		network, err := l.Learn(ctx, nodes, slices.Concat(past, now)...)
		if err != nil {
			return nil, err
		}
		var links []gsp.Link
		for _, p := range parts {
			for _, e := range network.Edges() {
				from, hasFrom := at[e.Source][p.Name]
				if to, hasTo := at[e.Target][p.Name]; hasFrom && hasTo {
					links = append(links, gsp.Link{From: from, To: to, Weight: e.Weight})
				}
			}
		}
		return gsp.NewIndexedGraph(ids, links)
	})
}

// standardPeriod puts each node's values on one scale, or the variables' levels would pass for one signal.
func standardPeriod(g *gsp.Graph, values dense.Matrix) graphgen.Period {
	scaled, deviations := values.Clone(), deviationsOf(values)
	for j, deviation := range deviations {
		var mean stats.Moments
		for i := range values.Rows {
			mean.Add(values.At(i, j))
		}
		for i := range values.Rows {
			if scaled.Set(i, j, math.NaN()); deviation > 0 {
				scaled.Set(i, j, (values.At(i, j)-mean.Mean())/deviation)
			}
		}
	}
	return graphgen.Period{Nodes: g.Nodes(), Signals: scaled.Dense()}
}
