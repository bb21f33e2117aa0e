package unseen

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
)

func TestReductionIsTheLaplaciansSchurComplement(t *testing.T) {
	const kept, all = 8, 20
	rng := rand.New(rand.NewPCG(1, 1))
	var nodes []string
	var links []gsp.Link
	keep := make([]bool, all)
	for i := range all {
		nodes, keep[i] = append(nodes, strconv.Itoa(i)), i < kept
		for j := range i {
			if j == i-1 || rng.Float64() < 0.2 {
				links = append(links, gsp.Link{From: j, To: i, Weight: 0.1 + rng.Float64()})
			}
		}
	}
	g, err := gsp.NewIndexedGraph(nodes, links)
	require.NoError(t, err)
	reduced, err := reduce(t.Context(), g, keep)
	require.NoError(t, err)

	l := mat.DenseCopyOf(g.Laplacian())
	var through, want mat.Dense
	require.NoError(t, through.Solve(l.Slice(kept, all, kept, all), l.Slice(kept, all, 0, kept)))
	want.Mul(l.Slice(0, kept, kept, all), &through)
	want.Sub(l.Slice(0, kept, 0, kept), &want)
	assert.True(t, mat.EqualApprox(&want, reduced.Laplacian(), 1e-12))
}
