package solver

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/memory"
)

// ActiveSet is the dual active-set method (Goldfarb and Idnani, "A numerically stable dual method for solving
// strictly convex quadratic programs", 1983). It ends on the exact solution, and is the fastest choice for few
// unknowns, however many the constraints. It takes equalities and degenerate or redundant constraints, and a
// semidefinite P by proximal steps. Its memory and the cost of an iteration grow with the square of the number of
// unknowns.
type ActiveSet struct {
	// Tolerance bounds both residuals and the gap, in absolute terms. The default is DefaultTolerance.
	Tolerance float64
	// MaxIterations limits the changes to the active set. The default is 1,000 plus 50 for each unknown and constraint.
	MaxIterations int
	// RelativeTolerance, if set, widens each bound by that share of the size of its terms. See [Solved].
	RelativeTolerance float64
}

// Solve implements QPSolver.
func (s ActiveSet) Solve(ctx context.Context, p Problem) (Result, error) {
	return s.SolveFrom(ctx, p, Start{})
}

// SolveFrom implements WarmStarter. The rows with non-zero multipliers are the first active set.
func (s ActiveSet) SolveFrom(ctx context.Context, p Problem, start Start) (Result, error) {
	limit := func(p *program) int { return 1000 + 50*(p.n+p.m) }
	return job{s.Tolerance, s.RelativeTolerance, s.MaxIterations, limit, activeSet}.solve(ctx, p, start)
}

// activeSet first tries the problem as it stands, which needs no scaling if P is definite.
func activeSet(r *run) error {
	// A Cholesky pivot below this share of its diagonal entry has under five good digits, so P then counts as singular.
	const leastPivot = 1e-11
	// The method holds two n by n matrices.
	if n := float64(r.problem.n); n > 1000 {
		if err := memory.Check(16 * n * n); err != nil {
			return fmt.Errorf("%w: %d unknowns are too many for ActiveSet, so use InteriorPoint or ADMM: %w", errors.ErrUnsupported, r.problem.n, err)
		}
	}
	g := newDualMethod(r, r.problem)
	defer dense.Release(g.borrowed)
	if g.factorise(0, leastPivot, r.start.Y) {
		g.solve()
		if r.submit(g.x, g.y) && g.farkas == nil {
			return nil
		}
		if g.farkas != nil {
			dropSmall(g.farkas)
			r.submitFarkas(g.farkas)
		}
		if r.stopped() {
			return nil
		}
	}
	s, err := newScaled(r)
	if err != nil {
		return err
	}
	g.program = s.program
	clear(g.inverseNorm)
	proximalSteps(s, g)
	return nil
}

// proximalSteps solves a sequence of definite programs, each centred on the solution of the last and
// begun from its active set.
func proximalSteps(s *scaled, g *dualMethod) {
	// Against scaled entries near 1, the first shift leaves about 11 digits in a solve and the least about 4. Proximal
	// steps converge faster under a smaller shift, so it falls after only a few.
	const firstShift, leastShift, stepsPerShift = 1e-5, 1e-12, 4
	x, y := s.start()
	copy(g.centre, x)
	copy(g.x, x)
	floor := leastShift
	for shift := firstShift; ; shift = max(floor, shift/100) {
		for !g.factorise(shift, 0, y) {
			// Rounding has left P a little indefinite.
			if shift *= 10; shift > 1 || s.run.stopped() {
				return
			}
			floor = shift
		}
		steps := stepsPerShift
		if shift <= floor {
			steps *= 25
		}
		distance := math.Inf(1)
		for range steps {
			optimal := s.run.step() && g.solve()
			distance = s.relativeError(g.x, g.y)
			passes := s.submit(g.x, g.y)
			if passes && distance <= exactError || g.farkas != nil && s.certifyInfeasible(g.farkas) {
				return
			}
			subtractFrom(g.centre, g.x)
			if !optimal || s.certifyUnbounded(g.centre) {
				s.finish(g.x, g.y)
				return
			}
			copy(g.centre, g.x)
		}
		if shift <= floor || distance <= exactError {
			s.finish(g.x, g.y)
			return
		}
		y = slices.Clone(g.y)
	}
}
