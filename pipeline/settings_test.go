package pipeline_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/ratio"
	"github.com/graft-gsp/graft/solver"
)

// holdingRatio is an estimator that holds another, and whose ratio reports numbers.
type holdingRatio struct{ inner ratio.RatioEstimator }

type measuredRatio struct{ ratio.Ratio }

func (h holdingRatio) Fit(ctx context.Context, samples ratio.Samples) (ratio.Ratio, error) {
	fitted, err := h.inner.Fit(ctx, samples)
	return measuredRatio{fitted}, err
}

func (measuredRatio) Measures() []method.Measure {
	return []method.Measure{{Name: "depth", Value: 2}, {Name: "undefined", Value: math.NaN()}}
}

// tallyingSolver notes the iterations that it reports.
type tallyingSolver struct{ iterations *int }

func (s tallyingSolver) Solve(ctx context.Context, p solver.Problem) (solver.Result, error) {
	result, err := solver.InteriorPoint{}.Solve(ctx, p)
	*s.iterations += result.Iterations
	return result, err
}

func TestASpecNamesAStageInsideAStage(t *testing.T) {
	registry := pipeline.NewRegistry()
	var inner ratio.RatioEstimator
	require.NoError(t, registry.AddRatio("holder", "", func(s *pipeline.Settings) ratio.RatioEstimator {
		inner = s.Ratio("inner", "ulsif", "")
		return holdingRatio{inner}
	}))
	_, err := registry.Method("drw:ratio=holder,ratio.inner=kliep,ratio.inner.centres=7")
	require.NoError(t, err)
	assert.Equal(t, ratio.KLIEP{Centres: 7, Folds: 5}, inner)
	_, err = registry.Method("drw:ratio=holder,ratio.inner=klip")
	require.ErrorContains(t, err, "known: ulsif")

	require.NoError(t, registry.AddRatio("endless", "", func(s *pipeline.Settings) ratio.RatioEstimator { return holdingRatio{s.Ratio("inner", "endless", "")} }))
	_, err = registry.Method("drw:ratio=endless")
	require.ErrorIs(t, err, pipeline.ErrInvalidSetting)
}

func TestStagesReportNumbers(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	network, err := graphgen.Sensor{}.Generate(t.Context(), 12, rng)
	require.NoError(t, err)
	process, err := graphgen.Stationary{PSD: graphgen.Heat{}}.On(t.Context(), network.Graph)
	require.NoError(t, err)
	signals, err := process.Draw(t.Context(), 40, rng)
	require.NoError(t, err)

	iterations := 0
	p, err := pipeline.New().Ratio(holdingRatio{ratio.Gaussian{}}).Solver(tallyingSolver{&iterations}).Build()
	require.NoError(t, err)
	model, err := p.Fit(t.Context(), pipeline.Task{Graph: network.Graph, History: signals.Slice(0, 30, 0, 12), Current: signals.Slice(30, 40, 0, 12)})
	require.NoError(t, err)
	require.Positive(t, iterations)
	assert.Equal(t, []method.Measure{{Name: "depth", Value: 2}, {Name: "solver_iterations", Value: float64(iterations)}}, model.Report().Measures)
}
