package kriging

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/filltest"
)

// path returns n nodes, of which the first joined ones form a path.
func path(t *testing.T, n, joined int) *gsp.Graph {
	t.Helper()
	var nodes []string
	var links []gsp.Link
	for i := range n {
		if nodes = append(nodes, fmt.Sprint(i)); i > 0 && i < joined {
			links = append(links, gsp.Link{From: i - 1, To: i, Weight: 3})
		}
	}
	graph, err := gsp.NewIndexedGraph(nodes, links)
	require.NoError(t, err)
	return graph
}

func TestRecoversAnExponentialCovariance(t *testing.T) {
	const n = 12
	rng, rho, state := rand.New(rand.NewPCG(1, 1)), math.Exp(-0.25), 0.0
	values := filltest.Table(4000, n, func(_, j int) float64 {
		if state = rho*state + math.Sqrt(1-rho*rho)*rng.NormFloat64(); j == 0 {
			state = rng.NormFloat64()
		}
		return float64(j) + 2*state + rng.NormFloat64()
	})
	values = filltest.Hide(values, func(_, j int) bool { return j == 3 || rng.Float64() < 0.3 })
	mean, covariance, err := fitCovariance(t.Context(), values, path(t, n, n))
	require.NoError(t, err)
	want := filltest.Table(n, n, func(i, j int) float64 { return 4 * math.Pow(rho, math.Abs(float64(i-j))) })
	want.AddDiagonal(1)
	require.InDeltaSlice(t, want.Data, covariance.Data, 0.2)
	for j, m := range mean {
		require.InDelta(t, float64(j), m, 0.3, "node %d", j)
	}
}

func TestCovarianceIsAlwaysPositiveDefinite(t *testing.T) {
	for _, size := range [][3]int{{1, 1, 1}, {1, 5, 5}, {9, 5, 0}, {9, 5, 3}} {
		for _, gain := range []float64{0, 1e-100, 1, 1e100, math.NaN()} {
			values := filltest.Table(size[0], size[1], func(row, j int) float64 { return gain * math.Sin(float64(row+j)) })
			mean, covariance, err := fitCovariance(t.Context(), values, path(t, size[1], size[2]))
			require.NoError(t, err)
			require.True(t, dense.AllFinite(mean))
			_, err = dense.Factorize(covariance)
			require.NoError(t, err, "%v %v", size, gain)
		}
	}
	_, _, err := fitCovariance(t.Context(), dense.New(2, 3), path(t, 4, 4))
	require.ErrorContains(t, err, "3 columns for 4 nodes")
}
