package solver_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/psd"
	"github.com/graft-gsp/graft/solver"
	"github.com/graft-gsp/graft/solver/internal/audit"
)

// paperTargets draws spectra to fit, from the paper's 12 scenarios in turn. Each draw gives two: the
// history's periodogram on its own graph, and on the changed one with uneven weights.
func paperTargets(tb testing.TB, count int) []filter.Target {
	tb.Helper()
	const nodes, rows = 100, 2000
	ctx := tb.Context()
	var targets []filter.Target
	for k := 0; len(targets) < count; k++ {
		random, size := seeded(k), 10*(1+k/4%3)
		family := []graphgen.Family{graphgen.ErdosRenyi{}, graphgen.Sensor{}}[k%2]
		change := []graphgen.Change{graphgen.EdgeChange{Size: size}, graphgen.NodeChange{Size: size}}[k/2%2]
		before, err := family.Generate(ctx, nodes, random)
		require.NoError(tb, err)
		after, err := change.Apply(ctx, before, random)
		require.NoError(tb, err)
		process, err := graphgen.Stationary{PSD: graphgen.Linear{}}.On(ctx, before.Graph)
		require.NoError(tb, err)
		signals, err := process.Draw(ctx, rows, random)
		require.NoError(tb, err)
		history := psd.Samples{Graph: before.Graph, Signals: signals}
		moved, err := history.OnGraph(after.Graph)
		require.NoError(tb, err)
		for range rows {
			moved.Weights = append(moved.Weights, math.Exp(random.NormFloat64()))
		}
		for _, samples := range []psd.Samples{history, moved} {
			density, err := psd.Periodogram{}.Estimate(ctx, samples)
			require.NoError(tb, err)
			target := filter.Target{Frequencies: density.Frequencies}
			for _, power := range density.Power {
				target.Amplitudes = append(target.Amplitudes, math.Sqrt(power))
			}
			targets = append(targets, target)
		}
	}
	return targets[:count]
}

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 0)) }

// recorder keeps the problems that it solves.
type recorder struct{ problems []solver.Problem }

func (r *recorder) Solve(ctx context.Context, p solver.Problem) (solver.Result, error) {
	r.problems = append(r.problems, p)
	return solver.ActiveSet{}.Solve(ctx, p)
}

// filterPrograms returns the paper's ARMA program for each of paperTargets.
func filterPrograms(tb testing.TB, count int) []solver.Problem {
	tb.Helper()
	var r recorder
	for _, target := range paperTargets(tb, count) {
		_, err := filter.ARMA{SingleSolve: true}.Fit(tb.Context(), target, &r)
		require.NoError(tb, err)
	}
	return r.problems
}

// audited fails the test on any answer that is not a solution.
type audited struct {
	solver.QPSolver
	t *testing.T
}

func (a audited) Solve(ctx context.Context, p solver.Problem) (solver.Result, error) {
	result, err := a.QPSolver.Solve(ctx, p)
	require.NoError(a.t, err)
	require.NoError(a.t, audit.Solution(p, result, solver.DefaultTolerance))
	return result, nil
}

func TestSolversAgreeOnFilterPrograms(t *testing.T) {
	fixture.Long(t)
	t.Parallel()
	worst := 0.0
	for k, target := range paperTargets(t, 200) {
		// Every tenth fit is refined, which solves up to nine programs.
		family := filter.ARMA{SingleSolve: k%10 != 9}
		var responses []filter.Response
		for _, s := range builtIns() {
			response, err := family.Fit(t.Context(), target, audited{s.with(0, 0), t})
			require.NoError(t, err)
			responses = append(responses, response)
		}
		for _, frequency := range target.Frequencies {
			least, most := math.Inf(1), math.Inf(-1)
			for _, response := range responses {
				least, most = min(least, response.At(frequency)), max(most, response.At(frequency))
			}
			worst = max(worst, most-least)
		}
	}
	t.Logf("responses differ by at most %.2g", worst)
	assert.Less(t, worst, 1e-5)
}

// BenchmarkFilterProgram is the mean time for one ARMA program, over two from each of the paper's scenarios.
func BenchmarkFilterProgram(b *testing.B) {
	programs := filterPrograms(b, 24)
	for _, s := range builtIns() {
		b.Run("solver="+s.name, func(b *testing.B) {
			b.ReportAllocs()
			qp, iterations := s.with(0, 0), 0
			for k := 0; b.Loop(); k++ {
				result, err := qp.Solve(b.Context(), programs[k%len(programs)])
				if err != nil {
					b.Fatal(err)
				}
				iterations += result.Iterations
			}
			b.ReportMetric(float64(iterations)/float64(b.N), "iterations/op")
		})
	}
}
