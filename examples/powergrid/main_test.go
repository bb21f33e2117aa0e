package main

import (
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/fixture"
)

func checkThatTransferPays(t *testing.T, e experiment) {
	t.Helper()
	total := map[string]float64{}
	for e.seed = range uint64(3) {
		scores, err := e.run(t.Context(), io.Discard)
		require.NoError(t, err)
		for _, s := range scores {
			total[s.label] += s.rmse
		}
	}
	assert.Less(t, total["drw"], total["mean"])
	assert.Less(t, total["auto"], total["armae, not told of the breakers"])
}

func TestBuiltInGrid(t *testing.T) {
	checkThatTransferPays(t, experiment{breakers: 3, snapshots: 50})
}

func TestIEEE118(t *testing.T) {
	checkThatTransferPays(t, experiment{path: fixture.Public(t, "formats", "pglib_opf_case118_ieee.m"), breakers: 10, snapshots: 50})
}

func TestBreakersNeverIslandABus(t *testing.T) {
	grid, err := gsp.NewGraph(nil, []gsp.Edge{
		{Source: "a", Target: "b", Weight: 1}, {Source: "b", Target: "c", Weight: 3}, {Source: "a", Target: "c", Weight: 2},
		{Source: "c", Target: "spur", Weight: 9},
	})
	require.NoError(t, err)
	after, opened, err := openBreakers(grid, 1)
	require.NoError(t, err)
	assert.Equal(t, []string{"b-c"}, opened)
	assert.Equal(t, 3, after.EdgeCount())

	_, _, err = openBreakers(grid, 2)
	require.ErrorContains(t, err, "islanding")
}
