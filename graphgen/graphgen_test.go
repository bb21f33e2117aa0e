package graphgen_test

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

func generate(tb testing.TB, family graphgen.Family, nodes int) graphgen.Network {
	tb.Helper()
	network, err := family.Generate(tb.Context(), nodes, seeded(1))
	require.NoError(tb, err)
	return network
}

func components(g *gsp.Graph) int {
	_, count := g.Components()
	return count
}

func meanDegree(g *gsp.Graph) float64 { return 2 * float64(g.EdgeCount()) / float64(g.Len()) }

func TestFamiliesAreConnectedAndRepeatableAtAnySize(t *testing.T) {
	families := []graphgen.Family{graphgen.Sensor{Neighbours: 1}, graphgen.ErdosRenyi{Probability: 1e-5}, graphgen.Ring{Reach: 5}}
	for _, name := range []string{"er", "sensor", "grid", "ring", "block", "barabasi-albert"} {
		family, err := graphgen.FamilyNamed(name)
		require.NoError(t, err)
		families = append(families, family)
	}
	for _, family := range families {
		for _, nodes := range []int{1, 2, 3, 4, 10, 101, 3000} {
			t.Run(fmt.Sprintf("%T/%d", family, nodes), func(t *testing.T) {
				g := generate(t, family, nodes).Graph
				assert.Equal(t, nodes, g.Len())
				assert.Equal(t, 1, components(g))
				assert.True(t, slices.Equal(g.Links(), generate(t, family, nodes).Graph.Links()))
			})
		}
	}
}

func TestDefaultsKeepThePapersDegreesAndWeights(t *testing.T) {
	er := generate(t, graphgen.ErdosRenyi{}, 20_000).Graph
	assert.InDelta(t, 15, meanDegree(er), 0.15)
	meanWeight := func(g *gsp.Graph) (mean float64) {
		for _, l := range g.Links() {
			mean += l.Weight / float64(g.EdgeCount())
		}
		return mean
	}
	assert.InDelta(t, 2, meanWeight(er), 0.01)
	assert.Equal(t, 45, generate(t, graphgen.ErdosRenyi{Probability: 1}, 10).Graph.EdgeCount())
	assert.InDelta(t, meanWeight(generate(t, graphgen.Sensor{}, 100).Graph), meanWeight(generate(t, graphgen.Sensor{}, 20_000).Graph), 0.05)
}

func TestNearestNeighboursMatchBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, k := rapid.IntRange(1, 120).Draw(t, "nodes"), rapid.IntRange(1, 9).Draw(t, "neighbours")
		// A small lattice gives ties and repeated points.
		side, rng := rapid.SampledFrom([]int{3, 12, 100_000}).Draw(t, "side"), seeded(rapid.Uint64().Draw(t, "seed"))
		ids, points, others := make([]string, n), make([]graphgen.Point, n), make([]int, n)
		for i := range points {
			ids[i], points[i], others[i] = strconv.Itoa(i), graphgen.Point{X: float64(rng.IntN(side)), Y: float64(rng.IntN(side))}, i
		}
		g, err := graphgen.NearestNeighbours{Neighbours: k, Scale: float64(side)}.Build(t.Context(), ids, points)
		require.NoError(t, err)

		want := map[[2]int]float64{}
		for i, p := range points {
			distance := func(j int) float64 {
				dx, dy := p.X-points[j].X, p.Y-points[j].Y
				return math.Sqrt(dx*dx + dy*dy)
			}
			nearest := slices.Delete(slices.Clone(others), i, i+1)
			slices.SortStableFunc(nearest, func(a, b int) int { return cmp.Compare(distance(a), distance(b)) })
			for _, j := range nearest[:min(k, n-1)] {
				want[[2]int{min(i, j), max(i, j)}] = math.Exp(-distance(j) / float64(side))
			}
		}
		require.Len(t, want, g.EdgeCount())
		for _, l := range g.Links() {
			require.InDelta(t, want[[2]int{l.From, l.To}], l.Weight, 1e-12)
		}
	})
}

func TestGreatCirclesCrossTheDateLineAndThePole(t *testing.T) {
	const degree = 111.195 // kilometres
	g, err := graphgen.NearestNeighbours{Neighbours: 1, Scale: degree, Geographic: true}.Build(t.Context(),
		[]string{"east", "west", "near", "far"}, []graphgen.Point{{X: 179.5}, {X: -179.5}, {Y: 89}, {X: 180, Y: 89}})
	require.NoError(t, err)
	require.Equal(t, 2, g.EdgeCount())
	assert.InDelta(t, math.Exp(-1), g.Degree(0), 1e-5)
	assert.InDelta(t, math.Exp(-2), g.Degree(2), 1e-5)
}

func TestEdgeChangeMovesExactlyItsSize(t *testing.T) {
	for _, c := range []struct {
		family      graphgen.Family
		nodes, size int
	}{
		{graphgen.Sensor{}, 100, 0}, {graphgen.Sensor{}, 100, 30}, {graphgen.Ring{}, 100, 90},
		{graphgen.Sensor{Neighbours: 2}, 21_000, 5000}, {graphgen.Ring{}, 5, 5},
	} {
		before := generate(t, c.family, c.nodes)
		after, err := graphgen.EdgeChange{Size: c.size}.Apply(t.Context(), before, seeded(2))
		require.NoError(t, err)
		old, added := map[[2]int]bool{}, 0
		for _, l := range before.Graph.Links() {
			old[[2]int{l.From, l.To}] = true
		}
		for _, l := range after.Graph.Links() {
			if !old[[2]int{l.From, l.To}] {
				added++
			}
		}
		assert.Equal(t, c.size, added)
		assert.Len(t, old, after.Graph.EdgeCount())
		assert.Equal(t, 1, components(after.Graph))
	}
}

func TestNodeChangeKeepsTheOtherEdgesAndASmallDegree(t *testing.T) {
	for _, nodes := range []int{100, 21_000} {
		before, size := generate(t, graphgen.Sensor{}, nodes), nodes/10
		before.Graph = before.Graph.WithLaplacian(gsp.Normalised)
		after, err := graphgen.NodeChange{Size: size}.Apply(t.Context(), before, seeded(2))
		require.NoError(t, err)
		a := gsp.Align(before.Graph, after.Graph)
		assert.Len(t, a.Added, size)
		assert.Len(t, a.Removed, size)
		assert.Len(t, after.Points, nodes)
		assert.Equal(t, 1, components(after.Graph))
		assert.Equal(t, gsp.Normalised, after.Graph.LaplacianKind())

		among := func(g, other *gsp.Graph) []gsp.Edge {
			return slices.DeleteFunc(g.Edges(), func(e gsp.Edge) bool {
				_, hasSource := other.Index(e.Source)
				_, hasTarget := other.Index(e.Target)
				return !hasSource || !hasTarget
			})
		}
		kept := among(after.Graph, before.Graph)
		assert.True(t, slices.Equal(among(before.Graph, after.Graph), kept))
		assert.InDelta(t, 15, float64(after.Graph.EdgeCount()-len(kept))/float64(size), 3)
	}
}

func TestBadRequestsAreReported(t *testing.T) {
	ctx, ring := t.Context(), generate(t, graphgen.Ring{}, 4)
	failure := func(_ graphgen.Network, err error) error { return err }
	for k, err := range []error{
		failure(graphgen.Sensor{}.Generate(ctx, 0, seeded(1))),
		failure(graphgen.Sensor{Scale: math.NaN()}.Generate(ctx, 5, seeded(1))),
		failure(graphgen.Grid{}.Generate(ctx, 5, nil)),
		failure(graphgen.ErdosRenyi{Probability: 2}.Generate(ctx, 5, seeded(1))),
		failure(graphgen.ErdosRenyi{MinWeight: 2, MaxWeight: 1}.Generate(ctx, 5, seeded(1))),
		failure(graphgen.BlockModel{Blocks: 6}.Generate(ctx, 5, seeded(1))),
		failure(graphgen.EdgeChange{Size: -1}.Apply(ctx, ring, seeded(1))),
		failure(graphgen.NodeChange{}.Apply(ctx, graphgen.Network{}, seeded(1))),
	} {
		require.ErrorIs(t, err, graphgen.ErrInvalidSetting, "case %d", k)
	}
	require.ErrorIs(t, failure(graphgen.EdgeChange{Size: 3}.Apply(ctx, ring, seeded(1))), graphgen.ErrImpossibleChange)
	require.ErrorIs(t, failure(graphgen.NodeChange{Size: 4}.Apply(ctx, ring, seeded(1))), graphgen.ErrImpossibleChange)
	require.ErrorIs(t, failure(graphgen.ErdosRenyi{Probability: 0.5}.Generate(ctx, 1_000_000, seeded(1))), gsp.ErrTooLarge)

	_, err := graphgen.FamilyNamed("torus")
	require.ErrorContains(t, err, "er, sensor")
	_, err = graphgen.NearestNeighbours{Geographic: true}.Build(ctx, []string{"a"}, []graphgen.Point{{Y: 91}})
	require.ErrorIs(t, err, graphgen.ErrInvalidPoint)

	ctx, cancel := context.WithCancel(ctx)
	cancel()
	require.ErrorIs(t, failure(graphgen.Sensor{}.Generate(ctx, 5, seeded(1))), context.Canceled)
}

func BenchmarkGenerateAndChange(b *testing.B) {
	for _, family := range []graphgen.Family{graphgen.ErdosRenyi{}, graphgen.Sensor{}} {
		for _, nodes := range []int{100, 1_000_000} {
			b.Run(fmt.Sprintf("%T/%d", family, nodes), func(b *testing.B) {
				rng := seeded(1)
				for b.Loop() {
					network, err := family.Generate(b.Context(), nodes, rng)
					require.NoError(b, err)
					_, err = graphgen.NodeChange{Size: nodes / 10}.Apply(b.Context(), network, rng)
					require.NoError(b, err)
				}
			})
		}
	}
}
