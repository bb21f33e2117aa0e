package model

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/pipeline/internal/packed"
)

// Origin stands in for a model's history when the model is moved to another graph. It is immutable.
type Origin struct {
	Graph *gsp.Graph
	// Snapshots returns rows on Graph, in no order, with about the mean and covariance of all that the model learnt
	// from. A node's column is complete, or NaN throughout. They must not be changed.
	Snapshots func() (mat.Matrix, error)
	// Rows counts the snapshots that those stand for. It is zero if that is not known, as in a file of format 2.
	Rows int
	// Moved says that the model answers for another graph than Graph.
	Moved bool
}

// Origin returns what moving the model needs, if it has that.
func (f *Fitted) Origin() (o Origin, ok bool) {
	if f == nil || f.origin == nil {
		return o, false
	}
	return *f.origin, true
}

// WithOrigin returns the model with that origin, or with none.
func (f *Fitted) WithOrigin(o *Origin) *Fitted { return f.with(func(f *Fitted) { f.origin = o }) }

// storedGraph is a graph whose nodes are stored elsewhere.
type storedGraph struct {
	// Edges has a row for each edge: the positions of its ends, and its weight.
	Edges      packed.Floats `json:"edges"`
	Normalised bool          `json:"normalised,omitempty"`
}

func storeGraph(g *gsp.Graph) storedGraph {
	edges := make([]float64, 0, 3*g.EdgeCount())
	for _, link := range g.Links() {
		edges = append(edges, float64(link.From), float64(link.To), link.Weight)
	}
	return storedGraph{packed.Pack(edges), g.LaplacianKind() == gsp.Normalised}
}

func (s storedGraph) graph(u *packed.Unpacker, nodes []string) *gsp.Graph {
	edges := u.Matrix("edge list", s.Edges, len(s.Edges)/24, 3)
	links := make([]gsp.Link, edges.Rows)
	for k := range links {
		links[k] = gsp.Link{From: int(edges.At(k, 0)), To: int(edges.At(k, 1)), Weight: edges.At(k, 2)}
	}
	g, err := gsp.NewIndexedGraph(nodes, links)
	if u.Err = errors.Join(u.Err, err); err == nil && s.Normalised {
		g = g.WithLaplacian(gsp.Normalised)
	}
	return g
}

type storedOrigin struct {
	// Nodes are left out where they are the model's own.
	Nodes []string `json:"nodes,omitempty"`
	storedGraph
	// Snapshots are zero at the Unseen nodes.
	Snapshots packed.Floats `json:"snapshots"`
	Unseen    []int         `json:"unseen,omitempty"`
	Rows      int           `json:"rows,omitempty"`
	Moved     bool          `json:"moved,omitempty"`
}

func storeOrigin(o *Origin, modelNodes []string) (*storedOrigin, error) {
	if o == nil {
		return nil, nil
	}
	summary, err := o.Snapshots()
	snapshots := dense.Of(summary)
	if err != nil {
		return nil, fmt.Errorf("%w: summarising its history: %w", ErrNotStorable, err)
	}
	s := &storedOrigin{storedGraph: storeGraph(o.Graph), Rows: o.Rows, Moved: o.Moved}
	if nodes := o.Graph.Nodes(); !slices.Equal(nodes, modelNodes) {
		s.Nodes = nodes
	}
	s.Unseen, _ = gaps.Split(snapshots.Row(0))
	zeroed := dense.New(snapshots.Rows, snapshots.Cols)
	gaps.Centre(zeroed, snapshots, make([]float64, snapshots.Cols), 0)
	s.Snapshots = packed.Pack(zeroed.Data)
	return s, nil
}

func (s *storedOrigin) restore(u *packed.Unpacker, nodes []string) *Origin {
	if s == nil {
		return nil
	}
	if len(s.Nodes) > 0 {
		nodes = s.Nodes
	}
	n := len(nodes)
	snapshots := u.Matrix("summary of the history", s.Snapshots, max(1, len(s.Snapshots)/8/n), n)
	for _, i := range s.Unseen {
		if i < 0 || i >= n {
			u.Err = errors.Join(u.Err, fmt.Errorf("the summary of the history has no node %d", i))
			return nil
		}
		for r := range snapshots.Rows {
			snapshots.Set(r, i, math.NaN())
		}
	}
	return &Origin{Graph: s.graph(u, nodes), Snapshots: func() (mat.Matrix, error) { return snapshots.Dense(), nil }, Rows: s.Rows, Moved: s.Moved}
}
