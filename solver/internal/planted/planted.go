// Package planted draws quadratic programs backwards from their answers, for tests.
package planted

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/solver"
)

// Case is a problem and what is known of it.
type Case struct {
	solver.Problem
	// Want is Solved, Infeasible or Unbounded.
	Want solver.Status
	// Objective is the optimum of a solvable problem, and X its solution if that is known to be unique.
	Objective float64
	X         []float64
}

// Shape describes a family of problems.
type Shape struct {
	Unknowns int
	// Nullity is the number of directions in which P is flat.
	Nullity int
	// Decades is the number of powers of ten that P's other eigenvalues spread over, roughly.
	Decades float64
	// The rows of A: Active ones bind, Degenerate ones touch the solution with no multiplier, Loose ones
	// miss it, Free ones have no bounds, and Dependent ones are equalities that combine two others.
	Equalities, Dependent, Active, Degenerate, Loose, Free int
	// Box adds a bound on each unknown, of which about half bind.
	Box bool
	// RowEntries is the most entries in a row of A, or zero for a dense A.
	RowEntries int
}

// draft is a problem being built around the solution x and its multipliers y.
type draft struct {
	Shape
	random          *rand.Rand
	factor, rows    [][]float64
	x, y            []float64
	lower, upper, q []float64
}

// Solvable draws a problem with a known optimum.
func (s Shape) Solvable(random *rand.Rand) Case {
	d := s.draw(random)
	c := d.finish(solver.Solved)
	c.Objective = floats.Dot(d.q, d.x)
	for _, row := range d.factor {
		c.Objective += floats.Dot(row, d.x) * floats.Dot(row, d.x) / 2
	}
	if s.Nullity == 0 {
		c.X = d.x
	}
	return c
}

// Infeasible draws a problem whose last row contradicts a combination of the binding ones by margin.
func (s Shape) Infeasible(random *rand.Rand, margin float64) Case {
	d := s.draw(random)
	combination, total := make([]float64, s.Unknowns), 1.0
	for i, row := range d.rows {
		floats.AddScaled(combination, d.y[i], row)
		total += math.Abs(d.y[i])
	}
	d.add(combination, margin*total, math.Inf(1), 0)
	return d.finish(solver.Infeasible)
}

// Unbounded draws a feasible problem with a ray of descent.
func (s Shape) Unbounded(random *rand.Rand) Case {
	d := s.draw(random)
	ray := d.vector(0)
	for _, row := range d.factor {
		flatten(row, ray)
	}
	for i, row := range d.rows {
		switch {
		case d.lower[i] == d.upper[i]:
			flatten(row, ray)
			d.lower[i] = floats.Dot(row, d.x)
			d.upper[i] = d.lower[i]
		case floats.Dot(row, ray) > 0:
			d.upper[i] = math.Inf(1)
		default:
			d.lower[i] = math.Inf(-1)
		}
	}
	floats.AddScaled(d.q, -1-floats.Dot(d.q, ray)/floats.Dot(ray, ray), ray)
	return d.finish(solver.Unbounded)
}

// flatten makes row orthogonal to ray without adding entries to it.
func flatten(row, ray []float64) {
	part, entries := make([]float64, len(row)), 0
	for j, v := range row {
		if v != 0 {
			part[j] = ray[j]
			entries++
		}
	}
	if entries < 2 {
		clear(row)
		return
	}
	for range 2 {
		floats.AddScaled(row, -floats.Dot(row, part)/floats.Dot(part, part), part)
	}
}

func (s Shape) draw(random *rand.Rand) *draft {
	d := &draft{Shape: s, random: random, q: make([]float64, s.Unknowns)}
	d.x = d.vector(0)
	d.drawCurvature()
	d.drawEqualities()
	for range s.Active {
		d.addInequality(d.vector(s.RowEntries), 0, d.size())
	}
	for range s.Degenerate {
		d.addInequality(d.vector(s.RowEntries), 0, 0)
	}
	for range s.Loose {
		d.addInequality(d.vector(s.RowEntries), d.size(), 0)
	}
	for range s.Free {
		d.add(d.vector(s.RowEntries), math.Inf(-1), math.Inf(1), 0)
	}
	for j := 0; s.Box && j < s.Unknowns; j++ {
		row, binds := make([]float64, s.Unknowns), float64(random.IntN(2))
		row[j] = 1
		d.addInequality(row, (1-binds)*d.size(), binds*d.size())
	}
	for _, row := range d.factor {
		floats.AddScaled(d.q, -floats.Dot(row, d.x), row)
	}
	for i, row := range d.rows {
		floats.AddScaled(d.q, -d.y[i], row)
	}
	return d
}

// drawCurvature draws F, where P = F'F. Its heavy diagonal keeps its rows well apart.
func (d *draft) drawCurvature() {
	for _, j := range d.random.Perm(d.Unknowns)[d.Nullity:] {
		row := d.vector(d.RowEntries)
		floats.Scale(0.8/floats.Norm(row, 1), row)
		row[j] = 1
		floats.Scale(math.Pow(10, -d.Decades*d.random.Float64()/2), row)
		d.factor = append(d.factor, row)
	}
	if d.Decades > 0 && d.RowEntries == 0 {
		// A reflection hides the spread from any scaling of the unknowns.
		normal := d.vector(0)
		for _, row := range d.factor {
			floats.AddScaled(row, -2*floats.Dot(row, normal)/floats.Dot(normal, normal), normal)
		}
	}
}

func (d *draft) drawEqualities() {
	for range d.Equalities {
		d.add(d.vector(d.RowEntries), 0, 0, d.random.NormFloat64())
	}
	for k := 0; k < d.Dependent && d.Equalities > 0; k++ {
		row := make([]float64, d.Unknowns)
		for range 2 {
			floats.AddScaled(row, d.size(), d.rows[d.random.IntN(d.Equalities)])
		}
		d.add(row, 0, 0, 0)
	}
}

// addInequality puts one bound of the row at a distance from the solution, and the other farther or nowhere.
func (d *draft) addInequality(row []float64, distance, multiplier float64) {
	far := math.Inf(1)
	if d.random.IntN(3) == 0 {
		far = d.size()
	}
	if d.random.IntN(2) == 0 {
		d.add(row, -far, distance, multiplier)
	} else {
		d.add(row, -distance, far, -multiplier)
	}
}

// add takes bounds that are measured from the row's value at the solution.
func (d *draft) add(row []float64, lower, upper, multiplier float64) {
	value := floats.Dot(row, d.x)
	d.rows, d.y = append(d.rows, row), append(d.y, multiplier)
	d.lower, d.upper = append(d.lower, value+lower), append(d.upper, value+upper)
}

func (d *draft) size() float64 { return 0.2 + 2*d.random.Float64() }

// vector draws at most the given number of entries, or all if that is zero.
func (d *draft) vector(entries int) []float64 {
	out, places := make([]float64, d.Unknowns), d.random.Perm(d.Unknowns)
	if entries > 0 {
		places = places[:min(entries, d.Unknowns)]
	}
	for _, j := range places {
		out[j] = d.random.NormFloat64()
	}
	return out
}

func (d *draft) finish(want solver.Status) Case {
	p := mat.NewSymDense(d.Unknowns, nil)
	for _, row := range d.factor {
		p.SymRankOne(p, 1, mat.NewVecDense(d.Unknowns, row))
	}
	c := Case{Problem: solver.Problem{P: p, Q: d.q, Lower: d.lower, Upper: d.upper}, Want: want}
	if len(d.rows) > 0 {
		a := mat.NewDense(len(d.rows), d.Unknowns, nil)
		for i, row := range d.rows {
			a.SetRow(i, row)
		}
		c.A = a
	}
	return c
}
