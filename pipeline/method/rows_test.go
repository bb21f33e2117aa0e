package method_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline/internal/kit"
)

func TestSelectingKeepsTimesAndMatchesNodesByID(t *testing.T) {
	task, _ := kit.Ordinary(1)
	kit.ReverseHistory(&task)
	rows := task.SelectRows([]int{1, 4}, nil)
	require.NoError(t, rows.Validate())
	assert.Equal(t, task.Time.At(4), rows.Time.At(1))
	assert.Equal(t, kit.Values(task.History), kit.Values(rows.History))

	part, err := gsp.NewGraph([]string{task.Graph.Node(3), task.Graph.Node(0)}, nil)
	require.NoError(t, err)
	nodes := task.SelectNodes(part, part)
	require.NoError(t, nodes.Validate())
	assert.True(t, floats.Same(mat.Col(nil, 3, task.Current), mat.Col(nil, 0, nodes.Current)))
	assert.Equal(t, mat.Col(nil, kit.Nodes-1, task.History), mat.Col(nil, 1, nodes.History))
	assert.Nil(t, task.SelectNodes(part, nil).History)
}
