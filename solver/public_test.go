package solver_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/solver"
	"github.com/graft-gsp/graft/solver/internal/planted"
)

// publicProblem is one of the Maros-Meszaros problems, with its published optimum less its constant.
type publicProblem struct {
	planted.Case
	name     string
	constant float64
}

func publicProblems(tb testing.TB) []publicProblem {
	tb.Helper()
	paths, err := filepath.Glob(filepath.Join(fixture.Public(tb, "qp"), "*.json"))
	require.NoError(tb, err)
	require.NotEmpty(tb, paths)
	problems := make([]publicProblem, len(paths))
	for k, path := range paths {
		problems[k] = readProblem(tb, path)
	}
	return problems
}

func readProblem(tb testing.TB, path string) publicProblem {
	tb.Helper()
	var file struct {
		Name              string
		N, M              int
		Constant, Optimum float64
		P, A              [][3]float64
		Q                 []float64
		Lower, Upper      []*float64
	}
	text, err := os.ReadFile(path)
	require.NoError(tb, err)
	require.NoError(tb, json.Unmarshal(text, &file))
	entries := func(triples [][3]float64) (out []solver.Entry) {
		for _, e := range triples {
			out = append(out, solver.Entry{Row: int(e[0]), Col: int(e[1]), Value: e[2]})
		}
		return out
	}
	p, err := solver.NewSparseSymmetric(file.N, entries(file.P))
	require.NoError(tb, err)
	a, err := solver.NewSparse(file.M, file.N, entries(file.A))
	require.NoError(tb, err)
	bounds := func(values []*float64, sign int) []float64 {
		out := make([]float64, len(values))
		for i, v := range values {
			out[i] = math.Inf(sign)
			if v != nil {
				out[i] = *v
			}
		}
		return out
	}
	problem := solver.Problem{P: p, Q: file.Q, A: a, Lower: bounds(file.Lower, -1), Upper: bounds(file.Upper, 1)}
	return publicProblem{planted.Case{Problem: problem, Want: solver.Solved, Objective: file.Optimum - file.Constant}, file.Name, file.Constant}
}

func TestPublicProblems(t *testing.T) {
	problems := publicProblems(t)
	eachSolver(t, func(t *testing.T, s builtIn) {
		for _, p := range problems {
			t.Run(p.name, func(t *testing.T) {
				// The optima are published to about eight digits.
				assert.InDelta(t, p.Objective, settle(t, s, p.Case).Objective, 1e-6*max(1, math.Abs(p.Objective+p.constant)))
			})
		}
	})
}

func TestPublicProblemsInDisguise(t *testing.T) {
	problems := publicProblems(t)
	eachSolver(t, func(t *testing.T, s builtIn) {
		for k, p := range problems {
			t.Run(p.name, func(t *testing.T) {
				random := seeded(k)
				result := settle(t, s, p.Repeated(random, 0.2).Disguised(random, 2))
				assert.InDelta(t, p.Objective, result.Objective, 1e-6*max(1, math.Abs(p.Objective+p.constant)))
			})
		}
	})
}
