package external

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// anchor is the pull of a snapshot's mean on an unseen node, as a share of the node's degree. It decides
// only in a part of the graph where nothing is known.
const anchor = 1e-6

// fillUnseen completes an estimate at the nodes that have no value in either period and that the program
// left empty, as an imputer that knows no graph must. They get the harmonic extension of the other nodes,
// L_uu·x_u = W_uk·x_k (Zhu, Ghahramani and Lafferty, "Semi-supervised learning using Gaussian fields and
// harmonic functions", 2003).
func fillUnseen(estimate *mat.Dense, task method.Task, unseen []int) (method.Report, error) {
	values := dense.Of(estimate)
	if len(unseen) == 0 || len(unseen) == values.Cols {
		return method.Report{}, nil
	}
	slot := make(map[int]int, len(unseen))
	for u, node := range unseen {
		slot[node] = u
	}
	means := make([]float64, values.Rows)
	for t := range means {
		for node, v := range values.Row(t) {
			if _, empty := slot[node]; !empty {
				means[t] += v / float64(values.Cols-len(unseen))
			}
		}
		if math.IsNaN(means[t] - means[t]) {
			return method.Report{}, nil // the estimate has other holes, which the caller reports
		}
	}
	// Each equation is divided by its node's degree, so that the weights' scale does not matter.
	system, known := mat.NewDense(len(unseen), len(unseen), nil), mat.NewDense(len(unseen), values.Rows, nil)
	var report method.Report
	for u, node := range unseen {
		report.Unseen = append(report.Unseen, task.Graph.Node(node))
		degree, pull := task.Graph.Degree(node), known.RawRowView(u)
		system.Set(u, u, anchor)
		if degree > 0 {
			system.Set(u, u, 1+anchor)
		}
		for t, mean := range means {
			pull[t] = anchor * mean
		}
		for other, weight := range task.Graph.Neighbours(node) {
			if v, empty := slot[other]; empty {
				system.Set(u, v, -weight/degree)
				continue
			}
			for t := range pull {
				pull[t] += weight / degree * values.At(t, other)
			}
		}
	}
	var filled mat.Dense
	if err := filled.Solve(system, known); err != nil {
		return method.Report{}, fmt.Errorf("filling the nodes that the program left empty: %w", err)
	}
	for u, node := range unseen {
		estimate.SetCol(node, filled.RawRowView(u))
	}
	report.Choices = []method.Choice{{Stage: "graph", Detail: "nodes without any data, which the program left empty, were filled from their neighbours"}}
	return report, nil
}

// fillDeviations gives the unseen nodes deviations. Their variance is the mean one of the other nodes in that row, plus the
// mean square by which those nodes differ from their neighbours: a leave-one-out error of the harmonic extension.
// For a node with no such neighbour, the variance of all their values stands for that error.
func fillDeviations(a answer, graph *gsp.Graph, unseen []int) {
	known := slices.Repeat([]bool{true}, graph.Len())
	for _, node := range unseen {
		known[node] = false
	}
	if len(unseen) == 0 || !slices.Contains(known, true) {
		return
	}
	values := dense.Of(a.estimate)
	var all, misses []float64
	stated, count := make([]float64, values.Rows), 0.0
	for node := range known {
		if !known[node] {
			continue
		}
		count++
		for t := range values.Rows {
			all = append(all, values.At(t, node))
			stated[t] += a.std.At(t, node) * a.std.At(t, node)
			if around, ok := neighboursMean(graph, node, values.Row(t), known); ok {
				misses = append(misses, values.At(t, node)-around)
			}
		}
	}
	if math.IsNaN(floats.Sum(stated) * 0) {
		stated = make([]float64, values.Rows) // so that the caller names the cell that the program got wrong
	}
	spread, miss := stat.PopVariance(all, nil), floats.Dot(misses, misses)/float64(len(misses))
	for _, node := range unseen {
		variance := spread
		if _, ok := neighboursMean(graph, node, values.Row(0), known); ok && len(misses) > 0 {
			variance = miss
		}
		for t, sum := range stated {
			a.std.Set(t, node, math.Sqrt(variance+sum/count))
		}
	}
}

// neighboursMean returns the weighted mean of a row over a node's known neighbours, and whether it has any.
func neighboursMean(graph *gsp.Graph, node int, row []float64, known []bool) (float64, bool) {
	var sum, total float64
	for other, weight := range graph.Neighbours(node) {
		if known[other] {
			sum, total = sum+weight*row[other], total+weight
		}
	}
	return sum / total, total > 0
}

// leftEmpty returns the nodes that have no value in a table of the answer or in the task.
func leftEmpty(table *mat.Dense, task method.Task) (nodes []int) {
	if dense.Of(task.Degradation).Rows > 0 {
		return nil
	}
	values, current, history := dense.Of(table), dense.Of(task.Current), dense.Of(task.History)
	for node := range values.Cols {
		old, shared := cmp.Or(task.HistoryGraph, task.Graph).Index(task.Graph.Node(node))
		if emptyColumn(values, node) && emptyColumn(current, node) && (!shared || emptyColumn(history, old)) {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

func emptyColumn(values dense.Matrix, column int) bool {
	for t := range values.Rows {
		if !math.IsNaN(values.At(t, column)) {
			return false
		}
	}
	return true
}
