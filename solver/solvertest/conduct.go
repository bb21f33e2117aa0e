package solvertest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/conformance"
	"github.com/graft-gsp/graft/solver"
	"github.com/graft-gsp/graft/solver/internal/planted"
)

// A solver has nothing to fit, so it is its own result.
var conduct = conformance.Conduct[solver.QPSolver, planted.Case, solver.QPSolver]{
	Unrepeatable: "two answers to one problem differ",
	Draw:         func(seed uint64) planted.Case { return mixed().Solvable(seeded(seed)) },
	Fit:          func(_ context.Context, s solver.QPSolver, _ planted.Case) (solver.QPSolver, error) { return s, nil },
	Ask: func(ctx context.Context, s solver.QPSolver, c planted.Case) ([][]float64, error) {
		result, err := mustSolve(ctx, s, c)
		return [][]float64{result.X, result.Y}, err
	},
}

func checkCancellation(ctx context.Context, s solver.QPSolver) error {
	ended, cancel := context.WithCancel(ctx)
	cancel()
	got, fault := attempt(ended, s, mixed().Solvable(seeded(3)))
	return cmp.Or(conformance.Wraps(got.err, context.Canceled), fault)
}

// solveFunc adapts a function to solver.QPSolver.
type solveFunc func(context.Context, solver.Problem) (solver.Result, error)

func (f solveFunc) Solve(ctx context.Context, p solver.Problem) (solver.Result, error) {
	return f(ctx, p)
}

// opaque hides a matrix's storage.
type opaque struct{ mat.Symmetric }

func checkStorage(ctx context.Context, s solver.QPSolver) error {
	c := mixed().Solvable(seeded(4))
	for _, store := range conformance.Storages() {
		restored := solveFunc(func(ctx context.Context, p solver.Problem) (solver.Result, error) {
			p.P, p.A = opaque{p.P}, store(p.A)
			return s.Solve(ctx, p)
		})
		if _, err := mustSolve(ctx, restored, c); err != nil {
			return fmt.Errorf("with a P of the caller's own type, and an A that is a view or a transpose: %w", err)
		}
	}
	return nil
}

func checkStarts(ctx context.Context, s solver.QPSolver) error {
	warm, ok := s.(solver.WarmStarter)
	if !ok {
		return nil
	}
	c := mixed().Solvable(seeded(11))
	cold, err := mustSolve(ctx, s, c)
	if err != nil {
		return err
	}
	far := solver.Start{X: slices.Repeat([]float64{30}, len(cold.X)), Y: slices.Repeat([]float64{-5}, len(cold.Y))}
	for _, from := range []struct {
		name string
		solver.Start
	}{
		{"an empty start", solver.Start{}},
		{"the solution", solver.Start{X: cold.X, Y: cold.Y}},
		{"X alone", solver.Start{X: cold.X}},
		{"Y alone", solver.Start{Y: cold.Y}},
		{"far away", far},
	} {
		given := solver.Start{X: slices.Clone(from.X), Y: slices.Clone(from.Y)}
		started := solveFunc(func(ctx context.Context, p solver.Problem) (solver.Result, error) {
			return warm.SolveFrom(ctx, p, given)
		})
		if _, err := mustSolve(ctx, started, c); err != nil {
			return fmt.Errorf("from %s: %w", from.name, err)
		}
		if !slices.Equal(given.X, from.X) || !slices.Equal(given.Y, from.Y) {
			return fmt.Errorf("from %s: it changed the start", from.name)
		}
	}
	if _, err = warm.SolveFrom(ctx, c.Problem, solver.Start{X: cold.X[1:]}); !errors.Is(err, solver.ErrInvalidSetting) {
		return fmt.Errorf("from a start of the wrong size: %w", conformance.Wraps(err, solver.ErrInvalidSetting))
	}
	return nil
}
