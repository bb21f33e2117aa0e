// Package solvertest checks an implementation of [solver.QPSolver].
package solvertest

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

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
	var faults []error
	for _, r := range rules() {
		err := contain(func() error { return r.check(ctx, s) })
		if ctx.Err() != nil {
			return fmt.Errorf("solvertest: %w", ctx.Err())
		}
		if err != nil {
			faults = append(faults, fmt.Errorf("%T must %s: %w", s, r.duty, err))
		}
	}
	return errors.Join(faults...)
}

// rule is one duty of a solver, worded to follow "must".
type rule struct {
	duty  string
	check func(context.Context, solver.QPSolver) error
}

func rules() []rule {
	var all []rule
	for _, c := range easyCases() {
		all = append(all, rule{"solve " + c.name, func(ctx context.Context, s solver.QPSolver) error {
			_, err := mustSolve(ctx, s, c.Case)
			return err
		}})
	}
	for _, c := range hardCases() {
		all = append(all, rule{"claim nothing false on " + c.name, func(ctx context.Context, s solver.QPSolver) error {
			_, err := attempt(ctx, s, c.Case)
			return err
		}})
	}
	for _, f := range flaws() {
		all = append(all, rule{"refuse " + f.name, f.check})
	}
	return append(all,
		rule{"stop when the context has ended", checkCancellation},
		rule{"read any kind of matrix", checkStorage},
		rule{"give the same answer every time, in storage of its own", checkRepeats},
		rule{"be safe for concurrent use", checkConcurrency},
		rule{"reach the solution from any start", checkStarts},
	)
}

// contain turns a panic into an error.
func contain(check func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("it panicked: %v", cause)
		}
	}()
	return check()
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

func sameResult(a, b solver.Result) bool { return floats.Same(a.X, b.X) && floats.Same(a.Y, b.Y) }
