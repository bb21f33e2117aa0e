package variables_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/pipeline/baseline"
	"github.com/graft-gsp/graft/pipeline/internal/kit"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/method/methodtest"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

func scaleColumn(m mat.Matrix, column int, factor float64) *mat.Dense {
	return kit.Map(m, func(_, i int, v float64) float64 {
		if i == column {
			return v * factor
		}
		return v
	})
}

// Tikhonov's smoother takes neighbours to be equal, so unaided it is ruined by any change of unit.
func TestRescalingAColumnRescalesItsFillAndNoOther(t *testing.T) {
	const nodes = 7
	rng := rand.New(rand.NewPCG(1, 1))
	for seed := range uint64(20) {
		truth, column := weather(seed, 100, nodes, 1, 0), rng.IntN(nodes)
		shown, past := dropouts(seed, truth, 0.2), weather(seed+100, 50, nodes, 1, 0)
		in := func(factor float64) method.Answer {
			task := method.Task{Graph: ring(t, nodes), Current: scaleColumn(shown, column, factor), History: scaleColumn(past, column, factor)}
			_, a := fill(t, variables.Units{}.Wrap(cheap), task)
			return method.Answer{Mean: scaleColumn(a.Mean, column, 1/factor), Std: scaleColumn(a.Std, column, 1/factor)}
		}
		sign := float64(1 - 2*rng.IntN(2))
		same, far, farther := in(1), in(math.Pow(10, sign*(2+rng.Float64()))), in(math.Pow(10, sign*(4+8*rng.Float64())))
		assert.True(t, mat.EqualApprox(far.Mean, farther.Mean, 1e-6) && mat.EqualApprox(far.Std, farther.Std, 1e-6), seed)
		want, _ := score(same, shown, truth, nodes)
		got, _ := score(far, shown, truth, nodes)
		assert.InEpsilon(t, want, got, 0.03, seed)
	}
}

func TestColumnsOfOneUnitAreLeftAlone(t *testing.T) {
	// One node is ten times as lively, one is nearly still at the common level, and one has a logger's mark.
	values := kit.Map(scaleColumn(scaleColumn(weather(1, 100, 7, 1, 0), 0, 10), 1, 1e-3), func(_, _ int, v float64) float64 { return v + 20 })
	values.Set(5, 2, -99999)
	ladder := kit.Map(weather(1, 100, 7, 1, 0), func(_, i int, v float64) float64 { return v * math.Pow(6, float64(i)) })
	// Counts, of which one node has next to none.
	rare := kit.Map(weather(1, 100, 7, 1, 0), func(r, i int, v float64) float64 {
		if i > 0 {
			return math.Round(math.Abs(v) * 3)
		}
		return float64(1 - min(1, r%33))
	})
	for _, values := range []*mat.Dense{values, ladder, rare} {
		task := method.Task{Graph: ring(t, 7), Current: dropouts(1, values, 0.1)}
		_, want := fill(t, cheap, task)
		_, got := fill(t, variables.Units{}.Wrap(cheap), task)
		assert.Equal(t, want, got)
	}
}

func TestUnitsKeepsTheContract(t *testing.T) {
	task, _ := kit.Ordinary(1)
	task.Current, task.History = scaleColumn(task.Current, 1, 1e6), scaleColumn(task.History, 1, 1e6)
	fitted, _ := fill(t, variables.Units{}.Wrap(cheap), task)
	choices := fitted.Report().Choices
	require.Equal(t, "units", choices[len(choices)-1].Stage)
	require.NoError(t, methodtest.CheckWrapper(t.Context(), variables.Units{}, baseline.NewRegistry(), task))
}
