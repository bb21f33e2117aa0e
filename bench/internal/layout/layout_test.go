package layout_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/bench/internal/layout"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
)

func TestPointsKeepTheirShapeWithNorthUp(t *testing.T) {
	g, err := gsp.NewGraph([]string{"a", "b", "c"}, []gsp.Edge{{Source: "c", Target: "a", Weight: 1}})
	require.NoError(t, err)
	l, shown := layout.Of(g, []graphgen.Point{{X: 10, Y: 50}, {X: 14, Y: 50}, {X: 10, Y: 52}})
	assert.Equal(t, []layout.Node{{ID: "a", X: 0, Y: 750}, {ID: "b", X: 1000, Y: 750}, {ID: "c", X: 0, Y: 250}}, l.Nodes)
	assert.Equal(t, [][2]int{{0, 2}}, l.Edges)
	assert.Equal(t, []int{0, 1, 2}, shown)
}

func TestARingWithoutPointsBecomesACircle(t *testing.T) {
	ring, err := graphgen.Ring{}.Generate(t.Context(), 30, rand.New(rand.NewPCG(1, 1)))
	require.NoError(t, err)
	l, shown := layout.Of(ring.Graph, nil)
	require.Len(t, l.Edges, 30)
	for k, node := range l.Nodes {
		assert.Equal(t, ring.Graph.Node(shown[k]), node.ID)
		assert.InDelta(t, 500, math.Hypot(float64(node.X-500), float64(node.Y-500)), 25)
	}
}
