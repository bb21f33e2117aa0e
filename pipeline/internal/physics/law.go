package physics

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Law is a physics with the nodes that it may hold, for a caller that carries rows between many graphs.
type Law struct {
	Physics
	Steady []string `json:"steady,omitempty"`
}

// FirstOrderPhysics is AnyPhysics among the laws that are FirstOrder.
func FirstOrderPhysics() Search {
	s := AnyPhysics()
	s.Starts, s.FreeOrder = slices.DeleteFunc(s.Starts, func(p Physics) bool { return !p.FirstOrder() }), false
	return s
}

// Choose returns the law that Carry would take for a valid task with a history, or nil, and the evidence in words.
// If the task's graphs are the same, the laws differ only in how the sources may drift.
func (s Search) Choose(ctx context.Context, t method.Task, steady []string) (*Law, string, error) {
	c := newChange(newNetwork(t.HistoryGraph), newNetwork(t.Graph))
	c.steady = steady
	chosen, err := s.choose(ctx, c, t, Sparse(t))
	if err != nil || chosen.physics == nil {
		return nil, chosen.why, err
	}
	return &Law{*chosen.physics, steady}, chosen.why, nil
}

// Check refuses a law that no search gives, as a damaged file may hold.
func (l Law) Check() error {
	within := func(v, least, most float64) bool { return v >= least && v <= most }
	if l.Form < Combinatorial || l.Form > RandomWalk || !within(l.Leak, 0, 1e6) || !within(l.Order, 0, 8) || !within(l.Time, 0, 1e3) ||
		!within(l.exponent(), 0.25, 1) || (l.Held && !l.FirstOrder()) {
		return errors.New("its physics is out of range")
	}
	return nil
}

// InSameUnits returns the law that takes every change of a weight for a real one.
func (l Law) InSameUnits() Law {
	l.sameUnits = true
	return l
}

func (l Law) between(from *network, to *gsp.Graph) *change {
	c := newChange(from, newNetwork(to))
	c.steady = l.Steady
	return c
}

// MovedFlow returns roughly how much flow a change of the graph reroutes, from rows of the old one.
func MovedFlow(from, to *gsp.Graph, rows dense.Matrix) (flow float64) {
	c := newChange(newNetwork(from), newNetwork(to))
	rows = spaced(rows, mostRows)
	for _, pair := range [][2]*gsp.Graph{{from, to}, {to, from}} {
		for _, e := range pair[0].Edges() {
			i, inOld := from.Index(e.Source)
			j, alsoInOld := from.Index(e.Target)
			was, is := Weight(from, e.Source, e.Target), Weight(to, e.Source, e.Target)/c.units
			if math.Abs(is-was) <= 2*sameWeight*was {
				continue
			}
			squares, values := 0.0, 0.0
			for r := 0; r < rows.Rows && inOld && alsoInOld; r++ {
				if drop := rows.At(r, i) - rows.At(r, j); !math.IsNaN(drop) {
					squares, values = squares+drop*drop, values+1
				}
			}
			// An edge whose drop is not known still counts for something.
			flow += math.Abs(is-was) * max(math.Sqrt(squares/max(1, values)), 1e-100)
		}
	}
	if flow == 0 && c.units != 1 {
		return 1e-100
	}
	return flow
}

// Weight returns that of an edge, or zero if the graph lacks it.
func Weight(g *gsp.Graph, source, target string) float64 {
	i, found := g.Index(source)
	if j, also := g.Index(target); found && also {
		for k, weight := range g.Neighbours(i) {
			if k == j {
				return weight
			}
		}
	}
	return 0
}

// Carry returns rows as they would have been on another graph, with the gaps that they have, and with gaps at added
// nodes. Filled, if it has rows, is the same rows with the best values that the caller has for the gaps.
func (l Law) Carry(ctx context.Context, from, to *gsp.Graph, rows, filled dense.Matrix) (dense.Matrix, error) {
	c := l.between(newNetwork(from), to)
	out := dense.Wrap(rows.Rows, to.Len(), slices.Repeat([]float64{math.NaN()}, rows.Rows*to.Len()))
	var kept []int
	for r := range rows.Rows {
		if hasValue(rows.Row(r)) {
			kept = append(kept, r)
		}
	}
	if len(kept) == 0 {
		return out, nil
	}
	if filled.Rows == 0 {
		filled = rows
	}
	known := dense.New(len(kept), rows.Cols)
	dense.Gather(known, filled, kept, nil)
	carried := c.place(known)
	if !c.trivial() {
		h, err := newHistory(ctx, from, known)
		if err != nil {
			return out, err
		}
		if carried, err = carrySparse(ctx, c, l.Physics, h, rand.New(rand.NewPCG(0, 0))); err != nil {
			return out, err
		}
		known = h.filled
	}
	for k, r := range kept {
		for a, i := range c.From {
			// A reading keeps its own noise, and moves as its filled value does.
			out.Set(r, c.To[a], rows.At(r, i)+(carried.At(k, c.To[a])-known.At(k, i)))
		}
	}
	return out, nil
}
