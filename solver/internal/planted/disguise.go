package planted

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
)

// Disguised shuffles the unknowns and the rows, flips their signs, and changes the unit of each by up to
// the given number of powers of ten either way. The optimum stays the same.
func (c Case) Disguised(random *rand.Rand, decades float64) Case {
	units := func(n int) []float64 {
		out := make([]float64, n)
		for i := range out {
			out[i] = math.Copysign(math.Pow(10, decades*(2*random.Float64()-1)), random.NormFloat64())
		}
		return out
	}
	n, m := len(c.Q), len(c.Lower)
	return c.rewritten(random.Perm(n), random.Perm(m), units(n), units(m), 1)
}

// InUnits multiplies every column of A, every row of A and the objective by the given factors.
func (c Case) InUnits(column, row, cost float64) Case {
	same := func(n int, factor float64) (order []int, factors []float64) {
		for i := range n {
			order, factors = append(order, i), append(factors, factor)
		}
		return order, factors
	}
	columns, columnFactors := same(len(c.Q), column)
	rows, rowFactors := same(len(c.Lower), row)
	return c.rewritten(columns, rows, columnFactors, rowFactors, cost)
}

// Clone returns a copy that shares no storage.
func (c Case) Clone() Case { return c.InUnits(1, 1, 1) }

func (c Case) rewritten(columns, rows []int, column, row []float64, cost float64) Case {
	n, m := len(columns), len(rows)
	out, p := Case{Want: c.Want, Objective: cost * c.Objective}, mat.NewSymDense(n, nil)
	for j, from := range columns {
		out.Q = append(out.Q, cost*column[j]*c.Q[from])
		if c.X != nil {
			out.X = append(out.X, c.X[from]/column[j])
		}
		for k := j; k < n && c.P != nil; k++ {
			p.SetSym(j, k, cost*column[j]*column[k]*c.P.At(from, columns[k]))
		}
	}
	if c.P != nil {
		out.P = p
	}
	if m == 0 {
		return out
	}
	a := mat.NewDense(m, n, nil)
	for i, from := range rows {
		for j := range n {
			a.Set(i, j, row[i]*column[j]*c.A.At(from, columns[j]))
		}
		lower, upper := row[i]*c.Lower[from], row[i]*c.Upper[from]
		out.Lower, out.Upper = append(out.Lower, min(lower, upper)), append(out.Upper, max(lower, upper))
	}
	out.A = a
	return out
}
