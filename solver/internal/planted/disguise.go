package planted

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/solver"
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
	columns, columnFactors := inOrder(len(c.Q), column)
	rows, rowFactors := inOrder(len(c.Lower), row)
	return c.rewritten(columns, rows, columnFactors, rowFactors, cost)
}

// Repeated adds a copy of about the given share of the rows, multiplied by 1, -1 or 2.
func (c Case) Repeated(random *rand.Rand, share float64) Case {
	columns, columnFactors := inOrder(len(c.Q), 1)
	rows, rowFactors := inOrder(len(c.Lower), 1)
	for i := range c.Lower {
		if random.Float64() < share {
			rows, rowFactors = append(rows, i), append(rowFactors, []float64{1, -1, 2}[random.IntN(3)])
		}
	}
	return c.rewritten(columns, rows, columnFactors, rowFactors, 1)
}

// Clone returns a copy that shares no storage.
func (c Case) Clone() Case { return c.InUnits(1, 1, 1) }

func inOrder(n int, factor float64) (order []int, factors []float64) {
	for i := range n {
		order, factors = append(order, i), append(factors, factor)
	}
	return order, factors
}

// rewritten takes unknown j from columns[j] and row i from rows[i]. A sparse case stays sparse.
func (c Case) rewritten(columns, rows []int, column, row []float64, cost float64) Case {
	out := Case{Want: c.Want, Objective: cost * c.Objective}
	columnOf, rowsOf := make([]int, len(columns)), make([][]int, len(c.Lower))
	for j, from := range columns {
		columnOf[from] = j
		out.Q = append(out.Q, cost*column[j]*c.Q[from])
		if c.X != nil {
			out.X = append(out.X, c.X[from]/column[j])
		}
	}
	for i, from := range rows {
		rowsOf[from] = append(rowsOf[from], i)
		lower, upper := row[i]*c.Lower[from], row[i]*c.Upper[from]
		out.Lower, out.Upper = append(out.Lower, min(lower, upper)), append(out.Upper, max(lower, upper))
	}
	var p, a []solver.Entry
	EachEntry(c.P, func(first, second int, v float64) {
		if j, k := columnOf[first], columnOf[second]; j <= k {
			p = append(p, solver.Entry{Row: j, Col: k, Value: cost * column[j] * column[k] * v})
		}
	})
	EachEntry(c.A, func(from, unknown int, v float64) {
		for _, i := range rowsOf[from] {
			a = append(a, solver.Entry{Row: i, Col: columnOf[unknown], Value: row[i] * column[columnOf[unknown]] * v})
		}
	})
	_, isSparse := c.A.(*solver.Sparse)
	if c.P != nil {
		if out.P = must(solver.NewSparseSymmetric(len(columns), p)); !isSparse {
			out.P = mat.NewSymDense(len(columns), mat.DenseCopyOf(out.P).RawMatrix().Data)
		}
	}
	if len(rows) > 0 {
		if out.A = must(solver.NewSparse(len(rows), len(columns), a)); !isSparse {
			out.A = mat.DenseCopyOf(out.A)
		}
	}
	return out
}

// EachEntry visits the non-zero entries of a matrix, which may be nil.
func EachEntry(m mat.Matrix, visit func(i, j int, v float64)) {
	switch m := m.(type) {
	case nil:
	case mat.Transpose:
		EachEntry(m.Matrix, func(i, j int, v float64) { visit(j, i, v) })
	case mat.NonZeroDoer:
		m.DoNonZero(visit)
	default:
		rows, cols := m.Dims()
		for k := range rows * cols {
			if v := m.At(k/cols, k%cols); v != 0 {
				visit(k/cols, k%cols, v)
			}
		}
	}
}

// must is for matrices whose entries this package placed, and which cannot be refused.
func must[M mat.Matrix](m M, err error) M {
	if err != nil {
		panic(err)
	}
	return m
}
