package solver

import (
	"cmp"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/solver/internal/sparse"
)

// polisher turns a rough point into an exact one by solving the KKT system of its active constraints.
//
// The first guess at that set is seldom quite right, and its rows may be dependent. So the system is
// regularised about a centre, which makes it a Newton step on the proximal augmented Lagrangian, and a
// line search on that function corrects the set. The centre then moves and the regularisation shrinks.
type polisher struct {
	*scaled
	system *kkt
	weight float64
	// side is 1 for a row active at its upper bound, -1 at its lower, and otherwise 0.
	side []float64

	x, centreX, driftX []float64
	y, driftY          []float64
	// above and below are how far each row, shifted by weight·y, lies above each bound, and noise their rounding.
	aboveUpper, aboveLower, noise []float64
	step                          []float64
	sums                          []exactSum
	crossings                     []crossing
}

// crossing is a row entering or leaving the active set part of the way along a step.
type crossing struct {
	at, curvature, side float64
	row                 int
}

const (
	leastWeight = 1e-12
	// exactError is the relative error of a point that counts as exact.
	exactError = 1e-12
)

// finish polishes the point at which a method has stopped, unless the run is over. It tries harder
// if the point is not yet a solution.
func (s *scaled) finish(x, y []float64) {
	switch {
	case s.run.stopped():
	case s.run.solved():
		s.polish(x, y, leastPolish)
	default:
		s.polish(x, y, s.hardPolish())
	}
}

// polish solves at most budget systems, and reports whether that ended the run.
func (s *scaled) polish(x, y []float64, budget int) bool {
	p := &polisher{scaled: s, system: s.spareSystem(), step: make([]float64, s.n+s.m), sums: make([]exactSum, s.n)}
	vectors(s.n, &p.x, &p.centreX, &p.driftX)
	vectors(s.m, &p.side, &p.y, &p.driftY, &p.aboveUpper, &p.aboveLower, &p.noise)
	copy(p.x, x)
	copy(p.y, y)
	best := s.relativeError(x, y)
	p.weight = clamp(math.Sqrt(best)/10, 1e-7, 1e-2)
	limit, atFloor, accepted := s.run.polishSteps+budget, 0, false
	for s.run.polishSteps < limit {
		before := s.run.polishSteps
		if !p.minimise(limit) {
			break
		}
		distance := s.relativeError(p.x, p.y)
		if accepted && distance > best/2 {
			return true
		}
		switch {
		case distance <= min(s.relativeGoal(), max(best, exactError)) && s.run.record(s.unscaleX(p.x), s.unscaleY(p.y), true):
			accepted = accepted || distance <= 1e3*exactError
			if distance <= roundingError {
				return true
			}
		case distance <= exactError:
			if atFloor++; atFloor > 12 {
				s.submit(p.x, p.y)
				s.shrink(p.x, p.y)
				return true
			}
		case p.weight < 1e-5 && s.certify(p.driftX, p.driftY):
			return true
		}
		factor := 0.1
		if s.run.polishSteps == before+1 {
			factor = 0.01
		}
		switch {
		case distance <= exactError:
			p.weight = max(p.weight, 1e-7)
		case distance > best/100 || p.weight > 1e-6:
			p.weight = max(leastWeight, factor*p.weight)
		}
		best = min(best, distance)
	}
	return accepted
}

// shrink polishes an exact point again, first with y grown from zero and then with x. Where either is
// not unique, a method can leave it so large that its rounding alone exceeds the tolerance.
func (s *scaled) shrink(x, y []float64) {
	if s.run.closeGap(); s.run.solved() {
		return
	}
	switch s.shrinks++; s.shrinks {
	case 1:
		s.polish(x, make([]float64, s.m), s.hardPolish())
	case 2:
		s.polish(make([]float64, s.n), y, s.hardPolish())
	}
}

// hardPolish is the most systems to solve when nothing else is left to try.
func (s *scaled) hardPolish() int { return 10*leastPolish + min(s.n, 1000) }

// minimise centres the augmented Lagrangian on the current point and moves to its minimum.
func (p *polisher) minimise(limit int) bool {
	copy(p.centreX, p.x)
	for first := true; p.run.polishSteps < limit && p.run.ctx.Err() == nil; first = false {
		p.run.polishSteps++
		p.locate(first)
		if !p.newtonStep() {
			return false
		}
		length, whole := p.search()
		dense.Axpy(p.x, length, p.step[:p.n])
		if !whole {
			continue
		}
		for i, side := range p.side {
			p.driftY[i] = p.step[p.n+i]
			if side == 0 {
				p.driftY[i] = -p.y[i]
			}
			p.y[i] += p.driftY[i]
		}
		for j, v := range p.x {
			p.driftX[j] = v - p.centreX[j]
		}
		return true
	}
	return false
}

// locate places each row against its bounds. About a new centre it also revises the active set, except
// where rounding leaves that in doubt.
func (p *polisher) locate(revise bool) {
	for i := range p.m {
		ax, magnitude := p.a.RowProduct(i, p.x)
		shift := p.weight * p.y[i]
		p.aboveUpper[i], p.aboveLower[i] = ax-p.upper[i]+shift, ax-p.lower[i]+shift
		p.noise[i] = 4*epsilon*magnitude + epsilon*epsilon
		switch {
		case !revise:
		case p.isEquality(i) || p.aboveUpper[i] > p.noise[i]:
			p.side[i] = 1
		case p.aboveLower[i] < -p.noise[i]:
			p.side[i] = -1
		case p.aboveUpper[i] < -p.noise[i] && p.aboveLower[i] > p.noise[i]:
			p.side[i] = 0
		}
	}
}

// newtonStep finds the changes to x and to the active multipliers, from residuals in extended precision.
func (p *polisher) newtonStep() bool {
	for j := range p.n {
		index, value := p.p.Row(j)
		p.sums[j] = exactDot(index, value, p.x).plus(1, p.q[j]).plus(p.weight, p.x[j]-p.centreX[j])
	}
	for i, side := range p.side {
		p.system.softness[i], p.step[p.n+i] = math.Inf(1), 0
		if side == 0 {
			continue
		}
		index, value := p.a.Row(i)
		for k, j := range index {
			p.sums[j] = p.sums[j].plus(value[k], p.y[i])
		}
		p.system.softness[i] = p.weight
		p.step[p.n+i] = -exactDot(index, value, p.x).plus(-1, p.bound(i, side)).value()
	}
	for j, sum := range p.sums {
		p.step[j] = -sum.value()
	}
	if !p.system.factorise(1, p.weight) {
		return false
	}
	p.system.solve(p.step)
	return firstNonFinite(p.step) < 0
}

// search minimises the piecewise quadratic along the step, and moves the rows that cross a bound on
// the way into or out of the active set. It reports whether none did.
func (p *polisher) search() (length float64, whole bool) {
	dx := p.step[:p.n]
	p.p.MulVec(p.px, dx)
	curvature := max(0, dense.Dot(dx, p.px)) + p.weight*dense.Dot(dx, dx)
	p.crossings = p.crossings[:0]
	for i := range p.m {
		index, value := p.a.Row(i)
		rate := sparse.Dot(index, value, dx)
		if p.side[i] != 0 {
			curvature += rate * rate / p.weight
		}
		if !p.isEquality(i) {
			p.findCrossings(i, rate)
		}
	}
	if len(p.crossings) == 0 {
		return 1, true
	}
	slices.SortStableFunc(p.crossings, func(a, b crossing) int { return cmp.Compare(a.at, b.at) })
	// The slope at t is curvature·t - pull, and a Newton step makes that zero at 1.
	pull, reached := curvature, 0.0
	for k, c := range p.crossings {
		if k > 0 && curvature*c.at > pull {
			break
		}
		p.side[c.row], reached = c.side, c.at
		curvature += c.curvature
		pull += c.curvature * c.at
	}
	if !(curvature > 0) {
		return reached, false
	}
	return clamp(pull/curvature, reached, 1), false
}

func (p *polisher) findCrossings(i int, rate float64) {
	cross := func(above, sign, side float64) {
		at := 0.0
		if rate != 0 {
			at = clamp(-above/rate, 0, 1)
		}
		p.crossings = append(p.crossings, crossing{at, sign * rate * rate / p.weight, side, i})
	}
	side := p.side[i]
	if side != 0 {
		if side*(p.y[i]+p.step[p.n+i]) >= 0 {
			return
		}
		if side > 0 {
			cross(p.aboveUpper[i], -1, 0)
		} else {
			cross(p.aboveLower[i], -1, 0)
		}
	}
	if side <= 0 && p.aboveUpper[i]+rate > p.noise[i] {
		cross(p.aboveUpper[i], 1, 1)
	}
	if side >= 0 && p.aboveLower[i]+rate < -p.noise[i] {
		cross(p.aboveLower[i], 1, -1)
	}
}
