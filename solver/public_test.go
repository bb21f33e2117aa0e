package solver_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/solver"
)

// publicProblem is one of the Maros-Meszaros problems, with its published optimum less its constant.
type publicProblem struct {
	solver.Problem
	name              string
	optimum, constant float64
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
	p, a := mat.NewSymDense(file.N, nil), mat.NewDense(file.M, file.N, nil)
	for _, entry := range file.P {
		p.SetSym(int(entry[0]), int(entry[1]), entry[2])
	}
	for _, entry := range file.A {
		a.Set(int(entry[0]), int(entry[1]), entry[2])
	}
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
	return publicProblem{problem, file.Name, file.Optimum - file.Constant, file.Constant}
}
