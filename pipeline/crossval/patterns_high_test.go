package crossval_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/method"
)

func TestGapsThatDependOnTheValues(t *testing.T) {
	const rows = 4000
	rng := rand.New(rand.NewPCG(1, 2))
	pair, err := gsp.NewGraph(nil, []gsp.Edge{{Source: "a", Target: "b", Weight: 1}})
	require.NoError(t, err)
	values := mat.NewDense(rows, 2, nil)
	values.Apply(func(_, j int, _ float64) float64 { return 100*float64(j) + rng.NormFloat64() }, values)
	task := method.Task{Graph: pair, Current: values}

	// The mean of a standard normal value above its 70% point is φ(0.524)/0.3.
	const tail = 1.159
	for pattern, want := range map[crossval.Pattern][2]float64{
		crossval.High{Dependence: 1}: {tail, 0}, crossval.High{}: {0.8 * tail, 0}, crossval.HighNeighbours{Dependence: 0.5}: {0, 0.5 * tail},
	} {
		c, err := pattern.Hide(task, rng)
		require.NoError(t, err)
		var own, neighbour float64
		for _, cell := range c.HeldOut {
			own += (values.At(cell.Row, cell.Column) - 100*float64(cell.Column)) / float64(len(c.HeldOut))
			neighbour += (values.At(cell.Row, 1-cell.Column) - 100*float64(1-cell.Column)) / float64(len(c.HeldOut))
		}
		assert.InDelta(t, 0.3, float64(len(c.HeldOut))/(2*rows), 0.015)
		assert.InDelta(t, want[0], own, 0.07, "%#v", pattern)
		assert.InDelta(t, want[1], neighbour, 0.07, "%#v", pattern)
	}

	task.Current = mat.NewDense(5, 2, []float64{0, math.NaN(), 0, math.NaN(), 0, math.NaN(), 0, math.NaN(), math.NaN(), math.NaN()})
	c, err := crossval.High{Share: 0.5, Dependence: 1}.Hide(task, rng)
	require.NoError(t, err)
	assert.Len(t, c.HeldOut, 2, "half of four equal readings")
	_, err = crossval.HighNeighbours{Dependence: 1.5}.Hide(task, rng)
	require.ErrorIs(t, err, method.ErrInvalidSetting)
}
