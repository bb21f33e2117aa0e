package transfer_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/transfer"
	"github.com/graft-gsp/graft/wiener"
)

const side = 6

func carry(t *testing.T, transport transfer.Transport, task method.Task) transfer.Carried {
	t.Helper()
	c, err := transport.Carry(t.Context(), task)
	require.NoError(t, err)
	return c
}

// priorError is the RMSE of recovery under the transport's prior.
func priorError(t *testing.T, transport transfer.Transport, s switching) float64 {
	t.Helper()
	c := carry(t, transport, s.Task)
	require.NotNil(t, c.Prior, c.Detail)
	recovered, err := c.Prior.Recover(t.Context(), wiener.Observations{Values: s.Current, Degradation: s.Degradation, NoiseVariance: c.NoiseVariance})
	require.NoError(t, err)
	return distance(recovered, s.truth)
}

func meanDegree(g *gsp.Graph) float64 { return mat.Trace(g.Laplacian()) / float64(g.Len()) }

func TestANamedFilterGivesWhatTheSourcesWouldHaveCaused(t *testing.T) {
	before := lattice(t, side, nil)
	twice := func(t *testing.T, g *gsp.Graph, u *mat.Dense) *mat.Dense {
		t.Helper()
		return leaky(1)(t, g, leaky(1)(t, g, u))
	}
	filters := map[string]struct {
		transfer.Transport
		physics
	}{
		"flow":          {transfer.Flow{}, flow},
		"reference bus": {transfer.Flow{}, against(4)},
		"diffusion":     {transfer.Diffusion{Leak: 0.4 / meanDegree(before)}, leaky(0.4)},
		"second order":  {transfer.Diffusion{Leak: 1 / meanDegree(before), Order: 2}, twice},
		"own":           {transfer.Physics{Response: filter.ResponseFunc(func(f float64) float64 { return 1 / (f + 0.4) })}, leaky(0.4)},
		"own with pole": {transfer.Physics{Response: filter.ResponseFunc(func(f float64) float64 { return 1 / f })}, flow},
	}
	changes := map[string]*gsp.Graph{
		"cuts":          lattice(t, side, fewCuts),
		"a weight":      reweighted(t, before, func(k int) float64 { return map[bool]float64{true: 0.1, false: 1}[k == 20] }),
		"every weight":  reweighted(t, before, func(int) float64 { return 1.5 }),
		"varied weight": reweighted(t, before, func(k int) float64 { return 1.2 + 0.5*math.Sin(float64(k)) }),
	}
	for filterName, f := range filters {
		for changeName, after := range changes {
			s := switched(t, f.physics, before, after, 60, 4)
			for _, s.Path = range []method.Path{method.Dense, method.MatrixFree} {
				c := carry(t, f.Transport, s.Task)
				assert.Same(t, after, c.Task.HistoryGraph)
				assert.Less(t, distance(c.Task.History, s.carried), 0.02*distance(s.History, s.carried), "%s, %s, path %d", filterName, changeName, s.Path)
			}
		}
	}
}

func TestThePhysicsIsFoundFromOneSnapshot(t *testing.T) {
	for want, p := range map[string]physics{"conserved flow": flow, "DC power flow": against(9), "diffusion with leak 0.1": leaky(0.5), "random-walk": autoregression} {
		s := switched(t, p, lattice(t, side, nil), lattice(t, side, fewCuts), 200, 1)
		for _, s.Path = range []method.Path{method.Dense, method.MatrixFree} {
			c := carry(t, transfer.AnyPhysics{}, s.Task)
			assert.Contains(t, c.Detail, want)
			assert.Less(t, distance(c.Task.History, s.carried), 0.1*distance(s.History, s.carried), c.Detail)
		}
	}
}

func TestOrdinaryComplicationsCostLittle(t *testing.T) {
	before, after := lattice(t, side, nil), lattice(t, side, fewCuts)
	plain := func() switching { return switched(t, flow, before, after, 300, 12) }
	rng := rand.New(rand.NewPCG(8, 9))
	inHistory := func(f func(r, i int, v float64) float64) switching {
		s := plain()
		s.History = mapped(s.History, f)
		return s
	}
	lost := func(v float64, isLost bool) float64 { return map[bool]float64{true: math.NaN(), false: v}[isLost] }
	units, newReference := plain(), switched(t, against(3), before, after, 300, 12)
	units.Graph = reweighted(t, after, func(int) float64 { return 1000 })
	newReference.History = switched(t, against(30), before, after, 300, 12).History
	summed := plain()
	sensors := mat.NewDense(30, side*side, nil)
	sensors.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, sensors)
	var sums mat.Dense
	sums.Mul(summed.truth, sensors.T())
	summed.Degradation, summed.Current = sensors, &sums

	usual := priorError(t, transfer.AnyPhysics{}, plain())
	assert.Less(t, usual, distance(plain().History, plain().carried)/10)
	for name, s := range map[string]switching{
		"gaps":           inHistory(func(r, _ int, v float64) float64 { return lost(v, r == 7 || rng.Float64() < 0.25) }),
		"noise":          inHistory(func(_, _ int, v float64) float64 { return v + 0.01*rng.NormFloat64() }),
		"an unseen node": inHistory(func(_, i int, v float64) float64 { return lost(v, i == 14) }),
		"few rows":       switched(t, flow, before, after, 25, 12),
		"islands":        switched(t, flow, before, lattice(t, side, func(from, to int) bool { return from < 12 && to >= 12 }), 300, 12),
		"other units":    units, "another reference": newReference, "sums of nodes": summed,
	} {
		rng = rand.New(rand.NewPCG(8, 9)) // a map has no order, so each case starts anew
		assert.Less(t, priorError(t, transfer.AnyPhysics{}, s), 1.6*usual, name)
	}
}

func TestGapsStayGaps(t *testing.T) {
	s := switched(t, flow, lattice(t, side, nil), lattice(t, side, fewCuts), 80, 2)
	isGap := func(r, i int) bool { return r == 5 || (r+i)%11 == 0 }
	s.History = mapped(s.History, func(r, i int, v float64) float64 { return map[bool]float64{true: math.NaN(), false: v}[isGap(r, i)] })
	for _, s.Path = range []method.Path{method.Dense, method.MatrixFree} {
		history := carry(t, transfer.Flow{}, s.Task).Task.History
		mapped(history, func(r, i int, v float64) float64 {
			require.Equal(t, isGap(r, i), math.IsNaN(v), "row %d, node %d", r, i)
			return v
		})
		assert.Less(t, distance(history, s.carried), 0.1*distance(s.History, s.carried))
	}
}

func TestNothingIsCarriedWhereTheChangeHasNoEffect(t *testing.T) {
	before := lattice(t, side, nil)
	for _, rows := range []int{1, 30} {
		for _, p := range []physics{flow, leaky(0.5), autoregression} {
			s := switched(t, p, before, before, 200, rows)
			s.Graph = lattice(t, side, fewCuts)
			c := carry(t, transfer.AnyPhysics{}, s.Task)
			assert.Equal(t, transfer.Carried{Task: s.Task, Detail: c.Detail}, c)
			assert.Regexp(t, "^off", c.Detail)
		}
	}
	same := switched(t, flow, before, lattice(t, side, nil), 20, 1)
	assert.Equal(t, transfer.Carried{Task: same.Task}, carry(t, transfer.Flow{}, same.Task))
}

func TestOnALargeGraphTheFilterIsChosenNearTheChange(t *testing.T) {
	fixture.Long(t)
	const side = 24
	cut := func(from, to int) bool { return to == from+1 && from%side == 11 && from/side%4 == 0 }
	for want, p := range map[string]physics{"conserved flow": flow, "diffusion with leak 0.1": leaky(0.5)} {
		s := switched(t, p, lattice(t, side, nil), lattice(t, side, cut), 60, 2)
		s.Path = method.MatrixFree
		c := carry(t, transfer.AnyPhysics{}, s.Task)
		assert.Contains(t, c.Detail, want)
		assert.Less(t, distance(c.Task.History, s.carried), 0.1*distance(s.History, s.carried), c.Detail)
	}
}

// Whatever the sizes, gaps and graphs, a transport gives finite values or none, repeats itself, and leaves the task alone.
func TestAnyValidTaskIsCarried(t *testing.T) {
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 1))
		graph := func() *gsp.Graph {
			density := rng.Float64()
			return lattice(t, 1+rng.IntN(3), func(int, int) bool { return rng.Float64() > density })
		}
		values := func(g *gsp.Graph) *mat.Dense {
			scale, missing := []float64{0, 1e-9, 1, 1e9}[rng.IntN(4)], []float64{0, 0.3, 0.9, 1}[rng.IntN(4)]
			return mapped(mat.NewDense(1+rng.IntN(1+rng.IntN(40)), g.Len(), nil), func(int, int, float64) float64 {
				return map[bool]float64{true: math.NaN(), false: 5 + scale*rng.NormFloat64()}[rng.Float64() < missing]
			})
		}
		task := method.Task{HistoryGraph: graph(), Graph: graph(), Path: method.Path(rng.IntN(3)), Seed: seed}
		task.History, task.Current = values(task.HistoryGraph), values(task.Graph)
		given := mat.DenseCopyOf(task.History)
		for _, transport := range []transfer.Transport{transfer.AnyPhysics{}, transfer.Flow{}, transfer.Diffusion{}, transfer.Heat{}} {
			c, err := transport.Carry(t.Context(), task)
			require.NoError(t, err, "seed %d, %T", seed, transport)
			require.NoError(t, c.Task.Validate(), "seed %d, %T", seed, transport)
			require.False(t, distance(c.Task.History, carry(t, transport, task).Task.History) > 0 || distance(given, task.History) > 0)
			if c.Prior != nil {
				_, err := c.Prior.Posterior(t.Context(), wiener.Observations{Values: task.Current, NoiseVariance: c.NoiseVariance})
				require.NoError(t, err, "seed %d, %T", seed, transport)
			}
		}
	}
}

func TestMisuseIsAnError(t *testing.T) {
	task := switched(t, flow, lattice(t, side, nil), lattice(t, side, fewCuts), 20, 1).Task
	for _, transport := range []transfer.Transport{transfer.Physics{}, transfer.Diffusion{Leak: -1}, transfer.Diffusion{Order: 99}, transfer.Heat{Time: math.NaN()}} {
		_, err := transport.Carry(t.Context(), task)
		require.ErrorIs(t, err, method.ErrInvalidSetting)
	}
	for _, task.Path = range []method.Path{method.Dense, method.MatrixFree} {
		_, err := transfer.Physics{Response: filter.ResponseFunc(func(f float64) float64 { return math.Log(1 - f) })}.Carry(t.Context(), task)
		require.ErrorIs(t, err, filter.ErrInvalidResponse)
	}
	_, err := transfer.Diffusion{}.Carry(t.Context(), method.Task{})
	require.ErrorIs(t, err, method.ErrInvalidTask)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = transfer.AnyPhysics{}.Carry(ended, task)
	require.ErrorIs(t, err, context.Canceled)
}
