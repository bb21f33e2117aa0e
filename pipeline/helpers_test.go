package pipeline_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
)

func method(tb testing.TB, spec string) pipeline.Method {
	tb.Helper()
	m, err := baseline.NewRegistry().Method(spec)
	require.NoError(tb, err)
	return m
}

func fitWith(tb testing.TB, spec string, task pipeline.Task) *pipeline.Fitted {
	tb.Helper()
	model, err := method(tb, spec).Fit(tb.Context(), task)
	require.NoError(tb, err, spec)
	return model.(*pipeline.Fitted)
}

func recoverWith(tb testing.TB, spec string, task pipeline.Task) *mat.Dense {
	tb.Helper()
	recovered, err := fitWith(tb, spec, task).Recover(tb.Context(), task.Current)
	require.NoError(tb, err, spec)
	return recovered
}
