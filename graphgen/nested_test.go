package graphgen_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/graphgen"
)

func TestALargerNestedChangeExtendsASmaller(t *testing.T) {
	edges := func(n graphgen.Network) (names []string) {
		for _, e := range n.Graph.Edges() {
			names = append(names, e.Source+"-"+e.Target)
		}
		return names
	}
	nodes := func(n graphgen.Network) []string { return n.Graph.Nodes() }
	less := func(a, b []string) []string {
		return slices.DeleteFunc(a, func(name string) bool { return slices.Contains(b, name) })
	}
	// Every edge of the second family is a bridge.
	for _, family := range []graphgen.Family{graphgen.Sensor{}, graphgen.BarabasiAlbert{Attachments: 1}} {
		for seed := range uint64(10) {
			from, err := family.Generate(t.Context(), 20, rand.New(rand.NewPCG(seed, 0)))
			require.NoError(t, err)
			var gone, come [2][]string
			for _, size := range []int{0, 3, 9} {
				for k, change := range []graphgen.NestedChange{graphgen.EdgeChange{Size: size}, graphgen.NodeChange{Size: size}} {
					to, err := change.ApplyNested(t.Context(), from, rand.New(rand.NewPCG(seed, 1)))
					require.NoError(t, err)
					parts := []func(graphgen.Network) []string{edges, nodes}[k]
					removed, added := less(parts(from), parts(to)), less(parts(to), parts(from))
					require.Len(t, removed, size)
					require.Len(t, added, size)
					assert.Subset(t, removed, gone[k])
					assert.Subset(t, added, come[k])
					_, pieces := to.Graph.Components()
					assert.Equal(t, 1, pieces)
					gone[k], come[k] = removed, added
				}
			}
		}
	}
}
