package variables

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
	"github.com/graft-gsp/graft/pipeline/internal/timeline"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables/internal/cokriging"
)

// coupling is how some variables, which are levels on the same nodes, depend on each other and on covariates.
type coupling struct {
	// Members are those variables' places in the model.
	Members    []int    `json:"members"`
	Nodes      []string `json:"nodes"`
	Covariates []string `json:"covariates,omitempty"`
	// Scales are of the members, and then the covariates.
	Scales []scale          `json:"scales"`
	Frame  timeline.Frame   `json:"frame"`
	Model  *cokriging.Model `json:"model"`
}

// scale standardises a series, and has the range of its readings.
type scale struct {
	Mean  float64 `json:"mean"`
	Unit  float64 `json:"unit"`
	Least float64 `json:"least"`
	Most  float64 `json:"most"`
}

func scaleOf(periods ...dense.Matrix) scale {
	var all []float64
	for _, values := range periods {
		for r := range values.Rows {
			all = append(all, values.Row(r)...)
		}
	}
	if all = slices.DeleteFunc(all, math.IsNaN); len(all) == 0 {
		return scale{Unit: 1}
	}
	s := columns.Measure(dense.Wrap(len(all), 1, all), 1)
	return scale{s.Mean[0], s.Unit[0], slices.Min(all), slices.Max(all)}
}

// series returns readings with estimates at their gaps, standardised and with a row for each node. One wild reading
// would otherwise be taken for news of every other variable, so those are capped.
func (s scale) series(readings, estimates dense.Matrix) cokriging.Series {
	out := cokriging.Series{Values: dense.New(readings.Cols, readings.Rows), Seen: make([]bool, readings.Rows*readings.Cols)}
	readings, _ = nodestats.Winsorise(readings)
	for r := range readings.Rows {
		for i, v := range readings.Row(r) {
			if out.Seen[i*readings.Rows+r] = !math.IsNaN(v); math.IsNaN(v) {
				v = estimates.At(r, i)
			}
			out.Values.Set(i, r, (v-s.Mean)/s.Unit)
		}
	}
	return out
}

// rough estimates gaps by straight lines, and a node without values by the mean of the others.
func (s scale) rough(readings dense.Matrix) dense.Matrix {
	lines := readings.Clone()
	columns.Line(lines, nil)
	for r := range lines.Rows {
		row, mean := lines.Row(r), s.Mean
		missing, known := gaps.Split(row)
		for _, i := range known {
			mean += (row[i] - s.Mean) / float64(len(known))
		}
		for _, i := range missing {
			row[i] = mean
		}
	}
	return lines
}

// covariate returns one of some rows' covariates with a column for each node. It is blank if they lack it.
func (c *coupling) covariate(name string, extra *method.Extra, rows int) (values dense.Matrix, found bool) {
	all := extra.OrZero().Covariates
	k := slices.IndexFunc(all, func(c method.Covariate) bool { return c.Name == name })
	if k < 0 {
		return timeline.Blank(rows, len(c.Nodes)), false
	}
	return c.onNodes(dense.Of(all[k].Values), all[k].Nodes), true
}

// onNodes lays out columns of those IDs on the coupling's nodes. Without IDs, the one column holds for all.
func (c *coupling) onNodes(values dense.Matrix, ids []string) dense.Matrix {
	moved, places := timeline.Blank(values.Rows, len(c.Nodes)), map[string]int{}
	for j, id := range ids {
		places[id] = j
	}
	for i, id := range c.Nodes {
		j, found := places[id]
		for r := 0; r < values.Rows && (found || len(ids) == 0); r++ {
			moved.Set(r, i, values.At(r, j))
		}
	}
	return moved
}

func (c *coupling) steps(axis *gsp.TimeAxis, unordered bool, rows int) []float64 {
	steps := slices.Repeat([]float64{math.Inf(1)}, rows)
	times, _ := c.Frame.Times(axis, rows)
	for r := 1; r < rows && !unordered; r++ {
		steps[r] = times[r] - times[r-1]
	}
	return steps
}

// correct improves the members' answers in place.
func (c *coupling) correct(ctx context.Context, own []filled, rows method.Rows) (warnings []string, err error) {
	if c == nil {
		return nil, nil
	}
	height := dense.Of(rows.Values).Rows
	table := cokriging.Table{Variables: len(c.Members), Steps: c.steps(rows.Time, rows.Unordered, height)}
	for u, k := range c.Members {
		table.Series = append(table.Series, c.Scales[u].series(own[k].values, dense.Of(own[k].Mean)))
	}
	for k, name := range c.Covariates {
		values, found := c.covariate(name, rows.Extra, height)
		if !found {
			warnings = append(warnings, fmt.Sprintf("the model learnt from covariate %q, which these rows lack, so its errors may be larger than expected", name))
		}
		s := c.Scales[len(c.Members)+k]
		table.Series = append(table.Series, s.series(values, s.rough(values)))
	}
	corrections, err := c.Model.Correct(ctx, table)
	if err != nil {
		return nil, err
	}
	for u, k := range c.Members {
		c.Scales[u].apply(corrections[u], own[k])
	}
	return warnings, nil
}

// apply never moves an estimate out of the range of the readings, so it keeps whatever bounds they have.
func (s scale) apply(c cokriging.Correction, to filled) {
	mean, std := dense.Of(to.Mean), dense.Of(to.Std)
	for _, v := range to.values.Data {
		if !math.IsNaN(v) {
			s.Least, s.Most = min(s.Least, v), max(s.Most, v)
		}
	}
	for r := range mean.Rows {
		for i, v := range mean.Row(r) {
			mean.Set(r, i, min(max(v+s.Unit*c.Shift.At(i, r), min(v, s.Least)), max(v, s.Most)))
			if std.Rows > 0 {
				std.Set(r, i, math.Hypot(std.At(r, i)*math.Sqrt(c.Keep.At(i, r)), s.Unit*math.Sqrt(c.Variance.At(i, r))))
			}
		}
	}
}

func (c *coupling) valid(variables []Variable) bool {
	if c == nil {
		return true
	}
	series := len(c.Members) + len(c.Covariates)
	return len(c.Members) > 0 && len(c.Scales) == series && c.Frame.Check() == nil && c.Model != nil && c.Model.Valid(len(c.Nodes), len(c.Members), series) &&
		!slices.ContainsFunc(c.Scales, func(s scale) bool { return s.Unit <= 0 }) &&
		!slices.ContainsFunc(c.Members, func(k int) bool { return k < 0 || k >= len(variables) || len(variables[k].Columns) != len(c.Nodes) })
}
