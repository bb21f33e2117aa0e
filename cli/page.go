package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/wrappers/switching"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

// pageFeature makes the page of --report from what the other features leave in the run, so it comes last.
type pageFeature struct{}

func (pageFeature) bind(*cobra.Command) {}

func (pageFeature) check(*run) (inputs, outputs []string, err error) { return nil, nil, nil }

func (pageFeature) prepare(context.Context, *app, *run) error { return nil }

func (pageFeature) finish(ctx context.Context, _ *app, r *run) (err error) {
	if r.page == nil {
		return nil
	}
	// The task, unlike the data, keeps the readings that --screen replace fills.
	c, page := r.data, r.page
	*page = bench.Recovery{
		Method: page.Method, Graph: c.Graph, Points: places(c), RowLabels: c.RowLabels,
		Observed: r.task.Current, Recovered: r.result.Values, Flags: r.result.Flags, Report: r.model.Report(),
	}
	if r.result.Std != nil {
		page.Std = r.result.Std
	}
	// A suspect reading is shown beside its estimate, even where the output keeps it.
	if o := r.options; o.Screen == fill.ScreenWarn && !o.Denoise && len(page.Flags.Suspects()) > 0 {
		replaced, err := fill.Apply(ctx, r.model, r.task.Rows(), fill.Options{Screen: fill.ScreenReplace})
		if err != nil {
			return err
		}
		page.Recovered = replaced.Values
	}
	for _, note := range c.Notes {
		page.Notes = append(page.Notes, note.String())
	}
	for k, account := range r.summary.Variables {
		if c.Variables != nil {
			page.Variables = append(page.Variables, bench.Variable{
				Name: account.Name, Unit: unitOf(c, account.Name), Quantity: account.Quantity, ExpectedError: account.ExpectedError,
				Report: variables.Of(r.model)[k].Model.Report(),
			})
		} else if account.ExpectedError > 0 { // of the columns of a plain table
			page.Notes = append(page.Notes, fmt.Sprintf("expected error of %s: %.4g", variableName(account.Name), account.ExpectedError))
		}
	}
	page.Moves, err = movesOf(ctx, r)
	return err
}

// unitOf returns the unit that was written beside a variable's values, if any.
func unitOf(c *dataset.Case, variable string) string {
	if c.Schema != nil {
		if k := slices.IndexFunc(c.Schema.Columns, func(column dataset.Column) bool { return column.Name == variable }); k >= 0 {
			return c.Schema.Columns[k].Unit
		}
	}
	return ""
}

// movesOf returns the changes in the log of the current rows, and those that the model finds there.
func movesOf(ctx context.Context, r *run) (moves []bench.Move, err error) {
	for _, c := range r.task.Extra.Log() {
		moves = append(moves, bench.Move{Row: c.Row, Edge: c.Edge})
	}
	findings, err := switching.Find(ctx, r.model, r.task.Rows())
	if errors.Is(err, switching.ErrNotLooking) {
		return moves, nil
	}
	for _, found := range findings {
		for _, e := range found.Edges {
			moves = append(moves, bench.Move{Row: found.Row, Edge: e.Edge, Probability: e.Probability})
		}
	}
	return moves, err
}

// places returns the coordinates of the nodes, or nil unless the graph's file gave them all.
func places(c *dataset.Case) []graphgen.Point {
	points := make([]graphgen.Point, c.Graph.Len())
	for i := range points {
		point, ok := c.Coordinates[c.Graph.Node(i)]
		if !ok {
			return nil
		}
		points[i] = point
	}
	return points
}
