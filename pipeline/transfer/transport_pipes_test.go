package transfer_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/transfer"
)

// outflow returns what a node sends into its pipes.
func outflow(g *gsp.Graph, exponent float64, heads []float64, i int) (sum float64) {
	for j, weight := range g.Neighbours(i) {
		drop := heads[i] - heads[j]
		sum += weight * math.Copysign(math.Pow(math.Abs(drop), exponent), drop)
	}
	return sum
}

// mains is three branches between two reservoirs, the nodes 0 and 1, with two nodes on each. The outer branches may be joined.
func mains(t *testing.T, tie float64) *gsp.Graph {
	t.Helper()
	var links []gsp.Link
	for k := 2; k < 8; k += 2 {
		links = append(links, gsp.Link{From: 0, To: k, Weight: float64(k)}, gsp.Link{From: k, To: k + 1, Weight: 2}, gsp.Link{From: k + 1, To: 1, Weight: 3})
	}
	if tie > 0 {
		links = append(links, gsp.Link{From: 3, To: 6, Weight: tie})
	}
	g, err := gsp.NewIndexedGraph([]string{"a", "b", "c", "d", "e", "f", "g", "h"}, links)
	require.NoError(t, err)
	return g
}

// heads draws demands, and balances one node at a time by bisection.
func heads(g *gsp.Graph, exponent float64, rows int, seed uint64) *mat.Dense {
	rng, x := rand.New(rand.NewPCG(seed, 1)), mat.NewDense(rows, 8, nil)
	for r := range rows {
		row, common := x.RawRowView(r), 1+0.3*rng.NormFloat64()
		var demand [8]float64
		for i := range row {
			row[i], demand[i] = 47, common+0.1*rng.NormFloat64()
		}
		row[0], row[1] = 50, 44
		for sweep := range 60 * 6 {
			i, low, high := 2+sweep%6, 40.0, 52.0
			for range 22 {
				if row[i] = (low + high) / 2; outflow(g, exponent, row, i) > -demand[i] {
					high = row[i]
				} else {
					low = row[i]
				}
			}
		}
	}
	return x
}

func TestPipesKeepTheirDemandsAndTheirReservoirs(t *testing.T) {
	before, after := mains(t, 0), mains(t, 8)
	for _, exponent := range []float64{0.5, 1} {
		task := method.Task{HistoryGraph: before, History: heads(before, exponent, 40, 1), Graph: after, Current: metered(heads(after, exponent, 24, 2))}
		for _, task.Path = range []method.Path{method.Dense, method.MatrixFree} {
			carried, err := transfer.Pipes{Exponent: exponent}.Carry(t.Context(), task)
			require.NoError(t, err)
			for r := range 40 {
				was, is := mat.Row(nil, r, task.History), mat.Row(nil, r, carried.Task.History)
				assert.InDeltaSlice(t, was[:2], is[:2], 1e-9)
				for i := 2; i < 8; i++ {
					assert.InDelta(t, outflow(before, exponent, was, i), outflow(after, exponent, is, i), 1e-4)
				}
			}
		}
		task.Path = method.Dense
		chosen, err := transfer.AnyPhysics{}.Carry(t.Context(), task)
		require.NoError(t, err)
		assert.Regexp(t, map[float64]string{0.5: `exponent 0\.(49|50|51)`, 1: "held steady"}[exponent], chosen.Detail)
	}
	assert.ErrorIs(t, transfer.Pipes{Exponent: 2}.Validate(), method.ErrInvalidSetting)
}
