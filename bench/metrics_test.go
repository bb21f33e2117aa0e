package bench_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/method"
)

func TestTheTrueRatioIsThatOfTheReadingsDensities(t *testing.T) {
	s := tinyScenario("s")
	c, err := s.Draw(t.Context(), 5)
	require.NoError(t, err)
	var seen []string
	for j, id := range c.Task.Graph.Nodes() {
		if _, shared := c.Task.HistoryGraph.Index(id); shared && !math.IsNaN(c.Task.Current.At(0, j)) {
			seen = append(seen, id)
		}
	}
	density := func(g *gsp.Graph, psd graphgen.PSD) *distmv.Normal {
		spectrum, err := g.Spectrum(t.Context())
		require.NoError(t, err)
		frequencies, covariance := spectrum.Frequencies(), mat.NewSymDense(len(seen), nil)
		for a := range seen {
			covariance.SetSym(a, a, s.NoiseVariance)
		}
		for k, frequency := range frequencies {
			mode := mat.NewVecDense(len(seen), nil)
			for a, id := range seen {
				i, _ := g.Index(id)
				mode.SetVec(a, spectrum.Modes().At(k, i))
			}
			covariance.SymRankOne(covariance, psd.Power(frequency, floats.Max(frequencies)), mode)
		}
		normal, ok := distmv.NewNormal(make([]float64, len(seen)), covariance, nil)
		require.True(t, ok)
		return normal
	}
	now, then := density(c.Task.Graph, s.CurrentPSD), density(c.Task.HistoryGraph, s.HistoryPSD)
	got, err := c.LogRatio(t.Context())
	require.NoError(t, err)
	want, x := make([]float64, s.HistoryRows), make([]float64, len(seen))
	for r := range want {
		for a, id := range seen {
			i, _ := c.Task.HistoryGraph.Index(id)
			x[a] = c.Task.History.At(r, i)
		}
		want[r] = now.LogProb(x) - then.LogProb(x)
	}
	floats.AddConst(got[0]-want[0], want)
	assert.InDeltaSlice(t, want, got, 1e-9)
}

// telling is a method that answers zero and reports what it is given.
type telling struct{ report pipeline.Report }

type toldModel struct {
	pipeline.Model
	telling
}

func (m telling) Fit(ctx context.Context, task pipeline.Task) (pipeline.Model, error) {
	model, err := bench.Zero{}.Fit(ctx, task)
	return toldModel{model, m}, err
}

func (m toldModel) Report() pipeline.Report { return m.report }

func TestStagesAreScoredInEachTrial(t *testing.T) {
	study := tinyStudy(t, "drw:ratio=oracle", "unweighted")
	study.Scenarios, study.Trials, study.Metric = study.Scenarios[:1], 2, bench.SpectrumError
	study.Methods = append(study.Methods, bench.NamedMethod{Name: "own", Method: telling{pipeline.Report{
		Frequencies: []float64{1, 2}, Power: []float64{2, 1}, Measures: []method.Measure{{Name: "depth", Value: -3}, {Name: "mse", Value: 7}},
	}}})
	dir, results := runIn(t, study, bench.Options{})
	oracle, uniform, own := results.Summaries[0].Measures, results.Summaries[1].Measures, results.Summaries[2]
	assert.Equal(t, "0", column(t, dir, "trials.csv", "weight_error")[0])
	assert.Greater(t, uniform["weight_error"], 0.3)
	assert.InDelta(t, 40, uniform["effective_sample_size"], 1e-9)
	assert.Less(t, oracle["effective_sample_size"], 39.0)
	assert.Positive(t, oracle["solver_iterations"])
	assert.Equal(t, map[string]float64{"depth": -3, "stage_mse": 7, "spectrum_error": 1}, own.Measures, "twice the true power of 1/λ")
	assert.InDelta(t, 1, own.Score, 0)
	assert.Equal(t, []string{"", "", "-3"}, column(t, dir, "summary.csv", "depth"))

	measured, err := readStudy(t, realData(t), `{trials: 1, methods: "drw:ratio=oracle", scenarios: {data: {signals: signals.csv}, gaps: change}}`)
	require.NoError(t, err)
	_, results = runIn(t, measured, bench.Options{})
	assert.Contains(t, results.Summaries[0].FirstFailure, "whose true ratio is known")
}

// firstNode hides one node.
type firstNode struct{}

func (firstNode) Hide(task pipeline.Task, _ *rand.Rand) (crossval.Case, error) {
	return crossval.NewCase(task, func(c crossval.Cell) bool { return c.Column == 0 }), nil
}

func TestAThirdPartyRegistersItsParts(t *testing.T) {
	var parts bench.Registry
	require.NoError(t, errors.Join(
		parts.AddGraph("sensor", func(s *pipeline.Settings) (graphgen.Family, error) {
			return graphgen.Ring{Reach: s.Int("reach", 1, "")}, nil
		}),
		parts.AddChange("same", func(*pipeline.Settings) (graphgen.Change, error) { return graphgen.EdgeChange{}, nil }),
		parts.AddGaps("first", func(*pipeline.Settings) (crossval.Pattern, error) { return firstNode{}, nil }),
		parts.AddPSD("flat", func(s *pipeline.Settings) (graphgen.PSD, error) {
			level := s.Float("level", 1, "")
			return graphgen.PSDFunc(func(_, _ float64) float64 { return level }), nil
		}),
		parts.AddMetric("probe", func(s *pipeline.Settings) (bench.Scorer, error) {
			what := s.String("of", "edges", "")
			return bench.ScoreFunc(func(_ context.Context, c *bench.Case, o crossval.Outcome) (float64, error) {
				return map[string]float64{"edges": float64(c.Task.Graph.EdgeCount()), "hidden": float64(o.Hidden), "power": c.Power(1)}[what], nil
			}), nil
		}),
	))
	const text = `
trials: 1
methods: zero
metric: probe
metrics: ["probe:of=hidden", "probe:of=power", bias]
scenarios:
  - {nodes: 9, history_rows: 0, current_rows: 7, graph: {kind: sensor, reach: 2}, change: same, gaps: first,
     current_psd: {kind: flat, level: 4}}`
	read := func(text string) (bench.Study, error) {
		return bench.StudyReader{Registry: baseline.NewRegistry(), Parts: &parts}.Read(t.Context(), writeText(t, text, t.TempDir(), "study.yaml"))
	}
	study, err := read(text)
	require.NoError(t, err)
	dir, results := runIn(t, study, bench.Options{})
	c, err := study.Scenarios[0].Draw(t.Context(), study.TrialSeed("scenario-1", 0))
	require.NoError(t, err)
	assert.InDeltaMapValues(t, map[string]float64{"probe": 18, "probe:of=hidden": 7, "probe:of=power": 4, "bias": -mat.Sum(c.Truth.ColView(0)) / 7},
		results.Summaries[0].Measures, 1e-12)
	assert.InDelta(t, 18, results.Summaries[0].Score, 0)
	_, err = bench.Open(t.Context(), dir)
	require.NoError(t, err, "without the registry")

	other, err := read(strings.Replace(text, "level: 4", "level: 5", 1))
	require.NoError(t, err)
	require.ErrorContains(t, other.Reserve(dir), "flat:level=5", "a setting in a closure")
	_, err = read(strings.Replace(text, "level: 4", "levle: 4", 1))
	require.ErrorContains(t, err, `line 8: current_psd flat: unknown name: there is no setting "levle"`)

	study.Rerun, study.Metrics[0].Scorer = []string{"all"}, bench.ScoreFunc(func(context.Context, *bench.Case, crossval.Outcome) (float64, error) { panic("boom") })
	results, err = study.Run(t.Context(), dir, bench.Options{NoFigures: true})
	require.NoError(t, err)
	assert.Contains(t, results.Summaries[0].FirstFailure, `metric "probe:of=hidden": panic: boom`)

	for _, name := range []string{"probe", "seconds", "a b"} {
		assert.ErrorIs(t, parts.AddMetric(name, func(*pipeline.Settings) (bench.Scorer, error) { return nil, nil }), pipeline.ErrRegistration)
	}
}
