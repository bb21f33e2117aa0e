package solver

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// held is a constraint in the working set, at its upper bound if side is 1 and its lower if -1.
type held struct {
	row  int
	side float64
}

// The states of a row.
const (
	rowLoose = iota
	rowHeld
	// rowImplied depends on the held rows and is violated only by rounding.
	rowImplied
)

// dualMethod is ActiveSet's dual method, for a program plus shift·|x - centre|²/2. It keeps x optimal for the held
// constraints, and takes in the most violated one until there is none.
type dualMethod struct {
	*program
	run   *run
	set   workingSet
	held  []held
	state []uint8
	shift float64
	// farkas is the combination of rows that stopped solve by seeming contradictory.
	farkas []float64
	// reach is the largest magnitude in x since it was last refined, which sets the size of its rounding.
	reach float64

	x, centre, d, direction, residual []float64
	// y, ax and inverseNorm are the rows of borrowed.
	y, ax, inverseNorm []float64
	borrowed           dense.Matrix
}

func newDualMethod(r *run, p *program) *dualMethod {
	g := &dualMethod{
		program: p, run: r,
		set: newWorkingSet(p.n), held: make([]held, 0, p.n), state: make([]uint8, p.m),
	}
	vectors(p.n, &g.x, &g.centre, &g.d, &g.direction, &g.residual)
	g.borrowed = dense.Borrow(3, p.m)
	g.y, g.ax, g.inverseNorm = g.borrowed.Row(0), g.borrowed.Row(1), g.borrowed.Row(2)
	clear(g.inverseNorm)
	return g
}

// factorise starts afresh, holding the equalities and the rows with a multiplier in guess.
func (g *dualMethod) factorise(shift, pivotFraction float64, guess []float64) bool {
	if !g.set.reset(g.run, &g.p, shift, pivotFraction) {
		return false
	}
	g.shift, g.held, g.farkas = shift, g.held[:0], nil
	clear(g.state)
	clear(g.y)
	for i := range g.m {
		if g.isEquality(i) && !g.holdIfIndependent(held{i, 1}) {
			return false
		}
	}
	for i, v := range guess {
		if v != 0 && !g.isEquality(i) && g.blocks(i, v) && !g.holdIfIndependent(held{i, math.Copysign(1, v)}) {
			return false
		}
	}
	return true
}

// holdIfIndependent reports false if the context has ended.
func (g *dualMethod) holdIfIndependent(c held) bool {
	index, value := g.a.Row(c.row)
	g.set.transform(g.d, index, value)
	if _, independent := g.set.freeShare(g.d); independent {
		g.hold(c)
	}
	return g.run.ctx.Err() == nil
}

// hold takes in a constraint whose transformed normal is in g.d.
func (g *dualMethod) hold(c held) {
	g.set.add(g.d)
	g.held = append(g.held, c)
	g.state[c.row] = rowHeld
}

func (g *dualMethod) release(place int) {
	row := g.held[place].row
	g.state[row], g.y[row] = rowLoose, 0
	g.held = slices.Delete(g.held, place, place+1)
	g.set.remove(place)
}

// solve reports whether it reached the optimum. Each round ends by refining the point, which can
// uncover violations that rounding had hidden.
func (g *dualMethod) solve() bool {
	// The first round does nearly all the work. The limit keeps rounding from making the later ones cycle.
	const rounds = 8
	for i, state := range g.state {
		if state == rowImplied {
			g.state[i] = rowLoose
		}
	}
	for range rounds {
		if !g.settle() {
			return false
		}
		c, found := g.mostViolated()
		if !found {
			return true
		}
		for ; found; c, found = g.mostViolated() {
			if !g.enforce(c) {
				return false
			}
		}
	}
	return g.settle()
}

// settle moves to the optimum on the held constraints, releasing those whose multipliers have the wrong sign.
func (g *dualMethod) settle() bool {
	for {
		g.refine()
		g.reach = maxAbs(g.x)
		g.refine()
		worst, place := 0.0, -1
		for k, c := range g.held {
			if signed := c.side * g.y[c.row]; signed < worst && !g.isEquality(c.row) {
				worst, place = signed, k
			}
		}
		if place < 0 {
			return true
		}
		if !g.run.step() {
			return false
		}
		g.release(place)
	}
}

// refine takes a Newton step on the KKT equations of the held constraints.
func (g *dualMethod) refine() {
	g.gradient(g.residual, g.x, g.y)
	for j := range g.residual {
		g.residual[j] += g.shift * (g.x[j] - g.centre[j])
	}
	dense.MulVec(g.d, g.set.j, g.residual)
	for k, c := range g.held {
		index, value := g.a.Row(c.row)
		g.direction[k] = exactDot(index, value, g.x).plus(-1, g.bound(c.row, c.side)).value()
	}
	g.set.solveRT(g.direction)
	g.set.combine(g.x, -1, g.direction, 0, g.set.size)
	g.set.combine(g.x, -1, g.d, g.set.size, g.n)
	for k := range g.held {
		g.direction[k] -= g.d[k]
	}
	g.set.solveR(g.direction)
	for k, c := range g.held {
		g.y[c.row] += g.direction[k]
	}
}

// mostViolated finds the loose constraint farthest from x, ignoring violations that are only rounding.
func (g *dualMethod) mostViolated() (c held, found bool) {
	g.a.MulVec(g.ax, g.x)
	// Rounding spreads from the largest entries of x to the rest, but must not be allowed near the tolerance.
	g.reach = max(g.reach, maxAbs(g.x))
	farthest := min(4*epsilon*g.reach, 1e-6*g.run.tolerance)
	// No row's rounding can explain a distance beyond this.
	certain := 8 * epsilon * math.Sqrt(dense.Dot(g.x, g.x))
	lower, upper := g.lower[:len(g.ax)], g.upper[:len(g.ax)]
	for i, v := range g.ax {
		if v >= lower[i] && v <= upper[i] || g.state[i] != rowLoose {
			continue
		}
		violation, side := v-upper[i], 1.0
		if violation <= 0 {
			violation, side = lower[i]-v, -1
		}
		if g.inverseNorm[i] == 0 {
			_, value := g.a.Row(i)
			g.inverseNorm[i] = 1 / math.Sqrt(dense.Dot(value, value))
		}
		distance := violation * g.inverseNorm[i]
		if distance > farthest && (distance > certain || g.beyondRounding(i, violation)) {
			c, found, farthest = held{i, side}, true, distance
		}
	}
	return c, found
}

func (g *dualMethod) beyondRounding(i int, violation float64) bool {
	_, magnitude := g.a.RowProduct(i, g.x)
	return violation > 8*epsilon*magnitude
}

// enforce raises a violated constraint's multiplier until the constraint holds, releasing any other
// whose multiplier reaches zero on the way. It reports false if the run is over.
func (g *dualMethod) enforce(c held) bool {
	index, value := g.a.Row(c.row)
	for g.run.step() {
		g.set.transform(g.d, index, value)
		copy(g.direction, g.d)
		g.set.solveR(g.direction)
		share, independent := g.set.freeShare(g.d)
		ax, _ := g.a.RowProduct(c.row, g.x)
		violation := c.side * (ax - g.bound(c.row, c.side))
		if !independent && g.y[c.row] == 0 && g.isImplied(c) {
			g.state[c.row] = rowImplied
			return true
		}
		length, blocker := g.firstToRelease(c.side)
		if !independent && blocker < 0 {
			g.contradict(c)
			return false
		}
		if independent {
			if full := max(violation, 0) / share; full <= length {
				length, blocker = full, -1
			}
			g.set.combine(g.x, -c.side*length, g.d, g.set.size, g.n)
		}
		g.y[c.row] += c.side * length
		for k, other := range g.held {
			g.y[other.row] -= c.side * length * g.direction[k]
		}
		if blocker < 0 {
			g.hold(c)
			return true
		}
		g.release(blocker)
	}
	return false
}

// isImplied reports whether the bounds of the held rows, which combine into c's row by the weights in
// g.direction, meet c's bound but for rounding. Pivoting on such a row would cycle at a degenerate vertex.
func (g *dualMethod) isImplied(c held) bool {
	sum := exactSum{}.plus(-1, g.bound(c.row, c.side))
	// Where all these terms vanish, the rounding that remains comes from the rest of x.
	largest := g.reach / g.inverseNorm[c.row]
	for k, other := range g.held {
		sum = sum.plus(g.direction[k], g.bound(other.row, other.side))
		_, magnitude := g.a.RowProduct(other.row, g.x)
		largest = max(largest, magnitude*math.Abs(g.direction[k]))
	}
	return c.side*sum.value() <= 1e-12*max(sum.magnitude, largest)
}

// firstToRelease returns the step at which a held multiplier first reaches zero, and its place or -1.
func (g *dualMethod) firstToRelease(side float64) (length float64, place int) {
	length, place = math.Inf(1), -1
	noise := 1e-12 * maxAbs(g.direction[:g.set.size])
	for k, c := range g.held {
		rate := side * c.side * g.direction[k]
		if rate <= noise || g.isEquality(c.row) {
			continue
		}
		if reach := max(0, c.side*g.y[c.row]) / rate; reach < length {
			length, place = reach, k
		}
	}
	return length, place
}

// contradict records a Farkas certificate: the working set and a violated constraint cannot all hold.
func (g *dualMethod) contradict(c held) {
	g.farkas = make([]float64, g.m)
	g.farkas[c.row] = c.side
	for k, other := range g.held {
		g.farkas[other.row] = -c.side * g.direction[k]
	}
	g.dropUnbacked(g.farkas)
}
