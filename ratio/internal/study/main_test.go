package main

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheScoreIsTheTotalVariationDistance(t *testing.T) {
	standard := change{}.in(3)
	got, err := misplaced(standard, change{distance: 1}.in(3), standard.draw(100000, rand.New(rand.NewPCG(1, 1))))
	require.NoError(t, err)
	assert.InDelta(t, math.Erf(0.5/math.Sqrt2), got, 0.005)
}

func TestTheTableIsRepeatable(t *testing.T) {
	var first, second strings.Builder
	s := study{trials: 2, historicalRows: 30, currentRows: 10, columns: []int{2}}
	require.NoError(t, s.run(t.Context(), &first))
	require.NoError(t, s.run(t.Context(), &second))
	assert.Equal(t, first.String(), second.String())
	assert.Contains(t, first.String(), "| none | 2 | 0.0 ± 0.0 |")
	assert.Equal(t, 2+len(changes()), strings.Count(first.String(), "\n"))
}
