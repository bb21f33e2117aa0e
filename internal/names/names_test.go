package names

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestAListAgreesWithASearchOfItsNames(t *testing.T) {
	// Long names share their tails, and zero bytes look like a short name's padding.
	name := rapid.StringMatching(`[ab\x00]{0,3}(0123456789|0123456789ab)?`)
	rapid.Check(t, func(t *rapid.T) {
		var (
			list List
			want []string
		)
		for _, next := range rapid.SliceOfN(name, 0, 200).Draw(t, "names") {
			list.Grow(rapid.IntRange(0, 3).Draw(t, "room"))
			at := slices.Index(want, next)
			position, found := list.Find(next)
			require.Equal(t, at >= 0, found)
			require.Equal(t, max(at, 0), position)
			if !found {
				at, want = len(want), append(want, next)
			}
			position, added := list.Add(next)
			require.Equal(t, !found, added)
			require.Equal(t, at, position)
		}
		require.True(t, slices.Equal(want, list.Names()))
	})
}
