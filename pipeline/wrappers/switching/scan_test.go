package switching

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/filltest"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/pipeline/internal/physics"
)

const testNodes = 7

// green returns the inverse of the Laplacian with node 0 held.
func green(t *testing.T, weights map[pair]float64) *mat.Dense {
	t.Helper()
	l, g := mat.NewDense(testNodes, testNodes, nil), mat.NewDense(testNodes, testNodes, nil)
	for ends, w := range weights {
		l.RankOne(l, w, incidence(ends), incidence(ends))
	}
	require.NoError(t, g.Slice(1, testNodes, 1, testNodes).(*mat.Dense).Inverse(l.Slice(1, testNodes, 1, testNodes)))
	return g
}

func incidence(ends pair) *mat.VecDense {
	a := mat.NewVecDense(testNodes, nil)
	a.SetVec(ends[0], 1)
	a.SetVec(ends[1], -1)
	return a
}

// direct returns the distribution of the readings after a move, from a new inverse and full matrices.
func direct(t *testing.T, n network, m move, noise float64) *distmv.StudentsT {
	t.Helper()
	weights := map[pair]float64{}
	for ends, w := range n.weights {
		weights[ends] = w
	}
	for _, e := range m {
		weights[e.ends] = e.weight
	}
	g, carry := green(t, weights), dense.New(testNodes, testNodes)
	carry.AddDiagonal(1)
	for _, e := range m {
		var response mat.VecDense
		response.MulVec(g, incidence(e.ends))
		dense.AddOuter(carry, n.weights[e.ends]-e.weight, response.RawVector().Data, incidence(e.ends).RawVector().Data)
	}
	var mean mat.VecDense
	var carried mat.Dense
	mean.MulVec(carry.Dense(), mat.NewVecDense(testNodes, n.mean))
	carried.Product(carry.Dense(), n.covariance.Dense(), carry.Dense().T())
	total := dense.Of(&carried).Clone().Sym()
	for _, e := range m {
		a := incidence(e.ends)
		square := math.Pow(mat.Dot(a, mat.NewVecDense(testNodes, n.mean)), 2) + mat.Inner(a, n.covariance.Dense(), a)
		if e.weight > 0 {
			square = math.Pow(mat.Dot(a, &mean), 2) + mat.Inner(a, &carried, a)
		}
		allowed := 0.1 * (n.weights[e.ends] - e.weight)
		square *= allowed * allowed
		var response mat.VecDense
		response.MulVec(g, a)
		total.SymRankOne(total, square, &response)
		total.SymRankOne(total, 0.1*square, g.ColView(e.ends[0]))
		total.SymRankOne(total, 0.1*square, g.ColView(e.ends[1]))
	}
	for i := range testNodes {
		total.SetSym(i, i, total.At(i, i)+noise)
	}
	student, ok := distmv.NewStudentsT(mean.RawVector().Data, total, freedom, nil)
	require.True(t, ok)
	return student
}

func TestLowRankUpdatesGiveTheDirectLikelihoods(t *testing.T) {
	const noise = 0.01
	rng := rand.New(rand.NewPCG(1, 1))
	normal := func(rows int) dense.Matrix {
		return filltest.Table(rows, testNodes, func(int, int) float64 { return rng.NormFloat64() })
	}
	// A loop of four, with a tail of three whose end has a tie.
	weights := map[pair]float64{{0, 1}: 1, {1, 2}: 2, {2, 3}: 1.5, {0, 3}: 1, {3, 4}: 2, {4, 5}: 1, {5, 6}: 3}
	n := network{
		law: physics.Law{Physics: physics.Physics{Order: 1}}, weights: weights, slopes: weights, responses: dense.Of(green(t, weights)),
		mean: normal(1).Data, covariance: dense.New(testNodes, testNodes), drop: func(pair) float64 { return 1 },
	}
	dense.Gram(n.covariance, normal(10))
	switches := map[pair]float64{{1, 5}: 0.7}
	for ends, w := range weights {
		switches[ends] = w
	}
	moves := n.moves(switches)
	require.Len(t, moves, 4+1+2, "an edge of the loop opens, or the tie closes, alone or for one of two bridges")
	assert.Empty(t, n.updates([]move{{{pair{5, 6}, 0}}}), "a bridge cannot open")
	moves = append(moves, n.then(moves[0], moves[6]))

	d := usual{n.mean, n.covariance.Clone(), n.covariance, 1}
	d.covariance.AddDiagonal(noise)
	rows := filltest.Hide(normal(3), func(r, i int) bool { return (r+i)%3 == 0 })
	scored, err := n.score(t.Context(), d, rows, n.updates(moves))
	require.NoError(t, err)
	for r := range rows.Rows {
		_, observed := gaps.Split(rows.Row(r))
		values := dense.New(1, len(observed))
		dense.Gather(values, rows, []int{r}, observed)
		logDensity := func(m move) float64 {
			marginal, ok := direct(t, n, m, noise).MarginalStudentsT(observed, nil)
			require.True(t, ok)
			return marginal.LogProb(values.Data)
		}
		for k, m := range moves {
			assert.InDelta(t, logDensity(m)-logDensity(nil), scored.moves.At(k, r)-scored.still[r], 1e-8, "%v in row %d", m, r)
		}
	}
}
