package solvertest_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/solver"
	"github.com/graft-gsp/graft/solver/solvertest"
)

func ExampleCheck() {
	fmt.Println(solvertest.Check(context.Background(), solver.ADMM{}))
	// Output: <nil>
}

func TestBuiltInSolversPass(t *testing.T) {
	for _, s := range []solver.QPSolver{
		solver.ActiveSet{}, solver.InteriorPoint{}, solver.ADMM{}, solver.ProjectedGradient{},
		solver.InteriorPoint{SkipPolish: true}, solver.ADMM{SkipPolish: true}, solver.ProjectedGradient{SkipPolish: true},
	} {
		assert.NoError(t, solvertest.Check(t.Context(), s), "%#v", s)
	}
}

type solveFunc func(context.Context, solver.Problem) (solver.Result, error)

func (f solveFunc) Solve(ctx context.Context, p solver.Problem) (solver.Result, error) {
	return f(ctx, p)
}

// before changes the problem that a sound solver sees.
func before(change func(*solver.Problem)) solveFunc {
	return func(ctx context.Context, p solver.Problem) (solver.Result, error) {
		if p.Validate() == nil {
			change(&p)
		}
		return solver.ActiveSet{}.Solve(ctx, p)
	}
}

// after changes a sound solver's answers of one status.
func after(status solver.Status, change func(*solver.Result) error) solveFunc {
	return func(ctx context.Context, p solver.Problem) (solver.Result, error) {
		result, err := solver.ActiveSet{}.Solve(ctx, p)
		if result.Status == status {
			err = change(&result)
		}
		return result, err
	}
}

func edit(change func(*solver.Result)) solveFunc {
	return after(solver.Solved, func(r *solver.Result) error { change(r); return nil })
}

func TestASimpleSolverMayGiveUpOnHardProblems(t *testing.T) {
	modest := solveFunc(func(ctx context.Context, p solver.Problem) (solver.Result, error) {
		if err := p.Validate(); err != nil {
			return solver.Result{}, err
		}
		if p.P == nil || !new(mat.Cholesky).Factorize(p.P) {
			return solver.Result{}, fmt.Errorf("P is singular: %w", errors.ErrUnsupported)
		}
		return solver.ProjectedGradient{SkipPolish: true, MaxIterations: 500}.Solve(ctx, p)
	})
	assert.NoError(t, solvertest.Check(t.Context(), modest))
}

// trusting returns its start as the solution.
type trusting struct{ solver.ActiveSet }

func (s trusting) SolveFrom(ctx context.Context, p solver.Problem, start solver.Start) (solver.Result, error) {
	result, err := s.Solve(ctx, p)
	copy(result.X, start.X)
	return result, err
}

func TestBrokenSolversAreRejected(t *testing.T) {
	var (
		calls, busy atomic.Int64
		buffer      = make([]float64, 100)
	)
	claimSolved := func(r *solver.Result) error { r.Status = solver.Solved; return nil }
	for name, broken := range map[string]struct {
		solver solver.QPSolver
		fault  string
	}{
		"nil":                 {nil, "the solver is nil"},
		"panics":              {before(func(*solver.Problem) { panic("oops") }), "it panicked: oops"},
		"changes the problem": {before(func(p *solver.Problem) { p.Q[0]++ }), "it changed the problem"},
		"drops lower bounds": {before(func(p *solver.Problem) {
			p.Lower = slices.Repeat([]float64{math.Inf(-1)}, len(p.Lower))
		}), "the primal residual is"},
		"ignores the stride": {before(func(p *solver.Problem) {
			if a, ok := p.A.(*mat.Dense); ok {
				raw := a.RawMatrix()
				p.A = mat.NewDense(raw.Rows, raw.Cols, raw.Data[:raw.Rows*raw.Cols])
			}
		}), "must read any kind of matrix"},
		"is not reentrant": {before(func(p *solver.Problem) {
			defer busy.Add(-1)
			if busy.Add(1) > 1 {
				p.Q = make([]float64, len(p.Q))
			}
			time.Sleep(time.Millisecond)
		}), "must be safe for concurrent use"},
		"is loose":              {solver.ADMM{Tolerance: 1e-3, SkipPolish: true}, "the error is nil, but"},
		"gives up":              {solver.ADMM{MaxIterations: 1}, "it gave up"},
		"flips multipliers":     {edit(func(r *solver.Result) { floats.Scale(-1, r.Y) }), "the dual residual is"},
		"omits multipliers":     {edit(func(r *solver.Result) { r.Y = nil }), "its Y 0"},
		"returns NaN":           {edit(func(r *solver.Result) { r.X[0] = math.NaN() }), "is NaN"},
		"omits the status":      {edit(func(r *solver.Result) { r.Status = solver.Unsolved }), "does not go with the error"},
		"doubles the cost":      {edit(func(r *solver.Result) { r.Objective *= 2 }), "the objective is reported as"},
		"wanders":               {edit(func(r *solver.Result) { r.X[0] += 1e-12 * float64(calls.Add(1)) }), "two answers to one problem differ"},
		"reuses storage":        {edit(func(r *solver.Result) { r.X = append(buffer[:0], r.X...) }), "overwrote an earlier result"},
		"solves the infeasible": {after(solver.Infeasible, claimSolved), `the status is "solved", want "infeasible"`},
		"solves the unbounded":  {after(solver.Unbounded, claimSolved), `the status is "solved", want "unbounded"`},
		"accepts bad input":     {after(solver.Unsolved, claimSolved), "must refuse an indefinite P"},
		"ignores the context":   {after(solver.Cancelled, claimSolved), "must stop when the context has ended"},
		"cries infeasible": {after(solver.Solved, func(r *solver.Result) error {
			r.Status = solver.Infeasible
			return solver.ErrInfeasible
		}), `the status is "infeasible", want "solved"`},
		"forges infeasibility": {after(solver.Infeasible, func(r *solver.Result) error {
			r.Certificate[0]++
			return solver.ErrInfeasible
		}), "the certificate y proves nothing"},
		"forges a ray": {after(solver.Unbounded, func(r *solver.Result) error {
			floats.Scale(-1, r.Certificate)
			return solver.ErrUnbounded
		}), "the certificate d proves nothing"},
		"trusts its start": {trusting{}, "from far away"},
	} {
		t.Run(name, func(t *testing.T) {
			assert.ErrorContains(t, solvertest.Check(t.Context(), broken.solver), broken.fault)
		})
	}
}

func TestCheckReportsEveryFault(t *testing.T) {
	err := solvertest.Check(t.Context(), solveFunc(func(context.Context, solver.Problem) (solver.Result, error) {
		return solver.Result{}, nil
	}))
	require.ErrorContains(t, err, "must solve a problem with no constraints")
	assert.ErrorContains(t, err, "must refuse a NaN in Q")
}

func TestCheckStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, solvertest.Check(ctx, solver.ADMM{}), context.Canceled)
}
