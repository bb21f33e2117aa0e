package pipeline_test

import (
	"context"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/wiener"
)

func TestAutoIsNearTheOracleAndCalibratedOnStationarySignals(t *testing.T) {
	fixture.Long(t)
	for _, gaps := range []bench.Degradation{bench.Outage, bench.Dropouts} {
		var auto, oracle, covered float64
		const trials = 4
		for seed := range uint64(trials) {
			c := draw(t, seed, func(s *bench.Synthetic) { s.Nodes, s.CurrentRows, s.Degradation = 50, 300, gaps })
			posterior, err := fitWith(t, "auto", c.Task).Posterior(t.Context(), c.Task.Current)
			require.NoError(t, err)
			ideal, err := c.Oracle.Fit(t.Context(), c.Task)
			require.NoError(t, err)
			best, err := ideal.Recover(t.Context(), c.Task.Current)
			require.NoError(t, err)
			auto, oracle = auto+meanSquare(posterior.Mean, c.Truth), oracle+meanSquare(best, c.Truth)
			covered += coverage(c.Task, c.Truth, posterior.Mean, posterior.Std) / trials
		}
		assert.Less(t, auto/oracle, 1.03, gaps)
		assert.InDelta(t, 0.9, covered, 0.02, gaps)
	}
}

func TestEachStageHelpsWhereItsStructureExists(t *testing.T) {
	fixture.Long(t)
	task, truth := weather(t, 1, 400, 300)
	stationary := gapError(task, truth, recoverWith(t, "likelihood", task))
	scaled := gapError(task, truth, recoverWith(t, "auto:blend=off,covariance=off,temporal=off,correction=off", task))
	model := fitWith(t, "auto", task)
	recovered, err := model.Recover(t.Context(), task.Current)
	require.NoError(t, err)
	full := gapError(task, truth, recovered)
	assert.Less(t, scaled, 0.97*stationary)
	assert.Less(t, full, 0.6*scaled)
	assert.InEpsilon(t, full, model.Report().ExpectedError, 0.15)
	assert.Contains(t, choice(model, "temporal"), "order")
}

func TestCovarianceLearnsALinkThatTheGraphLacks(t *testing.T) {
	c := draw(t, 2, unchanged, func(s *bench.Synthetic) { s.Missing, s.NoiseVariance, s.HistoryRows = 0, 0, 400 })
	twinned := func(m mat.Matrix) *mat.Dense {
		return mapped(m, func(r, i int, v float64) float64 { return 0.1*v + m.At(r, i%15) })
	}
	truth := twinned(c.Truth)
	task := pipeline.Task{Graph: c.Task.Graph, History: twinned(c.Task.History), Current: blanked(truth, func(_, i int) bool { return i < 6 })}
	without := gapError(task, truth, recoverWith(t, "auto:blend=off,covariance=off", task))
	assert.Less(t, gapError(task, truth, recoverWith(t, "auto:blend=off", task)), 0.4*without)
}

func TestCorrectionLearnsThatSignalsJumpBetweenLevels(t *testing.T) {
	fixture.Long(t)
	task, truth := weather(t, 3, 0, 500)
	rng := rand.New(rand.NewPCG(3, 3))
	rows, nodes := truth.Dims()
	for i := range nodes {
		level := 0.0
		for r := range rows {
			if rng.Float64() < 0.04 {
				level = 1 - level
			}
			truth.Set(r, i, level+0.02*rng.NormFloat64())
			if rng.Float64() < 0.03 {
				truth.Set(r, i, level+rng.NormFloat64())
			}
		}
	}
	task.Current = mapped(task.Current, func(r, i int, v float64) float64 { return 0*v + truth.At(r, i) })
	without := gapError(task, truth, recoverWith(t, "auto:correction=off", task))
	assert.Less(t, gapError(task, truth, recoverWith(t, "auto", task)), 0.98*without)
}

func TestTheMatrixFreePathUsesTime(t *testing.T) {
	fixture.Long(t)
	task, truth := weather(t, 4, 100, 300)
	task.Path = pipeline.MatrixFree
	without := gapError(task, truth, recoverWith(t, "auto:correction=off", task))
	assert.Less(t, gapError(task, truth, recoverWith(t, "auto", task)), 0.8*without)
}

func TestUnorderedRowsAreRecoveredEachOnItsOwn(t *testing.T) {
	task, _ := weather(t, 5, 100, 200)
	ordered := fitWith(t, "auto", task)
	task.Unordered = true
	for _, model := range []*pipeline.Fitted{fitWith(t, "auto", task), ordered.Unordered()} {
		all, err := model.Recover(t.Context(), task.Current)
		require.NoError(t, err)
		one, err := model.Recover(t.Context(), task.Current.(*mat.Dense).Slice(50, 51, 0, 16))
		require.NoError(t, err)
		assert.InDeltaSlice(t, all.RawRowView(50), one.RawRowView(0), 1e-6)
	}
}

func TestAutoNeedsNoHistory(t *testing.T) {
	task, truth := weather(t, 6, 0, 200)
	assert.Less(t, gapError(task, truth, recoverWith(t, "auto", task)), 0.7*gapError(task, truth, recoverWith(t, "tikhonov", task)))
}

func TestEstimatesRespectAFloorThatValuesPileUpAt(t *testing.T) {
	task, _ := weather(t, 7, 100, 100)
	rain := func(_, _ int, v float64) float64 { return max(v-20, 0) }
	task.History, task.Current = mapped(task.History, rain), mapped(task.Current, rain)
	assert.Negative(t, mat.Min(recoverWith(t, "likelihood", task)))
	assert.Zero(t, mat.Min(recoverWith(t, "auto", task)))
}

func TestBuiltInRefinersAlsoWorkUntuned(t *testing.T) {
	task, truth := weather(t, 8, 200, 200)
	last := gapError(task, truth, recoverWith(t, "likelihood", task))
	stages := []pipeline.Refiner{pipeline.Likelihood{}}
	for _, stage := range []pipeline.Refiner{pipeline.Scales{}, pipeline.Covariance{}, pipeline.Temporal{}, pipeline.Outliers{}, pipeline.Correction{}} {
		stages = append(stages, struct{ pipeline.Refiner }{stage}) // the wrapper hides Tune
		model, err := fitBuilt(t, pipeline.New().Refiners(stages...), task)
		require.NoError(t, err)
		recovered, err := model.Recover(t.Context(), task.Current)
		require.NoError(t, err)
		rmse := gapError(task, truth, recovered)
		assert.Less(t, rmse, 1.05*last, "%T", stage)
		last = rmse
	}
}

// guess answers every gap with a constant, and notes how many values it was shown.
type guess struct {
	value float64
	shown chan int
}

func (g guess) Refine(_ context.Context, e pipeline.Evidence, d pipeline.Draft) (pipeline.Draft, error) {
	g.shown <- int(mat.Sum(mapped(e.Current, func(_, _ int, v float64) float64 {
		if math.IsNaN(v) {
			return 0
		}
		return 1
	})))
	prior := wiener.Fixed{Mean: make([]float64, len(d.Mean)), Std: make([]float64, len(d.Mean))}
	for i := range prior.Mean {
		prior.Mean[i] = g.value
	}
	d.Prior = prior
	return d, nil
}

func (g guess) Tune(ctx context.Context, v *pipeline.Validation) error {
	_, err := v.Try(ctx, g)
	return err
}

func TestAStageThatDoesNotHelpIsLeftOutAndNeverSeesItsTest(t *testing.T) {
	task, truth := weather(t, 9, 100, 100)
	bad := guess{1000, make(chan int, 100)}
	model, err := fitBuilt(t, pipeline.New().Refiners(pipeline.Likelihood{}, bad), task)
	require.NoError(t, err)
	assert.True(t, strings.HasPrefix(choice(model, "guess"), "off"))
	recovered, err := model.Recover(t.Context(), task.Current)
	require.NoError(t, err)
	assert.Equal(t, recoverWith(t, "likelihood", task), recovered)

	observed := 100 * 16
	eachGap(task, truth, func(int, int) { observed-- })
	require.NotEmpty(t, bad.shown)
	for close(bad.shown); len(bad.shown) > 0; {
		assert.Less(t, <-bad.shown, observed)
	}
}

func TestASpikeAtOneNodeDoesNotSpread(t *testing.T) {
	task, truth := weather(t, 10, 400, 300)
	task.Unordered = true
	task.Current = mapped(truth, func(r, i int, v float64) float64 {
		switch {
		case i < 4:
			return math.NaN()
		case r%100 == 7*i:
			return v + 15*(v-truth.At(0, i))
		}
		return v
	})
	without := gapError(task, truth, recoverWith(t, "auto:outliers=off,covariance=off,correction=off", task))
	assert.Less(t, gapError(task, truth, recoverWith(t, "auto:covariance=off,correction=off", task)), 0.97*without)
}

func TestOneOutlierInEachPeriodDoesLittleHarm(t *testing.T) {
	task, truth := weather(t, 11, 200, 150)
	task.Current = blanked(truth, func(_, i int) bool { return i < 4 })
	clean := gapError(task, truth, recoverWith(t, "auto", task))
	task.History.(*mat.Dense).Set(50, 2, 9999)
	task.Current.(*mat.Dense).Set(70, 9, -9999)
	assert.Less(t, gapError(task, truth, recoverWith(t, "auto", task)), 1.5*clean)
}
