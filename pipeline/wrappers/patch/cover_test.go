package patch

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/filltest"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
)

// cutLattice cuts a lattice of that width, which is a road if it is 1. Its nodes are the columns of values.
func cutLattice(t *testing.T, width int, values dense.Matrix, s Sizes) []patch {
	t.Helper()
	var nodes []string
	var links []gsp.Link
	for i := range values.Cols {
		if nodes = append(nodes, fmt.Sprint(i)); i%width > 0 {
			links = append(links, gsp.Link{From: i - 1, To: i, Weight: 1})
		}
		if i >= width {
			links = append(links, gsp.Link{From: i - width, To: i, Weight: 1})
		}
	}
	graph, err := gsp.NewIndexedGraph(nodes, links)
	require.NoError(t, err)
	j, err := job.Open(method.Task{Graph: graph, Current: values.Dense()})
	require.NoError(t, err)
	require.NoError(t, j.Measure())
	patches, err := cut(t.Context(), j, s)
	require.NoError(t, err)
	return patches
}

// signals returns rows in which each node follows the source that it is given, with some noise of its own.
func signals(rows, nodes int, sourceOf func(node int) int) dense.Matrix {
	rng := rand.New(rand.NewPCG(1, 2))
	sources := filltest.Table(rows, nodes, func(int, int) float64 { return rng.NormFloat64() })
	return filltest.Table(rows, nodes, func(r, i int) float64 { return sources.At(r, sourceOf(i)) + 0.2*rng.NormFloat64() })
}

func oneSource(int) int { return 0 }

func TestPatchesAreSmallAndTheirWeightsAPartitionOfUnity(t *testing.T) {
	sizes, rng := Sizes{Core: 24, Halo: 12, Whole: 24}, rand.New(rand.NewPCG(3, 4))
	for _, width := range []int{1, 4, 20} {
		values := filltest.Hide(signals(40, 400, oneSource), func(_, i int) bool { return i%9 == 0 || rng.Float64() < 0.1 })
		total := make([]float64, values.Cols)
		for _, p := range cutLattice(t, width, values, sizes) {
			assert.IsIncreasing(t, p.nodes)
			withData := slices.DeleteFunc(slices.Clone(p.nodes), func(i int) bool { return i%9 == 0 })
			assert.NotEmpty(t, withData)
			assert.LessOrEqual(t, len(withData), sizes.Core*5/4+sizes.Halo)
			for at, i := range p.nodes {
				assert.GreaterOrEqual(t, p.weights[at], 0.0)
				total[i] += p.weights[at]
			}
		}
		assert.InDeltaSlice(t, slices.Repeat([]float64{1}, len(total)), total, 1e-12, "width %d", width)
	}
}

func TestARoadIsCutWhereItsSignalsAreUnrelated(t *testing.T) {
	const border = 37
	values := signals(400, 2*border-5, func(i int) int { return i / border })
	patches := cutLattice(t, 1, values, Sizes{Core: 12, Halo: 6, Whole: 60})
	require.Len(t, patches, 2)
	for _, p := range patches {
		assert.Equal(t, p.nodes[0] < border, p.nodes[len(p.nodes)-1] < border, "%v", p.nodes)
	}
}

func TestBypassesKeepAFaultySensorFromSplittingARoad(t *testing.T) {
	const faulty = 30
	values := signals(400, 2*faulty, func(i int) int {
		if i == faulty {
			return 1
		}
		return 0
	})
	together := slices.ContainsFunc(cutLattice(t, 1, values, Sizes{Core: 12, Halo: 6, Whole: 12}), func(p patch) bool {
		return slices.Contains(p.nodes, faulty-1) && slices.Contains(p.nodes, faulty+1)
	})
	assert.True(t, together, "the nodes on its two sides move as one, so each should inform the other")
}

func TestReferenceNodesGiveAPatchInsideAnOutageSomeValues(t *testing.T) {
	const rows, width = 60, 20
	values := filltest.Hide(signals(rows, width*width, oneSource), func(r, i int) bool { return r >= rows/2 && i < width*width/2 })
	for _, p := range cutLattice(t, width, values, Sizes{Core: 24, Halo: 12, Whole: 24}) {
		observed := slices.ContainsFunc(p.nodes, func(i int) bool { return !math.IsNaN(values.At(rows-1, i)) })
		assert.True(t, observed, "the patch of %v could not see what the whole graph does during the outage", p.nodes)
	}
}
