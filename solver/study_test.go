package solver_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/solver"
	"github.com/graft-gsp/graft/solver/internal/audit"
	"github.com/graft-gsp/graft/solver/internal/planted"
)

// problemSet is a row of the study.
type problemSet struct {
	name  string
	cases []planted.Case
}

func drawn(name string, count int, draw func(seed int) planted.Case) problemSet {
	set := problemSet{name: fmt.Sprintf("%s (%d)", name, count)}
	for seed := range count {
		set.cases = append(set.cases, draw(seed))
	}
	return set
}

func problemSets(tb testing.TB) []problemSet {
	tb.Helper()
	filters, public := filterPrograms(tb, 24), publicProblems(tb)
	return []problemSet{
		drawn("Filter", len(filters), func(k int) planted.Case { return planted.Case{Problem: filters[k], Want: solver.Solved} }),
		drawn("Dense", 10, func(k int) planted.Case {
			return planted.Shape{Unknowns: 100, Decades: 4, Equalities: 10, Active: 40, Loose: 150}.Solvable(seeded(k))
		}),
		drawn("Box", 5, func(k int) planted.Case {
			return planted.Shape{Unknowns: 500, Decades: 2, Box: true}.Solvable(seeded(k))
		}),
		drawn("Planning", 10, func(k int) planted.Case { return planted.Planning(seeded(k), 500, 2) }),
		drawn("Maros-Meszaros", len(public), func(k int) planted.Case { return public[k].Case }),
		drawn("Disguised", len(public), func(k int) planted.Case {
			random := seeded(k)
			return public[k].Repeated(random, 0.2).Disguised(random, 2)
		}),
	}
}

// record is how a solver did on a set.
type record struct {
	solved int
	// time is the geometric mean over all the problems, and residual the median of the worst KKT error.
	time     time.Duration
	residual float64
}

// contest audits every answer. It times a problem by the fastest of up to 20 runs that fit in the budget.
func contest(tb testing.TB, s solver.QPSolver, tolerance float64, set problemSet, budget time.Duration) (out record) {
	tb.Helper()
	var logTime float64
	var residuals []float64
	for k, c := range set.cases {
		var result solver.Result
		var err error
		fastest := time.Duration(math.MaxInt64)
		for run, first := 0, time.Now(); run == 0 || run < 20 && time.Since(first) < budget; run++ {
			start := clock(tb)
			result, err = s.Solve(tb.Context(), c.Problem)
			fastest = min(fastest, clock(tb)-start)
		}
		require.NoError(tb, audit.Claim(c, result, err, tolerance), "%#v on problem %d of %s", s, k, set.name)
		if err == nil {
			out.solved++
		}
		measured := audit.Measure(c.Problem, result.X, result.Y)
		residuals = append(residuals, max(measured.PrimalResidual, measured.DualResidual, measured.Gap))
		logTime += math.Log(float64(fastest))
	}
	slices.Sort(residuals)
	out.time, out.residual = time.Duration(math.Exp(logTime/float64(len(residuals)))), residuals[len(residuals)/2]
	return out
}

func (s record) String() string {
	milliseconds := s.time.Seconds() * 1e3
	decimals := max(0, 1-int(math.Floor(math.Log10(milliseconds))))
	return fmt.Sprintf("%d, %.*f ms, %.0e", s.solved, decimals, milliseconds, s.residual)
}

func TestContestCountsOnlySolutions(t *testing.T) {
	set := drawn("Dense", 3, func(k int) planted.Case { return planted.Shape{Unknowns: 9, Active: 5}.Solvable(seeded(k)) })
	finished, stopped := contest(t, solver.ADMM{}, 1e-6, set, 0), contest(t, solver.ADMM{MaxIterations: 1}, 1e-6, set, 0)
	assert.Equal(t, []int{3, 0}, []int{finished.solved, stopped.solved})
	assert.Less(t, finished.residual, 1e-6)
	assert.Greater(t, stopped.residual, 1e-6)
}

// BenchmarkStudy prints the tables of docs/stages.md, and fails on any false claim. Under -short it times each problem
// once, and takes only the first of each set.
func BenchmarkStudy(b *testing.B) {
	for b.Loop() {
		study(b)
	}
}

func study(tb testing.TB) {
	budget := 100 * time.Millisecond
	row := func(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }
	header := func(cells ...string) {
		fmt.Println()
		row(cells...)
		row(slices.Repeat([]string{"---"}, len(cells))...)
	}
	sets := problemSets(tb)
	for k := 0; testing.Short() && k < len(sets); k++ {
		sets[k].cases, budget = sets[k].cases[:1], 0
	}
	header("Problems", "`activeset`", "`ipm`", "`admm`", "`pg`")
	for _, set := range sets {
		cells := []string{set.name}
		for _, s := range builtIns() {
			cells = append(cells, contest(tb, s.with(0, 0), solver.DefaultTolerance, set, budget).String())
		}
		row(cells...)
	}

	unpolished := []builtIn{
		{"ipm", func(tolerance float64, _ int) solver.QPSolver {
			return solver.InteriorPoint{Tolerance: tolerance, SkipPolish: true}
		}},
		{"admm", func(tolerance float64, _ int) solver.QPSolver {
			return solver.ADMM{Tolerance: tolerance, SkipPolish: true}
		}},
		{"pg", func(tolerance float64, _ int) solver.QPSolver {
			return solver.ProjectedGradient{Tolerance: tolerance, SkipPolish: true}
		}},
	}
	public := sets[len(sets)-2]
	header("Solver on "+public.name, "1e-3", "1e-6", "1e-9")
	for k, s := range slices.Concat(builtIns(), unpolished) {
		cells := []string{"`" + s.name + "`"}
		if k >= len(builtIns()) {
			cells[0] += ", no polishing"
		}
		for _, tolerance := range []float64{1e-3, 1e-6, 1e-9} {
			cells = append(cells, contest(tb, s.with(tolerance, 0), tolerance, public, budget).String())
		}
		row(cells...)
	}
}

// BenchmarkLargeSparse solves single problems that are too large for the study.
func BenchmarkLargeSparse(b *testing.B) {
	for _, model := range []struct {
		name string
		planted.Case
	}{
		{"rising-100000", planted.ShapeFit(seeded(1), 100_000, 1)},
		{"heating-20000", planted.Heating(seeded(1), 100)},
		{"planning-5000", planted.Planning(seeded(1), 5000, 2)},
	} {
		b.Run("model="+model.name, func(b *testing.B) {
			for b.Loop() {
				_, err := solver.InteriorPoint{}.Solve(b.Context(), model.Problem)
				require.NoError(b, err)
			}
		})
	}
}
