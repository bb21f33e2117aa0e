package psd_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/psd"
)

func TestACommonSwingIsNotTakenForAModeOfAnUnobservedNode(t *testing.T) {
	// Node 0 hangs on all others alike, so that one mode lives on it and is constant on them.
	links := []gsp.Link{{From: 1, To: 2, Weight: 1}, {From: 2, To: 3, Weight: 2}, {From: 3, To: 4, Weight: 1}}
	for i := 1; i < 5; i++ {
		links = append(links, gsp.Link{From: 0, To: i, Weight: 0.1})
	}
	g, err := gsp.NewIndexedGraph([]string{"a", "b", "c", "d", "e"}, links)
	require.NoError(t, err)
	rng, values := rand.New(rand.NewPCG(1, 2)), mat.NewDense(100, 5, nil)
	for r := range 100 {
		swing := 5 * rng.NormFloat64()
		for i := range 5 {
			values.Set(r, i, swing+0.2*rng.NormFloat64())
		}
		values.Set(r, 0, math.NaN())
	}
	refined, err := psd.Likelihood{}.Refine(t.Context(), psd.Density{}, psd.Observations{Graph: g, Values: values})
	require.NoError(t, err)
	assert.InEpsilon(t, 5*25, refined.Density.Power[0], 0.4)
	assert.Less(t, refined.Density.Power[1], 1.0)
}
