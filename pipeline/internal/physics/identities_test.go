package physics

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/filltest"
)

const ringNodes = 9

// chordedRing returns a ring of uneven weights, with a chord from its first node to that one.
func chordedRing(t *testing.T, chord int) *network {
	t.Helper()
	var nodes []string
	links := []gsp.Link{{From: 0, To: chord, Weight: 2}}
	for i := range ringNodes {
		nodes, links = append(nodes, fmt.Sprint(i)), append(links, gsp.Link{From: i, To: (i + 1) % ringNodes, Weight: float64(1 + i%3)})
	}
	g, err := gsp.NewIndexedGraph(nodes, links)
	require.NoError(t, err)
	return newNetwork(g)
}

func normalRows(rows int, seed uint64) dense.Matrix {
	rng := rand.New(rand.NewPCG(seed, 1))
	return filltest.Table(rows, ringNodes, func(int, int) float64 { return rng.NormFloat64() })
}

// sourcesOf returns (t + Leak)^Order times each row, for a whole order, from the definition of the form.
func sourcesOf(rows dense.Matrix, n *network, p Physics, meanDegree float64) []float64 {
	laplacian := n.Laplacian()
	operator := filltest.Table(ringNodes, ringNodes, func(i, j int) float64 {
		divisors := [...]float64{Combinatorial: meanDegree, Normalised: math.Sqrt(n.Degree(i) * n.Degree(j)), RandomWalk: n.Degree(i)}
		return laplacian.At(i, j) / divisors[p.Form]
	})
	operator.AddDiagonal(p.Leak)
	var power, sources mat.Dense
	power.Pow(operator.Dense(), int(p.Order))
	sources.Mul(rows.Dense(), power.T())
	return sources.RawMatrix().Data
}

func TestBothPathsKeepTheSourcesOfEachRow(t *testing.T) {
	c := newChange(chordedRing(t, 4), chordedRing(t, 6))
	for _, p := range []Physics{
		{Order: 1}, {Order: 2, Leak: 0.3}, {Form: Normalised, Order: 1, Leak: 0.2}, {Form: RandomWalk, Order: 1, Leak: 0.2},
	} {
		rows := normalRows(5, 1)
		want := sourcesOf(rows, c.old, p, c.degree)
		h, err := newHistory(t.Context(), c.old.Graph, rows)
		require.NoError(t, err)
		past, err := h.moments(t.Context())
		require.NoError(t, err)
		f, err := newForecast(t.Context(), c, p, past)
		require.NoError(t, err)
		byMatrices := f.signals(f.sources(rows), rows)
		assert.InDeltaSlice(t, want, sourcesOf(byMatrices, c.new, p, c.degree), 1e-10, "%v", p)
		bySolves, err := carrySparse(t.Context(), c, p, h, nil)
		require.NoError(t, err)
		assert.InDeltaSlice(t, byMatrices.Data, bySolves.Data, 1e-6, "%v", p)
	}
}

func TestAConservedFlowKeepsItsReferenceNode(t *testing.T) {
	const reference = 2
	c, rows := newChange(chordedRing(t, 4), chordedRing(t, 6)), normalRows(30, 2)
	for r := range rows.Rows {
		floats.AddConst(7-rows.At(r, reference), rows.Row(r))
	}
	h, err := newHistory(t.Context(), c.old.Graph, rows)
	require.NoError(t, err)
	carried, err := carrySparse(t.Context(), c, Physics{Order: 1}, h, nil)
	require.NoError(t, err)
	assert.InDeltaSlice(t, slices.Repeat([]float64{7}, rows.Rows), mat.Col(nil, reference, carried.Dense()), 1e-9)
}

func TestTheEStepIsTheGaussianConditional(t *testing.T) {
	missing, observed := []int{1, 5}, []int{0, 2, 3, 4, 6, 7, 8}
	gappy := func(r, i int) bool { return r < 3 && slices.Contains(missing, i) }
	h, err := newHistory(t.Context(), chordedRing(t, 4).Graph, filltest.Hide(normalRows(40, 3), gappy))
	require.NoError(t, err)
	mean, covariance := h.covariance(0)
	before, ok := distmv.NewNormal(mean, covariance.Sym(), nil)
	require.True(t, ok)
	require.NoError(t, h.improve(t.Context(), 1, 1e9))

	var conditional mat.SymDense
	for r := range 3 {
		given, ok := before.ConditionNormal(observed, columns(h.recorded, observed).Row(r), nil)
		require.True(t, ok)
		assert.InDeltaSlice(t, given.Mean(nil), columns(h.filled, missing).Row(r), 1e-7)
		given.CovarianceMatrix(&conditional)
	}
	// The next covariance is that of the filled rows, plus the three rows' conditional ones over all forty.
	_, next := h.covariance(0)
	_, deviations := h.centred()
	dense.GramAdd(next, -1, deviations)
	for a, i := range missing {
		for b, j := range missing {
			assert.InDelta(t, 3*conditional.At(a, b)/40, next.At(i, j), 1e-7)
		}
	}
}

func TestTheScoreIsAStudentLogLikelihoodThatTheFitRaises(t *testing.T) {
	c := newChange(chordedRing(t, 4), chordedRing(t, 6))
	h, err := newHistory(t.Context(), c.old.Graph, normalRows(40, 4))
	require.NoError(t, err)
	past, err := h.moments(t.Context())
	require.NoError(t, err)
	f, err := newForecast(t.Context(), c, Physics{Order: 1, Leak: 0.3}, past)
	require.NoError(t, err)
	current := filltest.Hide(normalRows(6, 5).Scaled(2), func(r, i int) bool { return (r+i)%3 == 0 })
	r := pickReadings(current, dense.Matrix{}, nil, finalReadings)

	logLikelihood := func(w weights) (mean float64) {
		covariance := f.covariance(w)
		covariance.AddDiagonal(w[noise] * f.spread)
		student, ok := distmv.NewStudentsT(f.carried.Row(0), covariance.Sym(), freedom, nil)
		require.True(t, ok)
		for _, g := range r.groups {
			marginal, ok := student.MarginalStudentsT(g.Observed, nil)
			require.True(t, ok)
			for _, row := range g.Rows {
				mean += marginal.LogProb(columns(r.values, g.Observed).Row(row)) / float64(r.values.Rows)
			}
		}
		return mean
	}
	first, best := f.fit(r, firstWeights, 1), f.fit(r, firstWeights, finalSteps)
	assert.Greater(t, best.score, first.score+0.1)
	assert.InDelta(t, logLikelihood(best.weights)-logLikelihood(first.weights), best.score-first.score, 1e-9)
}

func TestTheNextReachIsTheVertexOfAParabola(t *testing.T) {
	const vertex = -1.1
	var family []candidate
	for _, reach := range []float64{-1.5, -1, -0.6} {
		family = append(family, candidate{Physics: Physics{Order: 1}.withReach(reach), penalised: -3 * (reach - vertex) * (reach - vertex)})
	}
	reach, gain := nextReach(family, 1)
	assert.InDelta(t, vertex, reach, 1e-12)
	assert.InDelta(t, -family[1].penalised, gain, 1e-12)
}
