package planted

import (
	"math"
	"math/rand/v2"

	"github.com/graft-gsp/graft/solver"
)

// The cases in this file are sparse, and have the structure of real models. All are solvable; where the
// optimum is not known, Objective is NaN.

// model is a sparse problem being built. P holds one triangle.
type model struct {
	p, a            []solver.Entry
	q, lower, upper []float64
}

func (m *model) curve(i, j int, v float64) {
	m.p = append(m.p, solver.Entry{Row: min(i, j), Col: max(i, j), Value: v})
}

func (m *model) row(lower, upper float64, columns []int, values ...float64) {
	for k, j := range columns {
		m.a = append(m.a, solver.Entry{Row: len(m.lower), Col: j, Value: values[k]})
	}
	m.lower, m.upper = append(m.lower, lower), append(m.upper, upper)
}

func (m *model) finish(objective float64) Case {
	n := len(m.q)
	return Case{Want: solver.Solved, Objective: objective, Problem: solver.Problem{
		P: must(solver.NewSparseSymmetric(n, m.p)), Q: m.q,
		A: must(solver.NewSparse(len(m.lower), n, m.a)), Lower: m.lower, Upper: m.upper,
	}}
}

// ShapeFit is the nearest sequence to n noisy values whose differences of the given order are not
// negative: rising for 1, convex for 2. Its active rows are badly conditioned.
func ShapeFit(random *rand.Rand, n, order int) Case {
	m := model{q: make([]float64, n)}
	for j := range n {
		m.curve(j, j, 1)
		m.q[j] = -math.Sqrt(float64(j)/float64(n)) - 0.1*random.NormFloat64()
	}
	columns, stencil := make([]int, order+1), make([]float64, order+1)
	stencil[order] = 1
	for k := order; k > 0; k-- {
		stencil[k-1] = -stencil[k] * float64(k) / float64(order-k+1)
	}
	for i := range n - order {
		for k := range columns {
			columns[k] = i + k
		}
		m.row(0, math.Inf(1), columns, stencil...)
	}
	return m.finish(math.NaN())
}

// Heating steers the temperature on a square grid toward a target, by bounded sources at its points.
func Heating(random *rand.Rand, side int) Case {
	points, area := side*side, 1/float64(side*side)
	m := model{q: make([]float64, 2*points)}
	for j := range points {
		columns, values := []int{j, points + j}, []float64{4, -20 * area}
		for _, k := range []int{j - side, j - 1, j + 1, j + side} {
			if k >= 0 && k < points && (k/side == j/side || k%side == j%side) {
				columns, values = append(columns, k), append(values, -1)
			}
		}
		m.row(0, 0, columns, values...)
		m.row(0, 0.8, []int{j}, 1)
		m.row(-1, 2, []int{points + j}, 1)
		m.curve(j, j, area)
		m.q[j] = -area * (1 + 0.2*random.NormFloat64())
	}
	return m.finish(math.NaN())
}

// Planning is like a production model: non-negative amounts of very different sizes, balances and
// capacities that link near neighbours, a cost that is linear in most of them, and a solution at which
// many rows are degenerate. Its data spread over about the given number of powers of ten.
func Planning(random *rand.Rand, n int, decades float64) Case {
	size := func() float64 { return math.Pow(10, decades*random.Float64()) }
	sometimes := func(share, v float64) float64 {
		if random.Float64() < share {
			return v
		}
		return 0
	}
	m, x, objective := model{q: make([]float64, n)}, make([]float64, n), 0.0
	var y []float64
	for j := range x {
		x[j] = sometimes(0.45, math.Round(size()))
		m.row(0, math.Inf(1), []int{j}, 1)
		if y = append(y, 0); x[j] == 0 {
			y[j] = -sometimes(0.7, size())
		}
	}
	for range 3 * n / 5 {
		var columns []int
		var values []float64
		value, near := 0.0, random.IntN(n)
		for range 2 + random.IntN(8) {
			// Entries with few binary digits keep degenerate rows exactly consistent.
			j, v := (near+random.IntN(40))%n, 1+sometimes(0.5, math.Round(64*size()/math.Pow(10, decades/2))/64-63.0/64)
			v = math.Copysign(v, random.NormFloat64())
			columns, values, value = append(columns, j), append(values, v), value+v*x[j]
		}
		switch random.IntN(4) {
		case 0:
			m.row(math.Inf(-1), value+size(), columns, values...)
			y = append(y, 0)
		case 1:
			m.row(math.Inf(-1), value, columns, values...)
			y = append(y, sometimes(0.7, size()))
		default:
			m.row(value, value, columns, values...)
			y = append(y, sometimes(0.8, size()*random.NormFloat64()))
		}
	}
	for j := 1; j < n/5; j++ {
		k := max(0, j-1-random.IntN(10))
		m.curve(j, j, 4)
		m.curve(k, k, 1)
		m.curve(j, k, 2)
		form := 2*x[j] + x[k]
		m.q[j], m.q[k], objective = m.q[j]-2*form, m.q[k]-form, objective+form*form/2
	}
	for _, e := range m.a {
		m.q[e.Col] -= e.Value * y[e.Row]
	}
	for j, v := range x {
		objective += m.q[j] * v
	}
	return m.finish(objective)
}
