package solver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/solver/internal/sparse"
)

// job is what the solvers have in common: their limits, and a method that works on a run.
type job struct {
	tolerance, relativeTolerance float64
	maxIterations                int
	// defaultIterations gives the limit for a program when maxIterations is zero.
	defaultIterations func(*program) int
	// method returns an error only to refuse the program.
	method func(*run) error
}

// run is one solve. A method can only submit points and certificates to it, and the run alone turns
// them into a verdict, on the problem as given.
type run struct {
	ctx       context.Context
	problem   *program
	gauge     gauge
	start     Start
	tolerance float64
	limit     int

	iterations, polishSteps int
	x, y                    []float64
	measures                measures
	polished                bool
	farkas, ray             []float64
}

func (j job) solve(ctx context.Context, problem Problem, start Start) (Result, error) {
	if !(j.tolerance >= 0) || math.IsInf(j.tolerance, 1) {
		return Result{}, fmt.Errorf("%w: Tolerance is %v; want a positive number, or 0 for the default", ErrInvalidSetting, j.tolerance)
	}
	if !(j.relativeTolerance >= 0 && j.relativeTolerance < 1) {
		return Result{}, fmt.Errorf("%w: RelativeTolerance is %v; want a positive number below 1, or 0 for none", ErrInvalidSetting, j.relativeTolerance)
	}
	if j.maxIterations < 0 {
		return Result{}, fmt.Errorf("%w: MaxIterations is %d; want a positive number, or 0 for the default", ErrInvalidSetting, j.maxIterations)
	}
	p, err := problem.compile()
	if errors.Is(err, ErrInfeasible) {
		return Result{Status: Infeasible}, err
	}
	if err != nil {
		return Result{}, err
	}
	if err := cmp.Or(checkStart("X", start.X, p.n), checkStart("Y", start.Y, p.m)); err != nil {
		return Result{}, err
	}
	r := j.newRun(ctx, p, start)
	if ctx.Err() == nil {
		if err := j.method(r); err != nil && ctx.Err() == nil {
			return Result{}, err
		}
	}
	if r.x != nil && !r.solved() {
		r.closeGap()
	}
	if r.ray != nil && !r.solved() {
		if err := j.confirmFeasible(r); err != nil && ctx.Err() == nil {
			return Result{}, err
		}
	}
	return r.verdict()
}

func checkStart(name string, values []float64, want int) error {
	if len(values) != 0 && len(values) != want {
		return fmt.Errorf("%w: the start's %s has %d values, want %d", ErrInvalidSetting, name, len(values), want)
	}
	if i := firstNonFinite(values); i >= 0 {
		return fmt.Errorf("%w: the start's %s[%d] is %v", ErrInvalidSetting, name, i, values[i])
	}
	return nil
}

func (j job) newRun(ctx context.Context, p *program, start Start) *run {
	return &run{
		ctx: ctx, problem: p, gauge: newGauge(p, j.relativeTolerance), start: start,
		tolerance: cmp.Or(j.tolerance, DefaultTolerance), limit: cmp.Or(j.maxIterations, j.defaultIterations(p)),
	}
}

// confirmFeasible looks for a feasible point, without which a ray of descent proves nothing.
func (j job) confirmFeasible(r *run) error {
	feasibility := *r.problem
	feasibility.p, feasibility.q = sparse.Zero(feasibility.n, feasibility.n), make([]float64, feasibility.n)
	search := j.newRun(r.ctx, &feasibility, Start{})
	search.iterations = r.iterations
	err := j.method(search)
	r.iterations, r.polishSteps, r.farkas = search.iterations, r.polishSteps+search.polishSteps, search.farkas
	if search.x != nil {
		r.submit(search.x, search.y)
	}
	if search.x == nil || !(search.measures.primal <= r.tolerance) {
		r.ray = nil
	}
	return err
}

// step counts an iteration, unless the run has to stop.
func (r *run) step() bool {
	if r.iterations >= r.limit || r.ctx.Err() != nil {
		return false
	}
	r.iterations++
	return true
}

// stopped reports whether the run is out of iterations or time, or has a certificate.
func (r *run) stopped() bool {
	return r.iterations >= r.limit || r.ctx.Err() != nil || r.farkas != nil || r.ray != nil
}

func (r *run) solved() bool { return r.x != nil && r.measures.worst <= r.tolerance }

// submit reports whether a point meets the tolerance. It becomes the last iterate, unless that would lose a solution.
func (r *run) submit(x, y []float64) bool { return r.record(x, y, false) }

// record keeps a polished point only if it is a solution.
func (r *run) record(x, y []float64, polished bool) bool {
	if firstNonFinite(x) >= 0 || firstNonFinite(y) >= 0 {
		return false
	}
	m := r.gauge.measure(x, y, r.tolerance/2)
	passes := m.worst <= r.tolerance
	if passes || !polished && !r.solved() && !math.IsNaN(m.worst) {
		r.x, r.y = append(r.x[:0], x...), append(r.y[:0], y...)
		r.measures, r.polished = m, polished
	}
	return passes
}

// closeGap helps a point that is exact but for rounding, whose objective is so large that this leaves a
// gap above the tolerance. Moving one multiplier of a large bound cancels the gap, and barely
// touches the dual residual.
func (r *run) closeGap() {
	p, m := r.problem, r.measures
	if m.gap > 100*exactError*m.gapTerms || max(m.primal, m.dual) > r.tolerance {
		return
	}
	row, change, leastHarm := -1, 0.0, math.Inf(1)
	for i, v := range r.y {
		bound := p.bound(i, v)
		step := -m.excess / bound
		if bound == 0 || !p.isEquality(i) && !(math.Abs(step) < math.Abs(v)) {
			continue
		}
		_, value := p.a.Row(i)
		if harm := math.Abs(step)*maxAbs(value) + epsilon*math.Abs(v*bound); v != 0 && harm < leastHarm {
			row, change, leastHarm = i, step, harm
		}
	}
	if row >= 0 {
		y, polished := slices.Clone(r.y), r.polished
		y[row] += change
		r.record(r.x, y, true)
		r.polished = polished
	}
}

// submitFarkas reports whether y proves the problem infeasible.
func (r *run) submitFarkas(y []float64) bool {
	if r.problem.provesInfeasible(y, r.tolerance) {
		r.farkas = normalised(y)
	}
	return r.farkas != nil
}

// submitRay reports whether d is a direction of endless descent.
func (r *run) submitRay(d []float64) bool {
	if r.problem.provesUnbounded(d, r.tolerance) {
		r.ray = normalised(d)
	}
	return r.ray != nil
}

// normalised returns a copy whose largest magnitude is near 1, and whose digits are unchanged.
func normalised(x []float64) []float64 {
	out, scale := slices.Clone(x), powerOfTwo(maxAbs(x))
	for i := range out {
		out[i] /= scale
	}
	return out
}

func (r *run) verdict() (Result, error) {
	cancelledEarly := r.x == nil && r.ctx.Err() != nil
	if r.x == nil {
		r.submit(make([]float64, r.problem.n), make([]float64, r.problem.m))
	}
	result := r.measures.result(r.x, r.y)
	result.Iterations, result.PolishSteps, result.Polished = r.iterations, r.polishSteps, r.polished
	switch {
	case r.solved() && !cancelledEarly:
		result.Status = Solved
		return result, nil
	case r.farkas != nil:
		result.Status, result.Certificate = Infeasible, r.farkas
		return result, fmt.Errorf("%w: no point meets %s", ErrInfeasible, nameRows(r.farkas))
	case r.ray != nil:
		result.Status, result.Certificate = Unbounded, r.ray
		return result, fmt.Errorf("%w: the objective falls without limit along a feasible ray", ErrUnbounded)
	case r.ctx.Err() != nil:
		result.Status = Cancelled
		return result, fmt.Errorf("solver stopped after %d iterations: %w", r.iterations, r.ctx.Err())
	case r.iterations >= r.limit:
		result.Status = IterationLimit
	default:
		result.Status = Stalled
	}
	goal := fmt.Sprintf("an absolute tolerance of %g", r.tolerance)
	if r.gauge.relativeTolerance > 0 {
		goal += fmt.Sprintf(" and a relative one of %g", r.gauge.relativeTolerance)
	} else if r.tolerance < exactError*r.measures.gapTerms {
		goal += "; the objective is large, so set a relative tolerance"
	}
	return result, fmt.Errorf("%w: %v after %d iterations, with primal residual %.3g, dual residual %.3g and gap %.3g against %s",
		ErrNotConverged, result.Status, r.iterations, result.PrimalResidual, result.DualResidual, result.Gap, goal)
}

// nameRows lists the constraints that a certificate combines.
func nameRows(y []float64) string {
	// More would not fit on a line.
	const shown = 8
	var rows []int
	for i, v := range y {
		if v != 0 {
			rows = append(rows, i)
		}
	}
	if len(rows) > shown {
		return fmt.Sprintf("rows %v of A and %d more", rows[:shown], len(rows)-shown)
	}
	return fmt.Sprintf("rows %v of A", rows)
}
