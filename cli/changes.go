package cli

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/wrappers/screen"
	"github.com/graft-gsp/graft/pipeline/wrappers/switching"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

// changesFlags follow a network that switches.
type changesFlags struct {
	log, found, switches string
	// findings are those that finish wrote.
	findings []switching.Finding
}

func (f *changesFlags) bind(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.log, "changes", "", "`file` of time,source,target,weight: from that time the edge has that weight, and 0 is open")
	flags.StringVar(&f.found, "find-changes", "", "look for changes that are not logged, fill accordingly, and write them to this `file`")
	if command.Name() != "apply" { // a model keeps its switches
		flags.StringVar(&f.switches, "switches", "", "`file` of the edges that --find-changes lets move, open ties included (default: any edge may open)")
	}
}

func (f *changesFlags) check(*run) (inputs, outputs []string, err error) {
	if f.switches != "" && f.found == "" {
		err = misusef("--switches needs --find-changes")
	}
	return []string{f.log, f.switches}, []string{f.found}, err
}

func (f *changesFlags) prepare(ctx context.Context, a *app, r *run) error {
	if f.log == "" && f.found == "" {
		return nil
	}
	if r.data.Learnt != nil {
		return misusef("--changes and --find-changes need --graph")
	}
	if f.log != "" {
		if err := f.readLog(ctx, a, r); err != nil {
			return err
		}
	}
	if r.model != nil {
		return f.follow(ctx, a, r)
	}
	w := switching.Wrapper{Find: f.found != ""}
	if f.switches != "" {
		network, err := dataset.ReadGraph(ctx, f.switches, dataset.Options{Stdin: r.read.Stdin})
		if err != nil {
			return err
		}
		a.sayNotes(network.Notes)
		if w.Switches = network.Graph.Edges(); len(w.Switches) == 0 {
			return fmt.Errorf("%s: it lists no switch", f.switches)
		}
		for _, id := range network.Graph.Nodes() {
			if _, ok := r.task.Graph.Index(id); !ok {
				return fmt.Errorf("%s: %w: the graph has no node %q", f.switches, dataset.ErrMismatch, id)
			}
		}
	}
	// A change of the graph would pass for many faulty meters, so the screen must see the rows on one topology.
	at := slices.IndexFunc(r.options.Wrappers, func(other method.Wrapper) bool { _, ok := other.(screen.Wrapper); return ok })
	if at < 0 {
		at = len(r.options.Wrappers)
	}
	r.options.Wrappers = slices.Insert(r.options.Wrappers, at, method.Wrapper(w))
	return nil
}

// follow has a stored model follow the log.
func (f *changesFlags) follow(ctx context.Context, a *app, r *run) error {
	if variables.Of(r.model) != nil { // each variable has a model of its own, which only a fit can wrap
		if f.log != "" {
			a.infof("note: a model of several variables, or with covariates, follows --changes only if fit was given them too")
		}
		return nil
	}
	task := r.task
	if origin, ok := r.model.Origin(); task.Graph == nil && ok && !origin.Moved {
		task.Graph = origin.Graph
	}
	followed, err := switching.Follow(ctx, r.model, task)
	if err == nil && followed != r.model {
		r.model = followed
		a.infof("  %-15s %s", "switching:", followed.Report().Choices[0].Detail)
	}
	return err
}

// readLog gives each period its changes. A graph's file tells the state at its table's first row, so earlier changes
// count only where a period has no file of its own.
func (f *changesFlags) readLog(ctx context.Context, a *app, r *run) error {
	log, notes, err := r.data.ReadChanges(ctx, f.log, *r.read)
	if err != nil {
		return err
	}
	a.sayNotes(notes)
	t := &r.task
	rows, pastRows := dense.Of(t.Current).Rows, dense.Of(t.History).Rows
	oneFile := pastRows > 0 && (t.HistoryGraph == nil || t.HistoryGraph == t.Graph)
	var now, past, earlier []method.Change
	for _, c := range log {
		edge := gsp.Edge{Source: c.Source, Target: c.Target, Weight: c.Weight}
		if c.HistoryRow < pastRows && (c.HistoryRow > 0 || oneFile) && joins(t.HistoryGraph, edge) {
			past = append(past, method.Change{Row: c.HistoryRow, Edge: edge})
		}
		switch {
		case c.Row == rows || !joins(t.Graph, edge):
		case c.Row > 0 || t.Graph == nil || oneFile || c.Time == r.data.TimeLabel(0):
			now = append(now, method.Change{Row: c.Row, Edge: edge})
		default:
			earlier = append(earlier, method.Change{Edge: edge})
		}
	}
	slices.SortStableFunc(now, func(a, b method.Change) int { return a.Row - b.Row })
	t.Extra, t.HistoryExtra = t.Extra.WithLog(now), t.HistoryExtra.WithLog(past)

	slices.Reverse(earlier)
	for _, c := range firstOfEachEdge(slices.Concat(slices.DeleteFunc(slices.Clone(now), func(c method.Change) bool { return c.Row > 0 }), earlier)) {
		if !agrees(t.Graph, c.Edge) && !slices.Contains(now, c) {
			a.warnf("%s leaves %s at weight %g before the first current row, but --graph differs, and is believed", f.log, ends(c.Edge), c.Weight)
		}
	}
	for _, c := range firstOfEachEdge(past) {
		if oneFile && c.Row > 0 && agrees(t.Graph, c.Edge) {
			a.warnf("%s sets %s to the weight that --graph gives it already; if the history began otherwise, give --history-graph", f.log, ends(c.Edge))
		}
	}
	return nil
}

// joins reports whether a graph, if there is one, has both ends of an edge.
func joins(g *gsp.Graph, e gsp.Edge) bool {
	if g == nil {
		return true
	}
	_, source := g.Index(e.Source)
	_, target := g.Index(e.Target)
	return source && target
}

// agrees reports whether a graph gives an edge between its nodes that weight, to the rounding of a file.
func agrees(g *gsp.Graph, e gsp.Edge) bool {
	if g == nil {
		return true
	}
	i, _ := g.Index(e.Source)
	for j, weight := range g.Neighbours(i) {
		if g.Node(j) == e.Target {
			return math.Abs(weight-e.Weight) <= 1e-5*weight
		}
	}
	return e.Weight == 0
}

func firstOfEachEdge(log []method.Change) (first []method.Change) {
	seen := map[[2]string]bool{}
	for _, c := range log {
		if key := [2]string{min(c.Source, c.Target), max(c.Source, c.Target)}; !seen[key] {
			seen[key], first = true, append(first, c)
		}
	}
	return first
}

func ends(e gsp.Edge) string { return fmt.Sprintf("the edge from %q to %q", e.Source, e.Target) }

func (f *changesFlags) finish(ctx context.Context, a *app, r *run) (err error) {
	if f.found == "" {
		return nil
	}
	f.findings, err = switching.Find(ctx, r.model, r.task.Rows())
	switch {
	case errors.Is(err, switching.ErrNotLooking) && r.summary.Method == "":
		return misusef("%v; give --find-changes to fit too", err)
	case errors.Is(err, switching.ErrNotLooking): // the fit has said why it could not look
	case err != nil:
		return err
	}
	a.infof("found %s that nobody logged", plural(len(f.findings), "change"))
	for _, found := range f.findings {
		var accounts []string
		for _, move := range found.Moves {
			accounts = append(accounts, fmt.Sprintf("%s (%.0f%%)", describeMove(move), 100*move.Probability))
		}
		a.infof("  %s: %s", r.data.TimeLabel(found.Row), strings.Join(accounts, ", or "))
	}
	return a.write(ctx, f.found, func(w io.Writer) error {
		table := [][]string{{"time", "source", "target", "weight", "probability"}}
		for _, found := range f.findings {
			for _, e := range found.Edges {
				table = append(table, []string{
					dataset.EscapeCell(r.data.TimeLabel(found.Row)), dataset.EscapeCell(e.Source), dataset.EscapeCell(e.Target),
					strconv.FormatFloat(e.Weight, 'g', -1, 64), strconv.FormatFloat(e.Probability, 'g', 4, 64),
				})
			}
		}
		return csv.NewWriter(w).WriteAll(table)
	})
}

func describeMove(move switching.Move) string {
	var parts []string
	for _, e := range move.Edges {
		verb := "closed"
		if e.Weight == 0 {
			verb = "opened"
		}
		parts = append(parts, fmt.Sprintf("%s–%s %s", e.Source, e.Target, verb))
	}
	return strings.Join(parts, " and ")
}
