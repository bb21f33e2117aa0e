package solver

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
)

// ProjectedGradient is accelerated projected gradient with backtracking, adaptive restarts, diagonal
// preconditioning and polishing.
//
// If every row of A bounds a single unknown, it steps on x and clips it to the box. Otherwise projection
// has no closed form, and it steps on the multipliers of the whitened problem. That needs a definite
// P, so a semidefinite one is handled by proximal steps, which are slower.
type ProjectedGradient struct {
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
func (s ProjectedGradient) Solve(ctx context.Context, p Problem) (Result, error) {
	return s.SolveFrom(ctx, p, Start{})
}

// SolveFrom implements WarmStarter.
func (s ProjectedGradient) SolveFrom(ctx context.Context, p Problem, start Start) (Result, error) {
	return job{s.Tolerance, s.RelativeTolerance, s.MaxIterations, firstOrderIterations, s.method}.solve(ctx, p, start)
}

func (s ProjectedGradient) method(r *run) error {
	problem, err := newScaled(r)
	if err != nil {
		return err
	}
	if box, ok := newBoxDescent(problem); ok {
		problem.iterate(box, !s.SkipPolish)
	} else if dual, ok := newDualAscent(problem); ok {
		problem.iterate(dual, !s.SkipPolish)
	}
	return nil
}

// accelerator minimises a convex quadratic plus a separable term by FISTA (Beck and Teboulle, "A fast iterative
// shrinkage-thresholding algorithm for linear inverse problems", 2009).
type accelerator struct {
	// gradientAt sets dst to the quadratic's gradient.
	gradientAt func(dst, v []float64)
	// proximal overwrites v with its proximal point, where entry i has the step scale·steps[i].
	proximal func(v []float64, scale float64)
	// steps are the inverse curvatures along each axis, and scale shrinks them until they are safe together.
	steps           []float64
	scale, momentum float64

	v, gradient, lastV, lastGradient []float64
	ahead, aheadGradient             []float64
}

func (f *accelerator) begin(v, steps []float64) {
	f.v, f.steps, f.scale = v, steps, 1
	vectors(len(v), &f.gradient, &f.lastV, &f.lastGradient, &f.ahead, &f.aheadGradient)
	f.restart()
}

// restart forgets the momentum, and takes the gradient afresh.
func (f *accelerator) restart() {
	f.momentum = 1
	f.gradientAt(f.gradient, f.v)
}

func (f *accelerator) advance() bool {
	next := (1 + math.Sqrt(1+4*f.momentum*f.momentum)) / 2
	push := (f.momentum - 1) / next
	// The gradient is affine, so it extrapolates with the point.
	for i, v := range f.v {
		f.ahead[i] = v + push*(v-f.lastV[i])
		f.aheadGradient[i] = f.gradient[i] + push*(f.gradient[i]-f.lastGradient[i])
	}
	f.v, f.lastV, f.gradient, f.lastGradient = f.lastV, f.v, f.lastGradient, f.gradient
	// The preconditioned Hessian has a diagonal near 1, so its trace, the dimension, bounds its largest eigenvalue.
	safe := 0.25 / float64(len(f.v))
	for {
		for i, v := range f.ahead {
			f.v[i] = v - f.scale*f.steps[i]*f.aheadGradient[i]
		}
		f.proximal(f.v, f.scale)
		f.gradientAt(f.gradient, f.v)
		var curvature, length, turn float64
		for i, v := range f.v {
			move := v - f.ahead[i]
			curvature += move * (f.gradient[i] - f.aheadGradient[i])
			weighted := move / f.steps[i]
			length += move * weighted
			turn += weighted * (v - f.lastV[i])
		}
		if f.scale*curvature > length && f.scale > safe {
			f.scale = max(safe, f.scale/2)
			continue
		}
		if f.momentum = next; turn < 0 {
			f.momentum, f.scale = 1, min(1, 1.5*f.scale)
		}
		return true
	}
}

// boxDescent steps on x, for a program whose rows each bound one unknown.
type boxDescent struct {
	accelerator
	*scaled
	low, high []float64
	// lowRow and highRow are the rows that give each unknown its tightest bounds.
	lowRow, highRow []int
	y               []float64
}

func newBoxDescent(s *scaled) (*boxDescent, bool) {
	b := &boxDescent{
		scaled: s, low: filled(s.n, math.Inf(-1)), high: filled(s.n, math.Inf(1)),
		lowRow: make([]int, s.n), highRow: make([]int, s.n),
	}
	for i := range s.m {
		if !s.isFree(i) && !b.tighten(i) {
			return nil, false
		}
	}
	b.gradientAt = func(dst, x []float64) { s.gradient(dst, x, nil) }
	b.proximal = func(x []float64, _ float64) {
		for j, v := range x {
			x[j] = clamp(v, b.low[j], b.high[j])
		}
	}
	steps := filled(s.n, 1)
	for j := range steps {
		if curvature := s.p.At(j, j); curvature > 0 {
			steps[j] = 1 / curvature
		}
	}
	x, y := s.start()
	b.y = y
	b.proximal(x, 0)
	b.begin(x, steps)
	return b, true
}

// tighten adds row i to the box. It reports false if the row is no simple bound, or empties the box.
func (b *boxDescent) tighten(i int) bool {
	index, value := b.a.Row(i)
	if len(index) != 1 {
		return false
	}
	j, entry := index[0], value[0]
	if low := b.bound(i, -entry) / entry; low > b.low[j] {
		b.low[j], b.lowRow[j] = low, i
	}
	if high := b.bound(i, entry) / entry; high < b.high[j] {
		b.high[j], b.highRow[j] = high, i
	}
	return b.low[j] <= b.high[j]
}

// point takes the multipliers of the active bounds from the gradient.
func (b *boxDescent) point() (x, y []float64) {
	clear(b.y)
	for j, slope := range b.gradient {
		switch {
		case slope > 0 && b.v[j] == b.low[j]:
			b.y[b.lowRow[j]] = -slope / b.a.At(b.lowRow[j], j)
		case slope < 0 && b.v[j] == b.high[j]:
			b.y[b.highRow[j]] = -slope / b.a.At(b.highRow[j], j)
		}
	}
	return b.v, b.y
}

// dualAscent steps on the multipliers of the program plus shift·|x - centre|²/2, from which x follows.
type dualAscent struct {
	accelerator
	*metric
	x, centre []float64
	age       int
}

func newDualAscent(s *scaled) (*dualAscent, bool) {
	// The scaled P has entries near 1. A tenth of that conditions the dual well, and still lets the centre move far in a
	// step.
	const proximalShift = 0.1
	h, definite := newMetric(s)
	if !definite && !h.factorise(proximalShift) {
		return nil, false
	}
	centre, y := s.start()
	d := &dualAscent{metric: h, x: make([]float64, s.n), centre: centre}
	d.gradientAt = func(dst, y []float64) {
		for j, v := range s.q {
			d.x[j] = h.shift*d.centre[j] - v
		}
		s.a.AddTMulVec(d.x, -1, y)
		h.factor.Solve(d.x)
		s.a.MulVec(dst, d.x)
		dense.Scale(dst, -1, dst)
	}
	d.proximal = func(y []float64, scale float64) {
		for i, v := range y {
			step := scale * d.steps[i]
			y[i] = v - clamp(v, step*s.lower[i], step*s.upper[i])
		}
	}
	d.begin(y, h.rowWeights())
	return d, true
}

func (d *dualAscent) point() (x, y []float64) { return d.x, d.v }

// advance moves the centre once the inner problem is solved well against the distance from it.
func (d *dualAscent) advance() bool {
	if d.age++; d.shift > 0 && d.age%checkEvery == 1 && d.innerError() <= 0.1*floats.Distance(d.x, d.centre, math.Inf(1)) {
		copy(d.centre, d.x)
		d.restart()
	}
	return d.accelerator.advance()
}

func (d *dualAscent) innerError() (worst float64) {
	for i, y := range d.v {
		ax := -d.gradient[i]
		worst = max(worst, math.Abs(ax-d.project(i, ax+y/d.steps[i])))
	}
	return worst
}
