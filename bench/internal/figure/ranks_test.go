package figure

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestBarsJoinTheLargestGroupsThatCannotBeToldApart(t *testing.T) {
	sorted := []Ranked{{Rank: 1}, {Rank: 2.2}, {Rank: 2.5}, {Rank: 3}, {Rank: 3.4}, {Rank: 6}}
	assert.Equal(t, [][2]int{{1, 3}, {2, 4}}, groups(sorted, 1))
	assert.Equal(t, [][2]int{{0, 5}}, groups(sorted, 9))
	assert.Empty(t, groups(sorted, 0.1))
}
