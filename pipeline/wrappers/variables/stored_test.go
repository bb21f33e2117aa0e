package variables_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
	"github.com/graft-gsp/graft/pipeline/internal/kit"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

var newFixture = flag.String("new-fixture", "", "write a model of the current format, with its answers, to this file of testdata")

// storedCase is a model file, and what it gave for the rows of storedTask.
type storedCase struct {
	File    string
	Answers []float64
}

// storedTask needs every part of a section: both corrections, a column in another unit, and bounds of both kinds.
func storedTask(t *testing.T) method.Task {
	t.Helper()
	task := smallTask(t)
	task.Current = kit.Map(scaleColumn(task.Current, 0, 1e4), func(_, i int, v float64) float64 {
		if i == 1 {
			return max(v, -1)
		}
		return v
	})
	return task
}

func answersOf(t *testing.T, m method.Model) []float64 {
	t.Helper()
	a, err := method.Fill(t.Context(), m, method.Query{Rows: storedTask(t).Rows().Select([]int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, nil), Std: true})
	require.NoError(t, err)
	return kit.Values(a.Mean, a.Std)
}

func writeFixture(t *testing.T, path string) {
	t.Helper()
	task := storedTask(t)
	m, _ := fill(t, variables.Units{}.Wrap(baseline.Tikhonov{Strength: 0.1}), task)
	fitted, err := model.Of(task, m).WithNodeBoundsOf(task)
	require.NoError(t, err)
	bounds := make([]model.Bounds, 10)
	bounds[7].High = new(10.0)
	fitted, err = fitted.WithBounds(bounds)
	require.NoError(t, err)
	var file, packed bytes.Buffer
	require.NoError(t, pipeline.Save(&file, fitted))
	w := gzip.NewWriter(&packed)
	require.NoError(t, json.NewEncoder(w).Encode(storedCase{file.String(), answersOf(t, fitted)}))
	require.NoError(t, w.Close())
	require.NoError(t, os.WriteFile(path, packed.Bytes(), 0o600))
}

func TestStoredModelsGiveTheAnswersThatTheyGave(t *testing.T) {
	if *newFixture != "" {
		writeFixture(t, filepath.Join("testdata", *newFixture))
	}
	paths, err := filepath.Glob(filepath.Join("testdata", "*.json.gz"))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		packed, err := os.ReadFile(path)
		require.NoError(t, err)
		text, err := gzip.NewReader(bytes.NewReader(packed))
		require.NoError(t, err)
		var c storedCase
		require.NoError(t, json.NewDecoder(text).Decode(&c))
		for _, part := range []string{"local", "donors", "units", "node_bounds", "given_bounds"} {
			assert.True(t, bytes.Contains([]byte(c.File), []byte(`"`+part+`":[`)), part)
		}
		loaded, err := pipeline.Load(bytes.NewBufferString(c.File))
		require.NoError(t, err)
		assert.InDeltaSlice(t, c.Answers, answersOf(t, loaded), 1e-6, path)
	}
}
