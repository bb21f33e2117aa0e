package solver

import (
	"math"
	"slices"
)

// firstOrderIterations is the default limit of ADMM and ProjectedGradient.
func firstOrderIterations(*program) int { return 100_000 }

// firstOrderMethod takes many cheap steps.
type firstOrderMethod interface {
	// advance takes one step, and reports false if it cannot.
	advance() bool
	// point returns the current iterate, which stays the method's own.
	point() (x, y []float64)
}

const (
	// checkEvery is the number of iterations between tests for convergence.
	checkEvery = 10
	// firstReview is the iteration at which polishing and certificates are first tried. Each later try waits twice as long.
	firstReview = 50
	// leastPolish is the number of systems that polishing a converged point may always solve.
	leastPolish = 40
)

// iterate drives a first-order method until the run is over.
func (s *scaled) iterate(method firstOrderMethod, polish bool) {
	r := s.run
	x, y := method.point()
	if len(r.start.X) > 0 && s.relativeError(x, y) <= exactError && s.submit(x, y) {
		return
	}
	driftX, driftY := slices.Clone(x), slices.Clone(y)
	review := firstReview
	for count := 1; r.step() && method.advance(); count++ {
		if count%checkEvery != 0 {
			continue
		}
		x, y = method.point()
		distance := s.relativeError(x, y)
		if math.IsNaN(distance) {
			return
		}
		converged := distance <= s.relativeGoal() && s.submit(x, y)
		if converged || count == review {
			review *= 2
			subtractFrom(driftX, x)
			subtractFrom(driftY, y)
			s.submit(x, y)
			if !converged && s.certify(driftX, driftY) || polish && s.polish(x, y, s.polishBudget(count, converged)) || converged {
				return
			}
		}
		copy(driftX, x)
		copy(driftY, y)
	}
	s.submit(method.point())
}

// polishBudget returns how many KKT systems polishing may solve: as much work as the iterations so far, plus an
// allowance. A failed polish is wasted, so before convergence the allowance is smaller for costly systems.
func (s *scaled) polishBudget(iterations int, converged bool) int {
	// spareWork is a few milliseconds of arithmetic, which no caller misses. fewest systems allow a few corrections of the
	// active set.
	const spareWork, fewest = 4e6, 6
	factorise, solve := s.spareSystem().factor.Work()
	work, spare := factorise+4*solve, float64(leastPolish)
	if !converged {
		spare = clamp(spareWork/work, fewest, leastPolish)
	}
	return int(spare + float64(iterations)*solve/work)
}

// subtractFrom sets dst to x - dst.
func subtractFrom(dst, x []float64) {
	for i, v := range x {
		dst[i] = v - dst[i]
	}
}
