// Package frontier is the priority queue of Dijkstra's algorithm. gonum's graph/path keeps its own to itself, and its
// searches can neither start from a set of nodes nor stop after so many.
package frontier

import "container/heap"

// Step is an edge or a path to a node.
type Step struct {
	Node int
	Cost float64
}

// Queue holds steps, and gives the cheapest first. A node may be in it more than once.
type Queue []Step

// Add puts a step in the queue.
func (q *Queue) Add(node int, cost float64) {
	*q = append(*q, Step{node, cost})
	heap.Fix((*byCost)(q), len(*q)-1)
}

// Next takes the cheapest step out of a queue that is not empty.
func (q *Queue) Next() Step {
	first := (*q)[0]
	heap.Pop((*byCost)(q))
	return first
}

// byCost implements heap.Interface. No step passes through Push or Pop, since each would be allocated.
type byCost Queue

func (q byCost) Len() int           { return len(q) }
func (q byCost) Less(i, j int) bool { return q[i].Cost < q[j].Cost }
func (q byCost) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (*byCost) Push(any)            {}

func (q *byCost) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}
