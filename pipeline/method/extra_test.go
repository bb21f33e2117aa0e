package method_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline/method"
)

func change(row int, from, to string, weight float64) method.Change {
	return method.Change{Row: row, Edge: gsp.Edge{Source: from, Target: to, Weight: weight}}
}

func loggedTask(t *testing.T) method.Task {
	g, err := gsp.NewGraph([]string{"a", "b", "c"}, []gsp.Edge{{Source: "a", Target: "b", Weight: 1}})
	require.NoError(t, err)
	return method.Task{
		Graph: g, Current: mat.NewDense(6, 3, nil), History: mat.NewDense(4, 3, nil),
		Extra:        &method.Extra{Changes: []method.Change{change(1, "a", "b", 0), change(3, "b", "c", 2), change(5, "a", "b", 1)}},
		HistoryExtra: &method.Extra{Changes: []method.Change{change(2, "a", "c", 1)}},
	}
}

func TestTheLogFollowsTheRowsAndNodesThatAreKept(t *testing.T) {
	task := loggedTask(t)
	cut := task.SelectRows([]int{2, 4}, []int{0, 1})
	assert.Equal(t, []method.Change{change(0, "a", "b", 0), change(1, "b", "c", 2)}, cut.Rows().Extra.Log())
	assert.Nil(t, cut.HistoryExtra)
	require.NoError(t, cut.Validate())

	part, err := gsp.NewGraph([]string{"c", "a"}, nil)
	require.NoError(t, err)
	cut = task.SelectNodes(part, part)
	assert.Nil(t, cut.Extra)
	assert.Equal(t, task.HistoryExtra, cut.HistoryExtra)
	assert.Nil(t, task.SelectNodes(task.Graph, nil).HistoryExtra)

	task.Clone().Extra.Changes[0].Weight = 7
	assert.Equal(t, loggedTask(t).Extra, task.Extra)
}

func TestABadLogIsRefused(t *testing.T) {
	for want, c := range map[string]method.Change{
		"not in the graph": change(5, "a", "z", 1), "itself": change(5, "a", "a", 1), "weight NaN": change(5, "a", "b", math.NaN()),
		"row 7 of 6": change(6, "a", "b", 1), "earlier row": change(0, "a", "b", 1),
	} {
		task := loggedTask(t)
		task.Extra.Changes = append(task.Extra.Changes, c)
		require.ErrorIs(t, task.Validate(), method.ErrInvalidTask)
		assert.ErrorContains(t, task.Validate(), want)
	}
}
