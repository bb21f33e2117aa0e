package cg_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/internal/cg"
)

// chain is the tridiagonal matrix with this diagonal and -1 beside it, at whatever size a system has.
type chain float64

func (c chain) Apply(_ context.Context, dst, x [][]float64) error {
	for s := range x {
		for i, v := range x[s] {
			dst[s][i] = float64(c) * v
			if i > 0 {
				dst[s][i] -= x[s][i-1]
				dst[s][i-1] -= v
			}
		}
	}
	return nil
}

func (chain) Precondition(_ int, dst, r []float64) {
	for i, v := range r {
		dst[i] = v / float64(i+1)
	}
}

func TestSystemsOfAnySizeAndScaleFinishInAsManySteps(t *testing.T) {
	rhs := [][]float64{{0, 0, 0, 5}, nil, {0, 0}, {3e200, 0}, {0, 3e-200}}
	x, err := cg.Solve(t.Context(), chain(2), rhs, cg.Settings{Tolerance: 1e-12, MaxIterations: 4})
	require.NoError(t, err)
	assert.InEpsilonSlice(t, []float64{1, 2, 3, 4}, x[0], 1e-12)
	assert.Empty(t, x[1])
	assert.Equal(t, []float64{0, 0}, x[2])
	assert.InEpsilonSlice(t, []float64{2e200, 1e200}, x[3], 1e-12)
	assert.InEpsilonSlice(t, []float64{1e-200, 2e-200}, x[4], 1e-12)
}

// counted is a chain that counts its products.
type counted struct {
	chain
	products *int
}

func (c counted) Apply(ctx context.Context, dst, x [][]float64) error {
	*c.products++
	return c.chain.Apply(ctx, dst, x)
}

func TestARoughOperatorSparesTrueProducts(t *testing.T) {
	want, rhs := make([]float64, 200), [][]float64{make([]float64, 200), nil, {0, 0}}
	for i := range want {
		want[i] = math.Sin(float64(i * i))
	}
	require.NoError(t, chain(2.1).Apply(t.Context(), rhs, [][]float64{want}))
	products := func(rough cg.Operator) (count int) {
		x, err := cg.Solve(t.Context(), counted{2.1, &count}, rhs, cg.Settings{Tolerance: 1e-10, MaxIterations: 1000, Rough: rough})
		require.NoError(t, err)
		assert.InDeltaSlice(t, want, x[0], 1e-7)
		assert.Equal(t, []float64{0, 0}, x[2])
		return count
	}
	assert.Less(t, 10*products(chain(2.103)), products(nil))
}

func TestFailuresAreReported(t *testing.T) {
	settings := cg.Settings{Tolerance: 1e-12, MaxIterations: 3}
	for name, c := range map[string]struct {
		matrix chain
		rhs    []float64
	}{
		"out of iterations": {2, []float64{0, 0, 0, 5}},
		"indefinite":        {-2, []float64{1, 0}},
		"NaN":               {2, []float64{1, math.NaN()}},
		"infinite":          {2, []float64{1, math.Inf(1)}},
	} {
		_, err := cg.Solve(t.Context(), c.matrix, [][]float64{c.rhs}, settings)
		require.ErrorIs(t, err, cg.ErrNotConverged, name)
	}
}
