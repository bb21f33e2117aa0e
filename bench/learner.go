package bench

import (
	"cmp"
	"context"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline"
)

// GraphLearner learns a task's edges anew once values are hidden, since a graph learnt from all of them would
// tell methods of the truth.
type GraphLearner struct {
	graphgen.Correlation
	// KeepHistoryGraph says that the history's graph was given, and is not to be learnt.
	KeepHistoryGraph bool
}

// LearnerOf returns the learner for a case that was read from those files, or nil if they gave its graph.
func LearnerOf(c *dataset.Case, files dataset.Files) *GraphLearner {
	if c.Learnt == nil {
		return nil
	}
	return &GraphLearner{*c.Learnt, files.HistoryGraph != ""}
}

// learn replaces the task's graphs with those that its values give. A nil learner leaves them.
func (l *GraphLearner) learn(ctx context.Context, task *pipeline.Task) error {
	if l == nil {
		return nil
	}
	if task.Extra.OrZero().Columns != nil {
		return l.learnVariables(ctx, task)
	}
	var periods []graphgen.Period
	if dense.Of(task.History).Rows > 0 {
		periods = append(periods, graphgen.Period{Nodes: cmp.Or(task.HistoryGraph, task.Graph).Nodes(), Signals: task.History})
	}
	periods = append(periods, graphgen.Period{Nodes: task.Graph.Nodes(), Signals: task.Current})
	return l.replace(task, func(nodes []string) (*gsp.Graph, error) { return l.Learn(ctx, nodes, periods...) })
}

// replace builds each graph that is learnt from its nodes.
func (l *GraphLearner) replace(task *pipeline.Task, build func(nodes []string) (*gsp.Graph, error)) error {
	g, err := build(task.Graph.Nodes())
	switch {
	case err != nil || task.HistoryGraph == nil || l.KeepHistoryGraph:
	case task.HistoryGraph == task.Graph:
		task.HistoryGraph = g
	default:
		task.HistoryGraph, err = build(task.HistoryGraph.Nodes())
	}
	task.Graph = g
	return err
}
