package solver_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/solver"
	"github.com/graft-gsp/graft/solver/internal/planted"
)

func entry(row, col int, value float64) solver.Entry {
	return solver.Entry{Row: row, Col: col, Value: value}
}

func TestSparseSumsAndSortsItsEntries(t *testing.T) {
	a, err := solver.NewSparse(2, 3, []solver.Entry{entry(1, 2, 5), entry(0, 1, 1), entry(1, 0, 2), entry(0, 1, 3), entry(0, 0, 1), entry(0, 0, -1)})
	require.NoError(t, err)
	want := mat.NewDense(2, 3, v{0, 4, 0, 2, 0, 5})
	assert.True(t, mat.Equal(want, a))
	assert.True(t, mat.Equal(want.T(), a.T()))
	var visited []solver.Entry
	a.DoNonZero(func(i, j int, value float64) { visited = append(visited, entry(i, j, value)) })
	assert.Equal(t, []solver.Entry{entry(0, 1, 4), entry(1, 0, 2), entry(1, 2, 5)}, visited)
}

func TestSparseSymmetricTakesEitherTriangleOrBoth(t *testing.T) {
	for _, entries := range [][]solver.Entry{{entry(0, 0, 2), entry(0, 1, 1)}, {entry(0, 0, 2), entry(1, 0, 1)}, {entry(0, 0, 2), entry(0, 1, 1), entry(1, 0, 1)}} {
		p, err := solver.NewSparseSymmetric(2, entries)
		require.NoError(t, err)
		assert.True(t, mat.Equal(mat.NewSymDense(2, v{2, 1, 1, 0}), p), "%v", entries)
	}
}

func TestSparseRefusesBadEntries(t *testing.T) {
	for message, entries := range map[string][]solver.Entry{
		"entry 1 is at [2, 0], outside a 2 by 2 matrix": {entry(0, 0, 1), entry(2, 0, 1)},
		"entry 0 is at [0, -1]":                         {entry(0, -1, 1)},
		"P[0, 1] is 1, but P[1, 0] is 2":                {entry(0, 1, 1), entry(1, 0, 2)},
	} {
		_, err := solver.NewSparseSymmetric(2, entries)
		require.ErrorIs(t, err, solver.ErrInvalidProblem)
		require.ErrorContains(t, err, message)
	}
	_, err := solver.NewSparse(-1, 2, nil)
	assert.ErrorIs(t, err, solver.ErrInvalidProblem)
}

func TestStorageDoesNotChangeTheAnswer(t *testing.T) {
	c := planted.Planning(seeded(1), 40, 1)
	band := mat.NewSymBandDense(40, 1, slices.Repeat(v{2, -1}, 40))
	c.P, c.Objective = band, math.NaN()
	eachSolver(t, func(t *testing.T, s builtIn) {
		want := settle(t, s, c).X
		for _, a := range []mat.Matrix{mat.DenseCopyOf(c.A), mat.DenseCopyOf(c.A.T()).T(), c.A.T().T()} {
			other := c
			other.P, other.A = mat.NewSymDense(40, mat.DenseCopyOf(band).RawMatrix().Data), a
			assert.Equal(t, want, settle(t, s, other).X)
		}
	})
}

func TestActiveSetRefusesWhatCannotFitInMemory(t *testing.T) {
	_, err := solver.ActiveSet{}.Solve(t.Context(), solver.Problem{Q: make([]float64, 1_000_000)})
	require.ErrorIs(t, err, errors.ErrUnsupported)
	assert.ErrorContains(t, err, "use InteriorPoint")
}
