package solver_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/solver"
	"github.com/graft-gsp/graft/solver/internal/audit"
	"github.com/graft-gsp/graft/solver/internal/planted"
)

func anyShape(random *rand.Rand) planted.Shape {
	n := 1 + random.IntN(25)
	return planted.Shape{
		Unknowns: n, Nullity: random.IntN(2) * random.IntN(n+1), Decades: float64(4 * random.IntN(3)),
		Equalities: random.IntN(n+1) / 2, Dependent: random.IntN(3),
		Active: 1 + random.IntN(n+3), Degenerate: random.IntN(5), Loose: random.IntN(20), Free: random.IntN(2),
		Box: random.IntN(3) == 0, RowEntries: 3 * random.IntN(2),
	}
}

// forSeeds runs a subtest for each seed, so that a failure names the one to repeat.
func forSeeds(t *testing.T, count int, test func(*testing.T, builtIn, *rand.Rand)) {
	t.Helper()
	eachSolver(t, func(t *testing.T, s builtIn) {
		for seed := range count {
			t.Run(fmt.Sprint(seed), func(t *testing.T) { test(t, s, seeded(seed)) })
		}
	})
}

func TestKKTConditionsHoldAtPlantedSolutions(t *testing.T) {
	forSeeds(t, 150, func(t *testing.T, s builtIn, random *rand.Rand) {
		shape := anyShape(random)
		c := shape.Solvable(random).Repeated(random, 0.1).Disguised(random, float64(random.IntN(4)))
		result := settle(t, s, c)
		assert.InDelta(t, c.Objective, result.Objective, 1e-5)
		var ax mat.VecDense
		ax.MulVec(c.A, mat.NewVecDense(len(result.X), result.X))
		for i, y := range result.Y {
			if y > 0 {
				assert.InDelta(t, 0, y*(c.Upper[i]-ax.AtVec(i)), 1e-5, "row %d is slack but has a multiplier", i)
			} else if y < 0 {
				assert.InDelta(t, 0, y*(c.Lower[i]-ax.AtVec(i)), 1e-5, "row %d is slack but has a multiplier", i)
			}
		}
		if c.X != nil && shape.Decades == 0 {
			assert.InEpsilonSlice(t, c.X, result.X, 1e-4)
		}
	})
}

func TestPlantedContradictionsAreProved(t *testing.T) {
	forSeeds(t, 50, func(t *testing.T, s builtIn, random *rand.Rand) {
		settle(t, s, anyShape(random).Infeasible(random, 0.1).Disguised(random, 1))
	})
}

func TestPlantedRaysAreProved(t *testing.T) {
	forSeeds(t, 50, func(t *testing.T, s builtIn, random *rand.Rand) {
		shape := anyShape(random)
		shape.Decades = 0
		settle(t, s, shape.Unbounded(random).Disguised(random, 1))
	})
}

// In units of 1e9 rounding can exceed an absolute tolerance, so the status may be Stalled, but x must be right.
func TestTheSolutionFollowsAChangeOfUnits(t *testing.T) {
	forSeeds(t, 54, func(t *testing.T, s builtIn, random *rand.Rand) {
		unit := func(decades float64) float64 { return math.Pow(10, decades*float64(random.IntN(3)-1)) }
		c := planted.Shape{Unknowns: 6, Equalities: 1, Active: 3, Loose: 5}.Solvable(random).InUnits(unit(4.5), unit(9), unit(9))
		result, err := s.with(0, 0).Solve(t.Context(), c.Problem)
		require.NoError(t, audit.Claim(c, result, err, solver.DefaultTolerance))
		assert.InEpsilonSlice(t, c.X, result.X, 1e-6)
	})
}

func TestDegeneratePlanningModels(t *testing.T) {
	forSeeds(t, 9, func(t *testing.T, s builtIn, random *rand.Rand) {
		c := planted.Planning(random, 150, float64(1+random.IntN(3)))
		assert.InDelta(t, c.Objective, settle(t, s, c).Objective, 1e-4)
	})
}

// At objectives of 1e8 and more, the rounding of the gap nears the tolerance.
func TestNoFalseClaimAtTheLimitOfPrecision(t *testing.T) {
	t.Parallel()
	solved := 0
	for seed := range 40 {
		c := planted.Planning(seeded(seed), 60, 4)
		result, err := solver.InteriorPoint{}.Solve(t.Context(), c.Problem)
		require.NoError(t, audit.Claim(c, result, err, solver.DefaultTolerance), "seed %d", seed)
		assert.InEpsilon(t, c.Objective, result.Objective, 1e-9, "seed %d", seed)
		if err == nil {
			solved++
		}
	}
	assert.GreaterOrEqual(t, solved, 30)
}

func TestLargeSparseModels(t *testing.T) {
	fixture.Long(t)
	t.Parallel()
	ipm, admm, pg := builtIns()[1], builtIns()[2], builtIns()[3]
	rising := planted.ShapeFit(seeded(1), 8000, 1)
	for _, s := range []builtIn{ipm, admm, pg} {
		assert.InDeltaSlice(t, poolAdjacentViolators(rising.Q), settle(t, s, rising).X, 1e-6, s.name)
	}
	settle(t, ipm, planted.ShapeFit(seeded(1), 2000, 2))
	settle(t, ipm, planted.Heating(seeded(1), 25))
}

// poolAdjacentViolators returns the rising sequence nearest to -q.
func poolAdjacentViolators(q []float64) (fit []float64) {
	type pool struct{ sum, size float64 }
	var pools []pool
	for _, value := range q {
		last := pool{-value, 1}
		for k := len(pools) - 1; k >= 0 && pools[k].sum/pools[k].size > last.sum/last.size; k-- {
			last, pools = pool{last.sum + pools[k].sum, last.size + pools[k].size}, pools[:k]
		}
		pools = append(pools, last)
	}
	for _, p := range pools {
		for range int(p.size) {
			fit = append(fit, p.sum/p.size)
		}
	}
	return fit
}
