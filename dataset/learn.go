package dataset

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/dataset/internal/graphfile"
	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
)

// standIn gives signals that came without a graph one of their own, with no edges yet. A history keeps that of
// the current signals, if it has no other nodes.
func standIn(s *signalFile, graph *graphfile.File) error {
	if graph.Graph != nil && (s.anonymous || graph.Anonymous || len(match(s.Nodes, graph.Graph).strangers) == 0) {
		return nil
	}
	g, err := gsp.NewIndexedGraph(s.Nodes, nil)
	*graph = graphfile.File{Graph: g, Name: "the current signals", Anonymous: s.anonymous, StandIn: true}
	return err
}

// learnGraphs gives edges to the graphs that no file gave, from the signals of both periods.
func (c *Case) learnGraphs(ctx context.Context, f Files, o Options) error {
	learner := graphgen.Correlation{Neighbours: o.Neighbours}
	var periods []graphgen.Period
	add := func(g *gsp.Graph, values *mat.Dense) {
		for _, block := range blocks(values, g.Len()) {
			if c.Variables != nil {
				block = standardised(block) // Or the variables' levels would pass for one signal.
			}
			periods = append(periods, graphgen.Period{Nodes: g.Nodes(), Signals: block})
		}
	}
	if history, ok := c.History.(*mat.Dense); ok {
		add(c.HistoryGraph, history)
	}
	add(c.Graph, c.Current)
	g, err := learner.Learn(ctx, c.Graph.Nodes(), periods...)
	if err != nil {
		return err
	}
	if c.HistoryGraph == c.Graph {
		c.HistoryGraph = g
	} else if c.History != nil && f.HistoryGraph == "" {
		if c.HistoryGraph, err = learner.Learn(ctx, c.HistoryGraph.Nodes(), periods...); err != nil {
			return err
		}
	}
	c.Graph, c.Learnt = g, &learner
	c.Notes = append(c.Notes, Note{Message: fmt.Sprintf("no graph was given, so one with %s was learnt: each node is joined to up to %d that it correlates with best (--%s)",
		lex.Count(g.EdgeCount(), "edge"), o.Neighbours, input.SetNeighbours.Flag)})
	var isolated []string
	for i := range g.Len() {
		if g.Degree(i) == 0 {
			isolated = append(isolated, g.Node(i))
		}
	}
	if len(isolated) > 0 && g.Len() > 1 {
		c.Notes = append(c.Notes, Note{Warning: true, Message: fmt.Sprintf("the learnt graph joins %s to no other, for want of values that vary together: %s",
			lex.Count(len(isolated), "node"), lex.List(isolated))})
	}
	return nil
}

// standardised returns a copy in which each column that varies has mean 0 and deviation 1. Any other is missing.
func standardised(values *mat.Dense) *mat.Dense {
	scaled := mat.DenseCopyOf(values)
	for i := range scaled.RawMatrix().Cols {
		column := mat.Col(nil, i, scaled)
		mean, deviation := stat.MeanStdDev(slices.DeleteFunc(slices.Clone(column), math.IsNaN), nil)
		for r, v := range column {
			if scaled.Set(r, i, math.NaN()); deviation > 0 {
				scaled.Set(r, i, (v-mean)/deviation)
			}
		}
	}
	return scaled
}
