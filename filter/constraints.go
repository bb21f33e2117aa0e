package filter

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
)

// nearby is the slack within which a constraint is likely to bind next.
const nearby = 0.005

// imposeNearest marks the points where a or b was close to its least value. Before the first solve, that is all.
func (p *program) imposeNearest() {
	for k, values := range [][]float64{p.a, p.b} {
		limit := floats.Min(values) + nearby
		for i, v := range values {
			p.imposed[k*len(values)+i] = v <= limit
		}
	}
}

// imposeBroken reports whether the last solution breaks a constraint that was not imposed. If so it imposes
// those that are broken or nearly so.
func (p *program) imposeBroken() (broken bool) {
	for k, values := range [][]float64{p.a, p.b} {
		bound, imposed := [...]float64{p.margin, 0}[k], p.imposed[k*len(values):]
		for i, v := range values {
			broken = broken || (v < bound && !imposed[i])
			imposed[i] = imposed[i] || v < bound+nearby
		}
	}
	return broken
}

// constraints returns the imposed ones.
func (p *program) constraints() (a mat.Matrix, lower, upper []float64) {
	count := 0
	for _, imposed := range p.imposed {
		if imposed {
			count++
		}
	}
	rows, lower := dense.New(count, p.penalty.Rows), make([]float64, 0, count)
	for i, x := range p.points {
		// At frequency 0 the denominator is 1 whatever α is: the row would be all zeros.
		if p.imposed[i] && p.denominator > 0 && x != -1 {
			for m := 1; m <= p.denominator; m++ {
				rows.Set(len(lower), m-1, p.basis.At(m, i)-basisAtZero(m))
			}
			lower = append(lower, p.margin-1)
		}
	}
	for i := range p.points {
		if p.imposed[len(p.points)+i] {
			for l := range p.numerator + 1 {
				rows.Set(len(lower), p.denominator+l, p.basis.At(l, i))
			}
			lower = append(lower, 0)
		}
	}
	return rows.Slice(0, len(lower), 0, rows.Cols).Dense(), lower, slices.Repeat([]float64{math.Inf(1)}, len(lower))
}
