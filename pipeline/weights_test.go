package pipeline_test

import (
	"context"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
	"github.com/graft-gsp/graft/pipeline/refine"
	"github.com/graft-gsp/graft/ratio"
	"github.com/graft-gsp/graft/solver"
)

// regimes has a history in which four patterns of means take turns, and a present of 12 rows in the first.
func regimes(t *testing.T, seed uint64) (pipeline.Task, *mat.Dense) {
	t.Helper()
	const nodes, past, now = 20, 200, 12
	g, _ := stations(t, seed, nodes, 1)
	rng := rand.New(rand.NewPCG(seed, 4))
	patterns := mapped(mat.NewDense(4, nodes, nil), func(int, int, float64) float64 { return 3 * rng.NormFloat64() })
	history := mapped(mat.NewDense(past, nodes, nil), func(r, i int, _ float64) float64 { return patterns.At(r/10%4, i) + rng.NormFloat64() })
	truth := mapped(mat.NewDense(now, nodes, nil), func(_, i int, _ float64) float64 { return patterns.At(0, i) + rng.NormFloat64() })
	return pipeline.Task{Graph: g, History: history, Current: blanked(truth, func(_, i int) bool { return i < 6 })}, truth
}

func TestWeightsFindThePresentsRegime(t *testing.T) {
	for seed := range uint64(3) {
		task, truth := regimes(t, seed)
		plain := errorOf(t, "unweighted", task, truth)
		for _, spec := range []string{"drw", "drw:ratio=kliep", "drw:ratio=gaussian"} {
			assert.Less(t, errorOf(t, spec, task, truth), min(0.8*plain, 1.4), "%s, seed %d; the noise alone gives 1", spec, seed)
		}
		assert.Greater(t, errorOf(t, "drw:weights=spectrum", task, truth), 0.8*plain, "seed %d", seed)
	}
}

func TestTheAccountSpeaksOfWeightsOnlyWhereTheyHadAnEffect(t *testing.T) {
	task, _ := regimes(t, 1)
	assert.Contains(t, choice(fitWith(t, "drw", task), "weights"), "history weighted")
	assert.Empty(t, choice(fitWith(t, "unweighted", task), "weights"))
	replaced := fitWith(t, "auto:blend=off,weighted=off,temporal=off", task)
	require.Contains(t, choice(replaced, "covariance"), "learnt")
	assert.Empty(t, choice(replaced, "weights"))
}

func TestWeightedLearnsTheMeansOfTheWeightedRows(t *testing.T) {
	task, truth := regimes(t, 2)
	p, err := pipeline.New().Refiners(pipeline.Likelihood{}, refine.Weighted{}).Build()
	require.NoError(t, err)
	m, err := p.Fit(t.Context(), task)
	require.NoError(t, err)
	assert.Contains(t, choice(m, "weighted"), "most like the present")
	assert.Contains(t, choice(m, "weights"), "history weighted")
	assert.Less(t, gapError(task, truth, answerOf(t, m, task.Rows()).Mean), 1.4)
}

// witness notes the share of the weight that it sees on the first regime, as a refiner and as a member.
type witness struct{ refiner, member *atomic.Uint64 }

func shareOfFirstRegime(weights mat.Matrix) uint64 {
	share := 0.0
	for r := range 200 {
		if r/10%4 == 0 {
			share += weights.At(r, 0) / 200
		}
	}
	return math.Float64bits(share)
}

func (w witness) Refine(_ context.Context, e pipeline.Evidence, d pipeline.Draft) (pipeline.Draft, error) {
	w.refiner.Store(shareOfFirstRegime(e.Weights))
	return d, nil
}

func (w witness) Fit(ctx context.Context, task pipeline.Task) (pipeline.Model, error) {
	w.member.Store(shareOfFirstRegime(task.HistoryWeights))
	return baseline.Mean{}.Fit(ctx, task)
}

func TestRefinersAndMembersSeeTheWeights(t *testing.T) {
	task, truth := regimes(t, 3)
	w := witness{new(atomic.Uint64), new(atomic.Uint64)}
	p, err := pipeline.New().Refiners(w).Also("witness", w).Build()
	require.NoError(t, err)
	_, err = p.Fit(t.Context(), task)
	require.NoError(t, err)
	assert.Greater(t, math.Float64frombits(w.refiner.Load()), 0.7)
	assert.Greater(t, math.Float64frombits(w.member.Load()), 0.7)

	task.HistoryWeights = mapped(mat.NewDense(200, 1, nil), func(r, _ int, _ float64) float64 { return float64(4 * max(0, 1-r/10%4)) })
	assert.Less(t, errorOf(t, "tikhonov", task, truth), 1.4)
	task.HistoryWeights = mat.NewDense(3, 1, nil)
	assert.ErrorIs(t, task.Validate(), pipeline.ErrInvalidTask)
}

// located is a ratio estimator that keeps the network that it is told of. Its ratio does not describe itself.
type located struct{ network *ratio.Network }

func (l located) WithNetwork(n ratio.Network) ratio.RatioEstimator { *l.network = n; return l }

func (located) Fit(ctx context.Context, s ratio.Samples) (ratio.Ratio, error) {
	r, err := ratio.Gaussian{}.Fit(ctx, s)
	return struct{ ratio.Ratio }{r}, err
}

func TestAThirdPartysStagesAreToldTheNetworkAndReportedByName(t *testing.T) {
	task, _ := regimes(t, 4)
	task.Current = blanked(task.Current, func(r, i int) bool { return r == 3 && i == 7 })
	var network ratio.Network
	r := pipeline.NewRegistry()
	require.NoError(t, r.AddRatio("fourier", "", func(*pipeline.Settings) ratio.RatioEstimator { return located{&network} }))
	require.NoError(t, r.AddSolver("ours", "", func(*pipeline.Settings) solver.QPSolver { return solver.ActiveSet{} }))
	require.NoError(t, r.AddRefiner("watch", "", func(*pipeline.Settings) pipeline.Refiner { return refine.Likelihood{} }))
	for _, path := range []string{"dense", "matrix-free"} {
		m, err := r.Method("drw:ratio=fourier,solver=ours,refiner=watch,path=" + path)
		require.NoError(t, err)
		fitted, err := m.Fit(t.Context(), task)
		require.NoError(t, err)
		stored := reloaded(t, fitted.(*pipeline.Fitted))
		assert.Equal(t, "fourier", choice(stored, "ratio"))
		assert.Equal(t, "ours", choice(stored, "solver"))
		assert.Contains(t, choice(stored, "watch"), "spectrum")
		assert.Equal(t, task.Graph.Nodes(), network.Graph.Nodes())
		assert.Equal(t, task.Graph.Nodes()[6:], network.Nodes)
		assert.InDelta(t, 12*14-1, mat.Sum(network.CurrentMask), 0)
		assert.Zero(t, network.CurrentMask.At(3, 1))
	}
}
