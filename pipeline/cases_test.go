package pipeline_test

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/pipeline"
)

// publicCase is a real network with the RMSE of the node mean and of the best usual imputer on it.
type publicCase struct {
	network, gaps      string
	nodeMean, bestPeer float64
}

var publicCases = []publicCase{
	{"germany_pm10", "outage", 9.605, 5.706},
	{"germany_pm10", "dropouts", 9.806, 6.063},
	{"ireland_wind", "outage", 6.316, 4.247},
	{"ireland_wind", "dropouts", 4.951, 2.662},
	{"la_traffic", "outage", 11.780, 8.565},
	{"la_traffic", "dropouts", 10.951, 3.553},
	{"molene", "outage", 3.077, 0.945},
	{"molene", "dropouts", 3.014, 0.560},
}

func (c publicCase) name() string { return c.network + "/" + c.gaps }

func (c publicCase) load(tb testing.TB) (pipeline.Task, *mat.Dense) {
	tb.Helper()
	folder := fixture.Public(tb, "cases", c.network)
	read := func(current string) *dataset.Case {
		data, err := dataset.ReadCase(tb.Context(), dataset.Files{
			History: filepath.Join(folder, "history.csv"), HistoryGraph: filepath.Join(folder, "history_graph.csv"),
			Current: filepath.Join(folder, current), Graph: filepath.Join(folder, "current_graph.csv"),
		}, dataset.Options{})
		require.NoError(tb, err)
		return data
	}
	data, truth := read("current_"+c.gaps+".csv"), read("truth.csv")
	require.Equal(tb, data.Graph.Nodes(), truth.Graph.Nodes())
	return pipeline.Task{Graph: data.Graph, Current: data.Current, HistoryGraph: data.HistoryGraph, History: data.History}, truth.Current
}

// eachGap visits the cells that the task hides and the truth knows.
func eachGap(task pipeline.Task, truth *mat.Dense, visit func(r, i int)) {
	rows, columns := truth.Dims()
	for r := range rows {
		for i := range columns {
			if math.IsNaN(task.Current.At(r, i)) && !math.IsNaN(truth.At(r, i)) {
				visit(r, i)
			}
		}
	}
}

func gapError(task pipeline.Task, truth, recovered *mat.Dense) float64 {
	squares, count := 0.0, 0.0
	eachGap(task, truth, func(r, i int) {
		squares, count = squares+math.Pow(recovered.At(r, i)-truth.At(r, i), 2), count+1
	})
	return math.Sqrt(squares / count)
}

// coverage is the share of gaps whose truth lies in the 90% interval.
func coverage(task pipeline.Task, truth, mean, std *mat.Dense) float64 {
	inside, count := 0.0, 0.0
	eachGap(task, truth, func(r, i int) {
		if count++; math.Abs(mean.At(r, i)-truth.At(r, i)) <= 1.645*std.At(r, i) {
			inside++
		}
	})
	return inside / count
}

func TestDRWBeatsTheNodeMeanOnRealNetworks(t *testing.T) {
	fixture.Long(t)
	for _, c := range publicCases {
		t.Run(c.name(), func(t *testing.T) {
			task, truth := c.load(t)
			assert.InEpsilon(t, c.nodeMean, gapError(task, truth, recoverWith(t, "mean", task)), 0.005)
			rmse := gapError(task, truth, recoverWith(t, "drw", task))
			t.Logf("RMSE %.3f", rmse)
			assert.Less(t, rmse, c.nodeMean)
		})
	}
}

func TestAutoBeatsTheUsualImputersOnRealNetworks(t *testing.T) {
	fixture.Long(t)
	fixture.Public(t, "cases")
	logRatios := 0.0
	for _, c := range publicCases {
		task, truth := c.load(t)
		posterior, err := fitWith(t, "auto", task).Posterior(t.Context(), task.Current)
		require.NoError(t, err, c.name())
		ratio := gapError(task, truth, posterior.Mean) / c.bestPeer
		assert.LessOrEqual(t, ratio, 1.02, c.name())
		assert.InDelta(t, 0.88, coverage(task, truth, posterior.Mean, posterior.Std), 0.08, c.name())
		t.Logf("%s: %.4f of the best usual imputer", c.name(), ratio)
		logRatios += math.Log(ratio)
	}
	assert.LessOrEqual(t, math.Exp(logRatios/float64(len(publicCases))), 0.82)
}

// BenchmarkRealNetworks gives the accuracy table: each stage of auto added in turn, and the other methods.
func BenchmarkRealNetworks(b *testing.B) {
	methods := []struct{ name, spec string }{
		{"tikhonov", "tikhonov"}, {"armae", "armae"}, {"drw", "drw"}, {"likelihood", "likelihood"},
		{"scales", "auto:blend=off,covariance=off,temporal=off,outliers=off,correction=off"},
		{"covariance", "auto:blend=off,temporal=off,outliers=off,correction=off"},
		{"temporal", "auto:blend=off,outliers=off,correction=off"}, {"outliers", "auto:blend=off,correction=off"}, {"auto", "auto"},
	}
	for _, m := range methods {
		for _, c := range publicCases {
			b.Run("method="+m.name+"/case="+c.network+"-"+c.gaps, func(b *testing.B) {
				task, truth := c.load(b)
				var model *pipeline.Fitted
				for b.Loop() {
					model = fitWith(b, m.spec, task)
					_, err := model.Recover(b.Context(), task.Current)
					require.NoError(b, err)
				}
				posterior, err := model.Posterior(b.Context(), task.Current)
				require.NoError(b, err)
				rmse := gapError(task, truth, posterior.Mean)
				b.ReportMetric(rmse, "rmse")
				b.ReportMetric(rmse/c.bestPeer, "of-best-peer")
				b.ReportMetric(100*coverage(task, truth, posterior.Mean, posterior.Std), "%covered")
			})
		}
	}
}
