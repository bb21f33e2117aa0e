// Package solvertest checks an implementation of [solver.QPSolver].
package solvertest

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/conformance"
	"github.com/graft-gsp/graft/solver"
	"github.com/graft-gsp/graft/solver/internal/audit"
	"github.com/graft-gsp/graft/solver/internal/planted"
)

// Check tries s on small problems with known answers, and returns every fault that it finds, joined, or
// the context's error. The solver's tolerance must be [solver.DefaultTolerance] or tighter. It must:
//
//   - solve well-scaled problems whose P is definite, and fill in the status, objective, residuals and
//     gap, as [solver.Problem.Evaluate] helps to do;
//   - claim nothing false on the hard ones (a singular P, degenerate or badly scaled rows, infeasible
//     and unbounded problems), where it may give up with an error such as [solver.ErrNotConverged] or
//     [errors.ErrUnsupported];
//   - refuse malformed and non-convex problems with the errors of [solver.Problem.Validate];
//   - return the error of a context that has ended;
//   - never panic, change a problem, or share storage between results;
//   - give the same answer every time, also when called from several goroutines at once.
//
// A [solver.WarmStarter] must also reach the solution from good, bad and partial starts.
func Check(ctx context.Context, s solver.QPSolver) error {
	if s == nil {
		return errors.New("solvertest: the solver is nil")
	}
	return conformance.Run(ctx, s, rules())
}

type rule = conformance.Rule[solver.QPSolver]

func rules() []rule {
	var all []rule
	for _, c := range easyCases() {
		all = append(all, rule{Duty: "solve " + c.name, Check: func(ctx context.Context, s solver.QPSolver) error {
			_, err := mustSolve(ctx, s, c.Case)
			return err
		}})
	}
	for _, c := range hardCases() {
		all = append(all, rule{Duty: "claim nothing false on " + c.name, Check: func(ctx context.Context, s solver.QPSolver) error {
			_, err := attempt(ctx, s, c.Case)
			return err
		}})
	}
	for _, f := range flaws() {
		all = append(all, rule{Duty: "refuse " + f.name, Check: f.check})
	}
	return append(all,
		rule{Duty: "stop when the context has ended", Check: checkCancellation},
		rule{Duty: "read any kind of matrix", Check: checkStorage},
		rule{Duty: "give the same answer every time, in storage of its own", Check: conduct.Repeats},
		rule{Duty: "be safe for concurrent use", Check: conduct.Concurrent},
		rule{Duty: "reach the solution from any start", Check: checkStarts},
	)
}

// answer is what Solve returned.
type answer struct {
	solver.Result
	err error
}

// attempt hands s a copy of the case, and returns an error if s changes it or claims something false.
func attempt(ctx context.Context, s solver.QPSolver, c planted.Case) (answer, error) {
	given := c.Clone().Problem
	result, err := s.Solve(ctx, given)
	if !sameMatrix(given.P, c.P) || !sameMatrix(given.A, c.A) ||
		!slices.Equal(given.Q, c.Q) || !slices.Equal(given.Lower, c.Lower) || !slices.Equal(given.Upper, c.Upper) {
		return answer{}, errors.New("it changed the problem")
	}
	// The margin is for a solver that sums its residuals in another order.
	return answer{result, err}, audit.Claim(c, result, err, 1.01*solver.DefaultTolerance)
}

func mustSolve(ctx context.Context, s solver.QPSolver, c planted.Case) (solver.Result, error) {
	got, fault := attempt(ctx, s, c)
	if fault == nil && got.err != nil {
		fault = fmt.Errorf("it gave up: %w", got.err)
	}
	return got.Result, fault
}

func sameMatrix(a, b mat.Matrix) bool { return a == nil || mat.Equal(a, b) }
