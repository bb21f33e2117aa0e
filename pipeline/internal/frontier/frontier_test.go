package frontier

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheCheapestStepComesFirst(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var q Queue
	var waiting []float64
	for node := range 500 {
		cost := float64(rng.IntN(50))
		q.Add(node, cost)
		waiting = append(waiting, cost)
		for slices.Sort(waiting); len(waiting) > 0 && rng.IntN(3) == 0; waiting = waiting[1:] {
			require.InDelta(t, waiting[0], q.Next().Cost, 0)
		}
		require.Len(t, q, len(waiting))
	}
}
