package patch

import (
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
)

// divider restricts a job's task to some of its nodes. It is safe for concurrent use.
type divider struct {
	job       *job.Job
	now, past subgraphs
	// before has each node's position in the historical graph, or -1.
	before []int
}

func newDivider(j *job.Job) divider {
	d := divider{job: j, now: newSubgraphs(j.Graph), before: slices.Repeat([]int{-1}, j.Graph.Len())}
	if d.past = d.now; j.HistoryGraph != j.Graph {
		d.past = newSubgraphs(j.HistoryGraph)
	}
	for k, to := range j.Alignment.To {
		d.before[to] = j.Alignment.From[k]
	}
	return d
}

// task returns the task on ascending nodes. Its history has those of them that existed then.
func (d divider) task(nodes []int) (t method.Task, err error) {
	j := d.job
	now, err := d.now.on(nodes)
	if err != nil {
		return t, err
	}
	var old []int
	for _, i := range nodes {
		if d.before[i] >= 0 {
			old = append(old, d.before[i])
		}
	}
	past := now
	if slices.Sort(old); j.History.Rows == 0 || len(old) == 0 {
		past = nil
	} else if j.HistoryGraph != j.Graph {
		if past, err = d.past.on(old); err != nil {
			return t, err
		}
	}
	return j.Task.SelectNodes(now, past), nil
}

// subgraphs makes induced subgraphs. It finds an edge at a hub from its other end, so that the edges
// of a hub are not scanned for every patch that holds it.
type subgraphs struct {
	graph *gsp.Graph
	// hubs has, for each node with many neighbours, only its edges to other such nodes.
	hubs map[int][]gsp.Link
}

func newSubgraphs(g *gsp.Graph) subgraphs {
	const many = 1024 // several times the nodes of a patch
	s := subgraphs{graph: g, hubs: map[int][]gsp.Link{}}
	for i := range g.Len() {
		count := 0
		for range g.Neighbours(i) {
			count++
		}
		if count > many {
			s.hubs[i] = nil
		}
	}
	for i := range s.hubs {
		for k, weight := range g.Neighbours(i) {
			if _, hub := s.hubs[k]; hub && i < k {
				s.hubs[i] = append(s.hubs[i], gsp.Link{From: i, To: k, Weight: weight})
			}
		}
	}
	return s
}

// on returns the graph on ascending nodes.
func (s subgraphs) on(nodes []int) (*gsp.Graph, error) {
	ids := make([]string, len(nodes))
	var links []gsp.Link
	link := func(from, node int, weight float64) {
		if to, inside := slices.BinarySearch(nodes, node); inside {
			links = append(links, gsp.Link{From: from, To: to, Weight: weight})
		}
	}
	for at, i := range nodes {
		ids[at] = s.graph.Node(i)
		if toHubs, hub := s.hubs[i]; hub {
			for _, l := range toHubs {
				link(at, l.To, l.Weight)
			}
			continue
		}
		for k, weight := range s.graph.Neighbours(i) {
			if _, hub := s.hubs[k]; hub || i < k {
				link(at, k, weight)
			}
		}
	}
	g, err := gsp.NewIndexedGraph(ids, links)
	if err != nil {
		return nil, err
	}
	return g.WithLaplacian(s.graph.LaplacianKind()), nil
}
