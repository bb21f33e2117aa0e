package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/bench/internal/grid"
	"github.com/graft-gsp/graft/bench/internal/stats"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/wrappers/switching"
)

// Switching is a sequence of moves in a Driven scenario, at about even distances. Each opens a random edge whose loss
// cuts no node off, or, one time in three if there is one, closes an edge that a logged move opened. Each period
// begins with its own graph.
type Switching struct {
	// History and Logged count the moves that the task's log has, in the history and in the present.
	History int `json:"history,omitempty"`
	Logged  int `json:"logged,omitempty"`
	// Unlogged counts further moves in the present. A study scores a model that looks for them.
	Unlogged int `json:"unlogged,omitempty"`
}

func (d *Driven) readSwitching(p grid.Point) error {
	w := new(Switching)
	fields := map[string]reflect.Value{"switching.history": field(&w.History), "switching.logged": field(&w.Logged), "switching.unlogged": field(&w.Unlogged)}
	for _, s := range p {
		if !s.Under("switching") {
			continue
		}
		if err := assign(s, fields); err != nil {
			return err
		}
		d.Switching = w
	}
	return nil
}

func (w *Switching) validate(s Synthetic) error {
	if w == nil {
		return nil
	}
	// Two rows to a stretch keep the moves in rows of their own.
	past, present := max(s.HistoryRows/2-1, 0), max(s.CurrentRows/2-1, 0)
	if min(w.History, w.Logged, w.Unlogged) < 0 || w.History > past || w.Logged > present-w.Unlogged {
		return fmt.Errorf("%w: it has %d moves in the history, and %d and %d in the present; the rows have room for 0 to %d, and 0 to %d",
			ErrInvalidStudy, w.History, w.Logged, w.Unlogged, past, present)
	}
	return nil
}

// course is what a graph goes through in one period.
type course struct {
	stretches        []stretch
	logged, unlogged []method.Change
}

// stretch is the rows from first up to end, which have one graph.
type stretch struct {
	first, end int
	graph      *gsp.Graph
}

// plan draws the course of each period, with generators of their own. Nil moves nothing.
func (w *Switching) plan(ctx context.Context, s Synthetic, before, after *gsp.Graph, seed uint64) (past, present course, err error) {
	if w == nil {
		w = new(Switching)
	}
	if past, err = drawCourse(ctx, before, s.HistoryRows, w.History, 0, rand.New(rand.NewPCG(seed, 0x70617374))); err == nil {
		present, err = drawCourse(ctx, after, s.CurrentRows, w.Logged, w.Unlogged, rand.New(rand.NewPCG(seed, 0x6e6f77)))
	}
	return past, present, err
}

func drawCourse(ctx context.Context, g *gsp.Graph, rows, logged, unlogged int, rng *rand.Rand) (c course, err error) {
	var reclosable []gsp.Edge
	moves, first := logged+unlogged, 0
	for k, place := range rng.Perm(moves) {
		// A move is within a quarter of a stretch of its even place.
		move := method.Change{Row: int((float64(k) + 0.75 + rng.Float64()/2) * float64(rows) / float64(moves+1))}
		c.stretches, first = append(c.stretches, stretch{first, move.Row, g}), move.Row
		if len(reclosable) > 0 && rng.IntN(3) == 0 {
			at := rng.IntN(len(reclosable))
			move.Edge = reclosable[at]
			reclosable = slices.Delete(reclosable, at, at+1)
			g, err = closeEdge(g, move.Edge)
		} else if g, move.Edge, err = openEdge(ctx, g, rng); err == nil {
			if place < logged {
				reclosable = append(reclosable, move.Edge)
			}
			move.Weight = 0
		}
		if err != nil {
			return c, err
		}
		if place < logged {
			c.logged = append(c.logged, move)
		} else {
			c.unlogged = append(c.unlogged, move)
		}
	}
	c.stretches = append(c.stretches, stretch{first, rows, g})
	return c, nil
}

// openEdge returns the graph without a random edge, and that edge.
func openEdge(ctx context.Context, g *gsp.Graph, rng *rand.Rand) (*gsp.Graph, gsp.Edge, error) {
	opened, err := Breakers{Size: 1}.Apply(ctx, graphgen.Network{Graph: g}, rng)
	if errors.Is(err, ErrInvalidStudy) {
		err = fmt.Errorf("%w: the graph has too few loops for so many moves", ErrInvalidStudy)
	}
	if err != nil {
		return nil, gsp.Edge{}, err
	}
	all, kept := g.Edges(), opened.Graph.Edges()
	return opened.Graph, all[slices.IndexFunc(all, func(e gsp.Edge) bool { return !slices.Contains(kept, e) })], nil
}

func closeEdge(g *gsp.Graph, e gsp.Edge) (*gsp.Graph, error) {
	closed, err := gsp.NewGraph(g.Nodes(), append(g.Edges(), e))
	if err != nil {
		return nil, err
	}
	return closed.WithLaplacian(g.LaplacianKind()), nil
}

// switchedOracle has an oracle for each stretch of the current rows.
type switchedOracle struct {
	stretches []stretch
	each      []pipeline.Method
}

func (o switchedOracle) Fit(ctx context.Context, task pipeline.Task) (pipeline.Model, error) {
	f := switchedFiller{stretches: o.stretches}
	for _, oracle := range o.each {
		m, err := oracle.Fit(ctx, task)
		if err != nil {
			return nil, err
		}
		f.each = append(f.each, m)
	}
	return model.New(task, f, pipeline.Report{}), nil
}

type switchedFiller struct {
	stretches []stretch
	each      []pipeline.Model
}

func (f switchedFiller) Fill(ctx context.Context, q method.Query) (method.Answer, error) {
	values, last := dense.Of(q.Values), f.stretches[len(f.stretches)-1]
	if values.Rows != last.end {
		return method.Answer{}, fmt.Errorf("%w: the oracle knows the graphs of %d rows, not %d", gsp.ErrSize, last.end, values.Rows)
	}
	all := method.Answer{Mean: mat.NewDense(values.Rows, last.graph.Len(), nil)}
	if q.Std {
		all.Std = mat.NewDense(values.Rows, last.graph.Len(), nil)
	}
	for k, s := range f.stretches {
		a, err := method.Fill(ctx, f.each[k], method.Query{Rows: method.Rows{Values: values.Slice(s.first, s.end, 0, values.Cols).Dense()}, Std: q.Std})
		if err != nil {
			return method.Answer{}, err
		}
		for row := s.first; row < s.end; row++ {
			if all.Mean.SetRow(row, a.Mean.RawRowView(row-s.first)); q.Std {
				all.Std.SetRow(row, a.Std.RawRowView(row-s.first))
			}
		}
	}
	return all, nil
}

// scoreMoves returns nothing unless the scenario switches, and the model looks for changes. Each edge that it names is
// matched with the nearest unlogged move that has the same ends and opens or closes alike.
func (c *Case) scoreMoves(ctx context.Context, m method.Model) ([]method.Measure, error) {
	if !c.switches {
		return nil, nil
	}
	findings, err := switching.Find(ctx, m, c.Task.Rows())
	if errors.Is(err, switching.ErrNotLooking) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var named []method.Change
	for _, found := range findings {
		for _, e := range found.Edges {
			named = append(named, method.Change{Row: found.Row, Edge: e.Edge})
		}
	}
	var rowsOff stats.Moments
	hits := 0.0
	for _, move := range c.unlogged {
		nearest, distance := -1, math.Inf(1)
		for k, other := range named {
			if d := math.Abs(float64(other.Row - move.Row)); sameMove(other.Edge, move.Edge) && d < distance {
				nearest, distance = k, d
			}
		}
		if nearest >= 0 {
			named, hits = slices.Delete(named, nearest, nearest+1), hits+1
			rowsOff.Add(distance)
		}
	}
	return []method.Measure{
		{Name: string(folder.MoveRecall), Value: hits / float64(len(c.unlogged))},
		{Name: string(folder.FalseMoves), Value: float64(len(named))},
		{Name: string(folder.MoveRowsOff), Value: rowsOff.Mean()},
	}, nil
}

func sameMove(a, b gsp.Edge) bool {
	return (a.Weight == 0) == (b.Weight == 0) && (a.Source == b.Source && a.Target == b.Target || a.Source == b.Target && a.Target == b.Source)
}
