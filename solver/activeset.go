package solver

import "context"

// ActiveSet is the dual active-set method of Goldfarb and Idnani.
type ActiveSet struct {
	// Tolerance bounds both residuals and the gap, in absolute terms. The default is DefaultTolerance.
	Tolerance float64
	// MaxIterations limits the changes to the active set. The default is 1,000 plus 50 for each unknown and constraint.
	MaxIterations int
}

// Solve implements QPSolver.
func (s ActiveSet) Solve(ctx context.Context, p Problem) (Result, error) {
	return s.SolveFrom(ctx, p, Start{})
}

// SolveFrom implements WarmStarter. The rows with non-zero multipliers are the first active set.
func (s ActiveSet) SolveFrom(ctx context.Context, p Problem, start Start) (Result, error) {
	limit := func(p *program) int { return 1000 + 50*(p.n+p.m) }
	return job{s.Tolerance, s.MaxIterations, limit, activeSet}.solve(ctx, p, start)
}

func activeSet(r *run) error {
	g := newDualMethod(r, r.problem, func(y []float64) bool { dropSmall(y, 1e-13); return r.submitFarkas(y) })
	if g.factorise(0, 1e-11, r.start.Y) {
		g.solve()
		r.submit(g.x, g.y)
		return nil
	}
	if err := r.problem.checkConvex(r.ctx); err != nil {
		return err
	}
	g.factorise(1e-6*max(maxAbs(g.p.Value), maxAbs(g.q)), 0, nil)
	for r.step() && g.solve() && !r.submit(g.x, g.y) {
		copy(g.centre, g.x)
	}
	return nil
}
