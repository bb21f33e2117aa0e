package solver

import (
	"context"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// InteriorPoint is a primal-dual interior-point method on a sparse factorisation, with predictor-corrector steps
// (Mehrotra, "On the implementation of a primal-dual interior point method", 1992) and further correctors (Gondzio,
// "Multiple centrality corrections in a primal-dual method for linear programming", 1996). Proximal regularisation
// lets it take a singular P, dependent equalities and problems with no interior. It needs a few dozen iterations
// however hard the problem, and takes no warm start.
type InteriorPoint struct {
	// Tolerance bounds both residuals and the gap, in absolute terms. The default is DefaultTolerance.
	Tolerance float64
	// MaxIterations defaults to 250.
	MaxIterations int
	// SkipPolish leaves the last interior point, whose inactive multipliers are small but not zero.
	SkipPolish bool
	// RelativeTolerance, if set, widens each bound by that share of the size of its terms. See [Solved].
	RelativeTolerance float64
}

// Solve implements QPSolver.
func (s InteriorPoint) Solve(ctx context.Context, p Problem) (Result, error) {
	return job{s.Tolerance, s.RelativeTolerance, s.MaxIterations, func(*program) int { return 250 }, s.method}.solve(ctx, p, Start{})
}

func (s InteriorPoint) method(r *run) error {
	problem, err := newScaled(r)
	if err != nil {
		return err
	}
	var x, y []float64
	best := math.Inf(1)
	// A problem whose multipliers are huge stalls the first attempt, and needs a farther start and less
	// regularisation.
	for _, c := range [...]attempt{{1, 1e-11}, {100, 1e-15}} {
		b := newBarrier(problem, c)
		if !b.initialise() {
			break
		}
		if lastX, lastY, distance := b.follow(); x == nil || distance < best || distance <= b.relativeGoal() && r.solved() {
			x, y, best = lastX, lastY, distance
		}
		if r.stopped() || best <= 1e3*exactError || best <= b.relativeGoal() && r.solved() {
			break
		}
	}
	if x == nil {
		return nil
	}
	problem.submit(x, y)
	if !s.SkipPolish {
		problem.finish(x, y)
	}
	return nil
}

// attempt sets one run of the method: a factor on the first multipliers, and a floor on the regularisation.
type attempt struct{ boost, leastWeight float64 }

// halfSpace is one finite bound of an inequality: side·(Ax)[row] + slack = side·bound, with slack and
// multiplier kept positive.
type halfSpace struct {
	row                 int
	side, bound         float64
	slack, multiplier   float64
	dSlack, dMultiplier float64
	// residual is the error in the equation above, and target the change wanted in slack·multiplier.
	residual, target float64
}

// barrier is the interior-point method's state.
type barrier struct {
	*scaled
	attempt
	system     *kkt
	halfSpaces []halfSpace
	// weight is the proximal regularisation about the current point.
	weight                float64
	x, y                  []float64
	dualResidual, step    []float64
	rowValues, rowChanges []float64
	// keptHalfSpaces and keptStep hold a direction while a better one is tried.
	keptHalfSpaces []halfSpace
	keptStep       []float64
}

func newBarrier(s *scaled, c attempt) *barrier {
	b := &barrier{scaled: s, attempt: c, system: s.spareSystem(), step: make([]float64, s.n+s.m)}
	b.system.floor = max(c.leastWeight, 1e-14)
	vectors(s.n, &b.x, &b.dualResidual)
	vectors(s.m, &b.y, &b.rowValues, &b.rowChanges)
	for i := range s.m {
		for _, side := range [...]float64{-1, 1} {
			if !s.isEquality(i) && s.blocks(i, side) {
				b.halfSpaces = append(b.halfSpaces, halfSpace{row: i, side: side, bound: s.bound(i, side)})
			}
		}
	}
	return b
}

// initialise starts from a least-squares point, with every product of slack and multiplier the same.
func (b *barrier) initialise() bool {
	dense.Scale(b.step[:b.n], -1, b.q)
	for i := range b.m {
		b.step[b.n+i], b.system.softness[i] = b.project(i, 0), 1
		if b.isEquality(i) {
			b.system.softness[i] = 1e-6
		} else if b.isFree(i) {
			b.system.softness[i] = math.Inf(1)
		}
	}
	if !b.system.factorise(1, 1e-6) {
		return false
	}
	b.system.solve(b.step)
	copy(b.x, b.step)
	copy(b.y, b.step[b.n:])
	b.a.MulVec(b.rowValues, b.x)
	slack, multiplier := 1.0, 1.0
	for _, w := range b.halfSpaces {
		slack = max(slack, 1.5*w.side*(b.rowValues[w.row]-w.bound))
		multiplier = max(multiplier, math.Abs(b.y[w.row]))
	}
	for k := range b.halfSpaces {
		w := &b.halfSpaces[k]
		w.slack = slack + max(0, w.side*(w.bound-b.rowValues[w.row]))
		w.multiplier = b.boost * multiplier * slack / w.slack
	}
	b.gatherMultipliers()
	return true
}

func (b *barrier) gatherMultipliers() {
	for _, w := range b.halfSpaces {
		b.y[w.row] = 0
	}
	for _, w := range b.halfSpaces {
		b.y[w.row] += w.side * w.multiplier
	}
}

// follow iterates until the run is over or progress stops, and returns the best point and its relative error.
func (b *barrier) follow() (x, y []float64, best float64) {
	// A whole solve usually takes a few dozen iterations, so this many without progress is a stall.
	const patience = 25
	x, y = slices.Clone(b.x), slices.Clone(b.y)
	driftX, driftY := make([]float64, b.n), make([]float64, b.m)
	best, leastResidual, idle := math.Inf(1), math.Inf(1), 0
	b.weight = 1e-6
	for idle < patience && b.run.step() {
		copy(driftX, b.x)
		copy(driftY, b.y)
		if !b.advance() {
			break
		}
		residual, gap := b.relativeErrors(b.x, b.y)
		distance := max(residual, gap)
		if idle++; distance < 0.9*best {
			idle = 0
		} else if best < exactError {
			idle += patience / 5
		}
		// The gap can widen for long while the multipliers grow to their true size.
		if residual < leastResidual/2 && residual > roundingError {
			leastResidual, idle = residual, min(idle, 1)
		}
		converged := distance <= b.relativeGoal() && b.submit(b.x, b.y)
		if distance < best || converged {
			best = distance
			copy(x, b.x)
			copy(y, b.y)
		}
		subtractFrom(driftX, b.x)
		subtractFrom(driftY, b.y)
		if converged || idle > 0 && b.certify(driftX, driftY) {
			break
		}
	}
	return x, y, best
}

// advance takes one predictor-corrector step.
func (b *barrier) advance() bool {
	mean := b.meanProduct(0, 0)
	b.weight = max(b.leastWeight, min(b.weight/5, 1e-3*mean))
	if !b.linearise() {
		return false
	}
	for k, w := range b.halfSpaces {
		b.halfSpaces[k].target = -w.slack * w.multiplier
	}
	primal, dual := b.direction()
	if len(b.halfSpaces) > 0 {
		centring := math.Pow(min(1, b.meanProduct(min(1, primal), min(1, dual))/mean), 3)
		for k, w := range b.halfSpaces {
			b.halfSpaces[k].target += centring*mean - w.dSlack*w.dMultiplier
		}
		primal, dual = b.direction()
		primal, dual = b.recentre(primal, dual, centring*mean)
	}
	if firstNonFinite(b.step) >= 0 {
		return false
	}
	// The fraction-to-the-boundary rule keeps slacks and multipliers positive (Nocedal and Wright, "Numerical
	// Optimization", chapters 14 and 19).
	const shortOfWall = 0.99
	primal, dual = min(1, shortOfWall*primal), min(1, shortOfWall*dual)
	dense.Axpy(b.x, primal, b.step[:b.n])
	dense.Axpy(b.y, dual, b.step[b.n:])
	for k, w := range b.halfSpaces {
		b.halfSpaces[k].slack += primal * w.dSlack
		b.halfSpaces[k].multiplier += dual * w.dMultiplier
	}
	b.gatherMultipliers()
	return true
}

// recentre lengthens a short step by centrality correctors, which pull the products that a longer one would leave far
// from the goal back toward it.
func (b *barrier) recentre(primal, dual, goal float64) (float64, float64) {
	// The band, from a tenth of the goal to ten times it, is Gondzio's (1996). Each corrector costs a solve and aims at a
	// step that is longer by stretch, so one that is already within stretch of a full step gets none.
	const correctors, longEnough, stretch, band = 2, 0.7, 0.3, 10
	for k := 0; k < correctors && min(primal, dual) < longEnough; k++ {
		b.keptHalfSpaces, b.keptStep = append(b.keptHalfSpaces[:0], b.halfSpaces...), append(b.keptStep[:0], b.step...)
		farPrimal, farDual := min(1, primal+stretch), min(1, dual+stretch)
		for i, w := range b.halfSpaces {
			product := (w.slack + farPrimal*w.dSlack) * (w.multiplier + farDual*w.dMultiplier)
			b.halfSpaces[i].target += max(clamp(product, goal/band, goal*band)-product, -goal*band)
		}
		newPrimal, newDual := b.direction()
		if !(min(1, newPrimal)+min(1, newDual) > 1.01*(min(1, primal)+min(1, dual))) {
			copy(b.halfSpaces, b.keptHalfSpaces)
			copy(b.step, b.keptStep)
			break
		}
		primal, dual = newPrimal, newDual
	}
	return primal, dual
}

// meanProduct is the mean of slack·multiplier after steps of the given lengths.
func (b *barrier) meanProduct(primal, dual float64) float64 {
	sum := 0.0
	for _, w := range b.halfSpaces {
		sum += (w.slack + primal*w.dSlack) * (w.multiplier + dual*w.dMultiplier)
	}
	return sum / float64(max(1, len(b.halfSpaces)))
}

func (b *barrier) stiffness(w *halfSpace) float64 { return 1 / (w.slack/w.multiplier + b.weight) }

// linearise takes the residuals and factorises Newton's system, in which a row's half-spaces merge into one softness.
func (b *barrier) linearise() bool {
	b.gradient(b.dualResidual, b.x, b.y)
	b.a.MulVec(b.rowValues, b.x)
	softness := b.system.softness
	clear(softness)
	for k := range b.halfSpaces {
		w := &b.halfSpaces[k]
		w.residual = w.side*(b.rowValues[w.row]-w.bound) + w.slack
		softness[w.row] += b.stiffness(w)
	}
	for i, stiffness := range softness {
		if softness[i] = 1 / stiffness; b.isEquality(i) {
			softness[i] = b.weight
		}
	}
	return b.system.factorise(1, b.weight)
}

// direction solves for the half-spaces' targets, and returns the longest steps that keep the slacks and the
// multipliers positive. They are equal unless P is zero, as P ties x to the dual residual.
func (b *barrier) direction() (primal, dual float64) {
	dense.Scale(b.step[:b.n], -1, b.dualResidual)
	rows := b.step[b.n:]
	for i := range rows {
		if rows[i] = 0; b.isEquality(i) {
			rows[i] = b.upper[i] - b.rowValues[i]
		}
	}
	for k := range b.halfSpaces {
		w := &b.halfSpaces[k]
		rows[w.row] -= b.system.softness[w.row] * b.stiffness(w) * w.side * (w.residual + w.target/w.multiplier)
	}
	copy(b.rowChanges, rows)
	b.system.solve(b.step)
	primal, dual = math.Inf(1), math.Inf(1)
	for k := range b.halfSpaces {
		w := &b.halfSpaces[k]
		// This form of the row's change agrees exactly with the change in its multiplier.
		pull := w.side*b.rowChanges[w.row] + (w.residual + w.target/w.multiplier)
		if !b.blocks(w.row, -w.side) {
			pull = 0
		}
		w.dMultiplier = b.stiffness(w) * (pull + w.side*b.system.softness[w.row]*rows[w.row])
	}
	b.reconcile()
	for k := range b.halfSpaces {
		w := &b.halfSpaces[k]
		w.dSlack = (w.target - w.slack*w.dMultiplier) / w.multiplier
		if w.dSlack < 0 {
			primal = min(primal, -w.slack/w.dSlack)
		}
		if w.dMultiplier < 0 {
			dual = min(dual, -w.multiplier/w.dMultiplier)
		}
	}
	if len(b.p.Value) > 0 {
		primal = min(primal, dual)
		dual = primal
	}
	return primal, dual
}

// reconcile gives the stiffer of a row's two half-spaces what the other leaves of the row's change in
// multiplier: its own formula would magnify rounding.
func (b *barrier) reconcile() {
	for k := 1; k < len(b.halfSpaces); k++ {
		stiff, soft := &b.halfSpaces[k-1], &b.halfSpaces[k]
		if stiff.row != soft.row {
			continue
		}
		if b.stiffness(stiff) < b.stiffness(soft) {
			stiff, soft = soft, stiff
		}
		stiff.dMultiplier = stiff.side*b.step[b.n+stiff.row] + soft.dMultiplier
	}
}
