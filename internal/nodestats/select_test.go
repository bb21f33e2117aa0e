package nodestats

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestSelectAgreesWithSorting(t *testing.T) {
	tied := rapid.Map(rapid.IntRange(-9, 9), func(v int) float64 { return float64(v) })
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.SliceOfN(tied, 1, 60).Draw(t, "values")
		sorted, k := slices.Sorted(slices.Values(values)), rapid.IntRange(0, len(values)-1).Draw(t, "rank")
		require.Equal(t, sorted[k], Select(values, k))
		require.ElementsMatch(t, sorted[:k], values[:k])
		require.ElementsMatch(t, sorted[k:], values[k:])
	})
}
