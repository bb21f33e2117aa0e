package gsp_test

import (
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/graph"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/graft-gsp/graft/gsp"
)

func edge(source, target string, weight float64) gsp.Edge {
	return gsp.Edge{Source: source, Target: target, Weight: weight}
}

func graphOf(t require.TestingT, nodes []string, edges ...gsp.Edge) *gsp.Graph {
	g, err := gsp.NewGraph(nodes, edges)
	require.NoError(t, err)
	return g
}

// anyGraph draws small graphs that are often disconnected, with weights of any size and either Laplacian.
func anyGraph(t *rapid.T) *gsp.Graph {
	nodes := make([]string, rapid.IntRange(1, 24).Draw(t, "nodes"))
	unit := rapid.SampledFrom([]float64{1, 1e9, 1e-9}).Draw(t, "unit")
	sparsity := rapid.IntRange(0, 12).Draw(t, "sparsity")
	var edges []gsp.Edge
	for i := range nodes {
		nodes[i] = strconv.Itoa(i)
		for _, other := range nodes[:i] {
			if rapid.IntRange(0, sparsity).Draw(t, "edge") == sparsity {
				edges = append(edges, edge(other, nodes[i], unit*rapid.Float64Range(0.1, 3).Draw(t, "weight")))
			}
		}
	}
	kind := rapid.SampledFrom([]gsp.LaplacianKind{gsp.Combinatorial, gsp.Normalised}).Draw(t, "kind")
	return graphOf(t, nodes, edges...).WithLaplacian(kind)
}

func TestGraphListsItsParts(t *testing.T) {
	g := graphOf(t, []string{"alone", "b"}, edge("c", "b", 2), edge("a", "b", 3), edge("a", "c", 0))
	assert.Equal(t, []string{"alone", "b", "c", "a"}, g.Nodes())
	assert.Equal(t, []gsp.Edge{edge("b", "c", 2), edge("b", "a", 3)}, g.Edges())
	assert.Equal(t, 2, g.EdgeCount())
	assert.Equal(t, 5.0, g.Degree(1))
	labels, count := g.Components()
	assert.Equal(t, []int{0, 1, 1, 1}, labels)
	assert.Equal(t, 2, count)
	g.Nodes()[0] = "changed"
	assert.Equal(t, "alone", g.Node(0))
	_, found := g.Index("changed")
	assert.False(t, found)
}

func TestInvalidGraphsAreNamed(t *testing.T) {
	for want, edges := range map[string][]gsp.Edge{
		"no nodes":                  nil,
		`"a" has an edge to itself`: {edge("a", "a", 1)},
		`"a"-"b" is given twice`:    {edge("a", "b", 1), edge("b", "a", 1)},
		`"a"-"b" has weight -1`:     {edge("a", "b", -1)},
		"has weight NaN":            {edge("a", "b", math.NaN())},
		"has weight +Inf":           {edge("a", "b", math.Inf(1))},
		`at node "a" overflow`:      {edge("a", "b", math.MaxFloat64)},
	} {
		_, err := gsp.NewGraph(nil, edges)
		require.ErrorIs(t, err, gsp.ErrInvalidGraph)
		require.ErrorContains(t, err, want)
	}
	_, err := gsp.NewGraph([]string{"a", "b", "a"}, []gsp.Edge{edge("a", "c", 1)})
	require.ErrorContains(t, err, `"a" is listed twice`)
	_, err = gsp.NewIndexedGraph([]string{"a"}, []gsp.Link{{From: 0, To: 1, Weight: 1}})
	require.ErrorIs(t, err, gsp.ErrInvalidGraph)
}

func TestTheOrderOfEdgesDoesNotMatter(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := anyGraph(t)
		other := graphOf(t, g.Nodes(), rapid.Permutation(g.Edges()).Draw(t, "edges")...).WithLaplacian(g.LaplacianKind())
		require.True(t, mat.Equal(g.Laplacian(), other.Laplacian()))
	})
}

func TestGonumRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := anyGraph(t)
		back, err := gsp.FromGonum(g.Gonum(), nil)
		require.NoError(t, err)
		require.Equal(t, g.Nodes(), back.Nodes())
		require.Equal(t, g.Edges(), back.Edges())
		_, count := g.Components()
		require.Len(t, topo.ConnectedComponents(g.Gonum()), count)
	})
}

func TestFromGonumOrdersAndNamesNodes(t *testing.T) {
	source := simple.NewWeightedUndirectedGraph(0, 0)
	source.SetWeightedEdge(simple.WeightedEdge{F: simple.Node(10), T: simple.Node(-2), W: 3})
	source.AddNode(simple.Node(7))
	g, err := gsp.FromGonum(source, nil)
	require.NoError(t, err)
	assert.Equal(t, []string{"-2", "7", "10"}, g.Nodes())
	assert.Equal(t, []gsp.Edge{edge("-2", "10", 3)}, g.Edges())

	_, err = gsp.FromGonum(source, func(graph.Node) string { return "same" })
	require.ErrorIs(t, err, gsp.ErrInvalidGraph)
	_, err = gsp.FromGonum(nil, nil)
	require.ErrorIs(t, err, gsp.ErrInvalidGraph)
}

func TestAlignmentMatchesByID(t *testing.T) {
	a := gsp.Align(graphOf(t, []string{"x", "gone", "y"}), graphOf(t, []string{"y", "new", "x"}))
	assert.Equal(t, gsp.Alignment{From: []int{2, 0}, To: []int{0, 2}, Removed: []string{"gone"}, Added: []string{"new"}}, a)
	moved, err := a.Transfer(mat.NewDense(1, 3, []float64{1, 2, 3}), -1)
	require.NoError(t, err)
	assert.True(t, slices.Equal([]float64{3, -1, 1}, moved.RawRowView(0)))
	_, err = a.Transfer(mat.NewDense(1, 2, nil), 0)
	require.ErrorIs(t, err, gsp.ErrSize)
}
