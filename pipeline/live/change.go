package live

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/internal/packed"
	"github.com/graft-gsp/graft/pipeline/live/internal/ensemble"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/transfer"
)

// change is how the graph differs from the model's.
type change struct {
	// Edges are those with another weight, each with its lesser ID first.
	Edges []gsp.Edge `json:"edges,omitempty"`
	// Rows are the first since the last change that have any reading. Judged of them decided whether, and how, it matters.
	Rows   packed.Floats `json:"rows,omitempty"`
	Judged int           `json:"judged,omitempty"`
}

// judgeAt lists after how many rows the model is moved. One row is often enough, and a move is too dear for every row.
var judgeAt = []int{1, 2, 4, 16}

// CheckChanges reports why a row could not have these Changes.
func (f *Filler) CheckChanges(edges ...gsp.Edge) error {
	for _, e := range edges {
		if e.Source == e.Target || !(e.Weight >= 0) || math.IsInf(e.Weight, 0) {
			return fmt.Errorf("a change needs two different nodes and a finite weight of 0 or more, not %q, %q and %g", e.Source, e.Target, e.Weight)
		}
		if !slices.ContainsFunc(f.parts, func(p *part) bool { return p.graph() != nil }) {
			return fmt.Errorf("%w: it is one of counters or angles, was moved before, or does not hold its graph", pipeline.ErrNotMovable)
		}
		if !slices.ContainsFunc(f.parts, func(p *part) bool { return p.has(e) }) {
			return fmt.Errorf("the edge from %q to %q has an end that is not among the model's nodes", e.Source, e.Target)
		}
	}
	return nil
}

// graph returns the model's, or nil if it cannot be moved from there.
func (p *part) graph() *gsp.Graph {
	if origin, ok := p.model.Origin(); ok && !origin.Moved && p.kind == quantity.Level && slices.Equal(origin.Graph.Nodes(), p.model.Nodes()) {
		return origin.Graph
	}
	return nil
}

func (p *part) has(e gsp.Edge) bool {
	g := p.graph()
	if g == nil {
		return false
	}
	_, from := g.Index(e.Source)
	_, to := g.Index(e.Target)
	return from && to
}

func sameEnds(a, b gsp.Edge) bool {
	return a.Source == b.Source && a.Target == b.Target || a.Source == b.Target && a.Target == b.Source
}

// amend takes changes in, and reports whether the graph is now another.
func (p *part) amend(changes []gsp.Edge) bool {
	if len(changes) == 0 {
		return false
	}
	edges := slices.Clone(p.Change.Edges)
	for _, e := range changes {
		if !p.has(e) {
			continue
		}
		e.Source, e.Target = min(e.Source, e.Target), max(e.Source, e.Target)
		edges = slices.DeleteFunc(edges, func(other gsp.Edge) bool { return sameEnds(e, other) })
		if e.Weight != p.fittedWeight(e) {
			edges = append(edges, e)
		}
	}
	if len(edges) == len(p.Change.Edges) && !slices.ContainsFunc(edges, func(e gsp.Edge) bool { return !slices.Contains(p.Change.Edges, e) }) {
		return false
	}
	p.Change = change{Edges: edges}
	return true
}

func (p *part) fittedWeight(e gsp.Edge) float64 {
	g := p.graph()
	from, _ := g.Index(e.Source)
	for j, weight := range g.Neighbours(from) {
		if g.Node(j) == e.Target {
			return weight
		}
	}
	return 0
}

// altered reports whether the nodes relate otherwise than in the rows that the model was fitted on.
func (p *part) altered() bool { return p.moved != nil || p.follows && len(p.Change.Edges) > 0 }

// log returns the graph as it is, for a model that follows logs. That would else go on from the last graph that it saw.
func (p *part) log() *method.Extra {
	if !p.follows {
		return nil
	}
	var log []method.Change
	for _, e := range p.logged {
		e.Weight = p.fittedWeight(e)
		log = append(log, method.Change{Edge: e})
	}
	for _, e := range p.Change.Edges {
		log = append(log, method.Change{Edge: e})
	}
	return new(method.Extra).WithLog(log)
}

// move sets the moved model from the change. It is nil if the change does not matter to the signals.
func (p *part) move(ctx context.Context) error {
	if p.moved = nil; p.Change.Judged == 0 {
		return nil
	}
	g, n := p.graph(), len(p.columns)
	edges := slices.DeleteFunc(g.Edges(), func(e gsp.Edge) bool {
		return slices.ContainsFunc(p.Change.Edges, func(other gsp.Edge) bool { return sameEnds(e, other) })
	})
	edges = append(edges, slices.DeleteFunc(slices.Clone(p.Change.Edges), func(e gsp.Edge) bool { return e.Weight == 0 })...)
	changed, err := gsp.NewGraph(g.Nodes(), edges)
	var u packed.Unpacker
	rows := u.Gappy("rows since the change", p.Change.Rows[:8*n*p.Change.Judged], p.Change.Judged, n)
	if err = errors.Join(err, u.Err); err != nil {
		return err
	}
	task := method.Task{Graph: changed.WithLaplacian(g.LaplacianKind()), Current: rows.Dense(), Levels: true}
	moved, err := pipeline.Move(ctx, p.model, task, transfer.AnyPhysics{})
	if origin, _ := moved.Origin(); origin.Moved {
		p.moved = moved
	}
	return err
}

// follow takes in a row's changes of the graph. Where one alters how the nodes relate, the filters start anew, and the
// moved model answers until they have caught up.
func (f *Filler) follow(ctx context.Context, row Row) (warnings []string, err error) {
	var altered []*part
	for _, p := range f.parts {
		before := p.altered()
		fresh := p.amend(row.Changes)
		if f.collect(p, row.Values) || fresh {
			if err := p.move(ctx); ctx.Err() != nil {
				return nil, ctx.Err()
			} else if err != nil {
				warnings = append(warnings, "the model could not be moved to the changed graph: "+err.Error())
			}
		}
		if before != p.altered() || fresh && before {
			altered = append(altered, p)
		}
	}
	for _, p := range altered {
		usual, spread, err := f.expected(ctx, p)
		if err != nil {
			return nil, err
		}
		f.setScales(p, nodestats.None(p.width()), usual, spread)
	}
	if altered != nil {
		f.restart()
	}
	return warnings, nil
}

// collect keeps a row to judge a change by, and reports whether it is time to.
func (f *Filler) collect(p *part, values []float64) bool {
	if p.follows || len(p.Change.Edges) == 0 || p.Change.Judged == slices.Max(judgeAt) {
		return false
	}
	own := make([]float64, len(p.columns))
	for k, column := range p.columns {
		// The screen knows only the old graph, so all but what no change could explain is believed.
		c := p.first + k
		if own[k] = f.sensors[c].corrected(values[column]); math.Abs(own[k]-f.Means[c]) > outlandish*(f.Units[c]+math.Abs(f.Means[c])) {
			own[k] = math.NaN()
		}
	}
	if nodestats.Measure(dense.Wrap(1, len(own), own)).Empty() {
		return false
	}
	p.Change.Rows = append(p.Change.Rows, packed.Pack(own)...)
	rows := len(p.Change.Rows) / 8 / len(own)
	if !slices.Contains(judgeAt, rows) {
		return false
	}
	p.Change.Judged = rows
	return true
}

// restart has the filters forget all, and the screen what it knew of their errors.
func (f *Filler) restart() {
	var fresh ensemble.Arena
	f.ensemble = ensemble.New(f.Layout, &fresh)
	f.arena.Replace(&fresh)
	for _, s := range f.sensors {
		s.forget()
	}
}
