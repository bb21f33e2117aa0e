package solver

import (
	"context"
	"math"
)

// ADMM is the alternating direction method of multipliers, in the splitting of Stellato et al., "OSQP: an operator
// splitting solver for quadratic programs", 2020, with equilibration, over-relaxation, an adaptive step and
// polishing. Its iterations share one sparse factorisation and gain the most from a warm start. The step adapts by
// iteration count, never by the clock, so results repeat exactly.
type ADMM struct {
	// Tolerance bounds both residuals and the gap, in absolute terms. The default is DefaultTolerance.
	Tolerance float64
	// MaxIterations defaults to 100,000.
	MaxIterations int
	// SkipPolish leaves the plain iteration, which is slow to reach many digits.
	SkipPolish bool
	// RelativeTolerance, if set, widens each bound by that share of the size of its terms. See [Solved].
	RelativeTolerance float64
}

// Solve implements QPSolver.
func (s ADMM) Solve(ctx context.Context, p Problem) (Result, error) {
	return s.SolveFrom(ctx, p, Start{})
}

// SolveFrom implements WarmStarter.
func (s ADMM) SolveFrom(ctx context.Context, p Problem, start Start) (Result, error) {
	return job{s.Tolerance, s.RelativeTolerance, s.MaxIterations, firstOrderIterations, s.method}.solve(ctx, p, start)
}

func (s ADMM) method(r *run) error {
	problem, err := newScaled(r)
	if err != nil {
		return err
	}
	if method := newSplitting(problem); method.setPenalty(firstPenalty) {
		problem.iterate(method, !s.SkipPolish)
	}
	return nil
}

const (
	relaxation    = 1.6
	admmShift     = 1e-6
	firstPenalty  = 0.1
	equalityBoost = 1e3
	// The penalty stays within penaltyRange of 1, and changes only by more than penaltyChange, as each change costs a factorisation.
	penaltyRange  = 1e6
	penaltyChange = 3
	firstAdaption = 25
)

// splitting is ADMM's state: z is the copy of Ax that keeps within the bounds.
type splitting struct {
	*scaled
	system *kkt
	// Row i has the penalty penalty·rowWeight[i].
	penalty               float64
	rowWeight             []float64
	x, y, z, work         []float64
	count, wait, adaptsAt int
}

func newSplitting(s *scaled) *splitting {
	a := &splitting{scaled: s, system: newKKT(s.run.ctx, s.program), work: make([]float64, s.n+s.m), wait: firstAdaption, adaptsAt: firstAdaption}
	a.x, a.y = s.start()
	a.z, a.rowWeight = make([]float64, s.m), filled(s.m, 1)
	if metric, definite := newMetric(s); definite {
		a.rowWeight = metric.rowWeights()
	}
	s.a.MulVec(a.z, a.x)
	for i, v := range a.z {
		a.z[i] = s.project(i, v)
		if s.isEquality(i) {
			a.rowWeight[i] *= equalityBoost
		}
	}
	return a
}

func (a *splitting) setPenalty(penalty float64) bool {
	a.penalty = penalty
	for i, weight := range a.rowWeight {
		a.system.softness[i] = max(1e-9, 1/(penalty*weight))
		if a.isFree(i) {
			a.system.softness[i] = math.Inf(1)
		}
	}
	if !a.system.factorise(1, admmShift) {
		return false
	}
	// The iteration must use the matrix that was factorised, which may have been regularised further.
	a.system.adoptFactorised()
	return true
}

func (a *splitting) point() (x, y []float64) { return a.x, a.y }

func (a *splitting) advance() bool {
	softness, rows := a.system.softness, a.work[a.n:]
	for j, v := range a.x {
		a.work[j] = a.system.shift*v - a.q[j]
	}
	for i, soft := range softness {
		if rows[i] = 0; soft <= math.MaxFloat64 {
			rows[i] = a.z[i] - soft*a.y[i]
		}
	}
	a.system.factor.Solve(a.work)
	for j, v := range a.x {
		a.x[j] = v + relaxation*(a.work[j]-v)
	}
	for i, soft := range softness {
		if soft <= math.MaxFloat64 {
			shifted := a.z[i] + soft*(a.y[i]+relaxation*(rows[i]-a.y[i]))
			a.z[i] = a.project(i, shifted)
			a.y[i] = (shifted - a.z[i]) / soft
		}
	}
	if a.count++; a.count < a.adaptsAt {
		return true
	}
	return a.adapt()
}

// adapt balances the relative primal and dual residuals. Each change lengthens the wait for the next,
// so that the penalty settles and the method converges.
func (a *splitting) adapt() bool {
	a.p.MulVec(a.px, a.x)
	a.a.MulVec(a.ax, a.x)
	clear(a.aty)
	a.a.AddTMulVec(a.aty, 1, a.y)
	var primal, dual, size float64
	for i, v := range a.ax {
		if !a.isFree(i) {
			primal, size = max(primal, math.Abs(v-a.z[i])), max(size, math.Abs(v), math.Abs(a.z[i]))
		}
	}
	for j, v := range a.q {
		dual = max(dual, math.Abs(a.px[j]+v+a.aty[j]))
	}
	primal /= size + epsilon
	dual /= max(maxAbs(a.px), maxAbs(a.aty), maxAbs(a.q)) + epsilon
	change := clamp(math.Sqrt((primal+epsilon)/(dual+epsilon)), 1e-2, 1e2)
	penalty := clamp(a.penalty*change, 1/penaltyRange, penaltyRange)
	changes := penalty > penaltyChange*a.penalty || penalty < a.penalty/penaltyChange
	if changes {
		a.wait += a.wait / 2
	}
	a.adaptsAt += a.wait
	return !changes || a.setPenalty(penalty)
}
