package bench_test

import (
	"context"
	"encoding/csv"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
)

func tinyScenario(name string) bench.Synthetic {
	s := bench.NewSynthetic(name)
	s.Nodes, s.HistoryRows, s.CurrentRows, s.Change = 12, 40, 20, graphgen.NodeChange{Size: 2}
	return s
}

func builtIn(t testing.TB, specs ...string) []bench.NamedMethod {
	t.Helper()
	methods, err := bench.Methods(baseline.NewRegistry(), specs...)
	require.NoError(t, err)
	return methods
}

func tinyStudy(t testing.TB, specs ...string) bench.Study {
	t.Helper()
	return bench.Study{Scenarios: []bench.Scenario{tinyScenario("a"), tinyScenario("b")}, Methods: builtIn(t, specs...), Trials: 5, Seed: 3}
}

// runIn runs a study to its end in a new folder, without the files of its figures, which take longer than a tiny study.
func runIn(t testing.TB, study bench.Study, options bench.Options) (string, *bench.Results) {
	t.Helper()
	options.NoFigures = true
	return runWith(t, study, options)
}

func runWith(t testing.TB, study bench.Study, options bench.Options) (string, *bench.Results) {
	t.Helper()
	dir := t.TempDir()
	results, err := study.Run(t.Context(), dir, options)
	require.NoError(t, err)
	return dir, results
}

// answering is a method that recovers by calling a function of the task.
type answering func(pipeline.Task) (*mat.Dense, error)

func (a answering) Fit(_ context.Context, task pipeline.Task) (pipeline.Model, error) {
	values, err := a(task)
	return answer{values}, err
}

type answer struct{ values *mat.Dense }

func (a answer) Recover(context.Context, mat.Matrix) (*mat.Dense, error) { return a.values, nil }

func (answer) Report() pipeline.Report { return pipeline.Report{} }

func zerosFor(task pipeline.Task) *mat.Dense {
	rows, _ := task.Current.Dims()
	return mat.NewDense(rows, task.Graph.Len(), nil)
}

func fileText(t testing.TB, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(text)
}

func writeText(t testing.TB, text string, path ...string) string {
	t.Helper()
	require.NoError(t, os.WriteFile(filepath.Join(path...), []byte(text), 0o600))
	return filepath.Join(path...)
}

func csvRecords(t testing.TB, dir, name string) [][]string {
	t.Helper()
	file, err := os.Open(filepath.Join(dir, name))
	require.NoError(t, err)
	records, err := csv.NewReader(file).ReadAll()
	require.NoError(t, err)
	require.NoError(t, file.Close())
	return records
}

// scores returns the scenario, trial, method and mse of every row.
func scores(t testing.TB, dir string) [][]string {
	t.Helper()
	records := csvRecords(t, dir, "trials.csv")[1:]
	for i := range records {
		records[i] = records[i][:4]
	}
	return records
}
