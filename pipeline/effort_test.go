package pipeline_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/pipeline"
)

func TestQuickEffortBeatsALineStatesItsErrorAndIsStored(t *testing.T) {
	task, truth := weather(t, 1, 200, 100)
	fitted := fitWith(t, "auto:effort=quick", task)
	recovered, err := fitted.Recover(t.Context(), task.Current)
	require.NoError(t, err)
	assert.Less(t, gapError(task, truth, recovered), gapError(task, truth, recoverWith(t, "linear", task)))
	assert.Positive(t, fitted.Report().ExpectedError)

	loaded, err := pipeline.Load(bytes.NewReader(saved(t, fitted)))
	require.NoError(t, err)
	again, err := loaded.Recover(t.Context(), task.Current)
	require.NoError(t, err)
	assert.True(t, mat.Equal(recovered, again))
}
