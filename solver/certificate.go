package solver

import "math"

// A certificate must be exact for a problem whose every entry is within certificateError of its own
// size, a test that no scaling of rows or columns can change. Its strict inequality must hold by
// certificateMargin of its terms, and by enough that no point could meet the tolerance.
const (
	certificateError  = 1e-12
	certificateMargin = 1e-9
)

// provesInfeasible reports whether A'y = 0 while the bounds weighted by y are negative.
func (p *program) provesInfeasible(y []float64, tolerance float64) bool {
	var support exactSum
	size := 0.0
	columns := make([]exactSum, p.n)
	for i, v := range y {
		if v == 0 {
			continue
		}
		support = support.plus(v, p.bound(i, v))
		size += math.Abs(v)
		index, value := p.a.Row(i)
		for k, j := range index {
			columns[j] = columns[j].plus(v, value[k])
		}
	}
	for _, sum := range columns {
		if !(math.Abs(sum.value()) <= certificateError*sum.magnitude) {
			return false
		}
	}
	return support.value() < -max(certificateMargin*support.magnitude, tolerance*size)
}

// provesUnbounded reports whether Pd = 0 and q'd < 0 and d is a recession direction of the constraints.
func (p *program) provesUnbounded(d []float64, tolerance float64) bool {
	var slope exactSum
	size := 0.0
	for j, v := range d {
		slope = slope.plus(v, p.q[j])
		size += math.Abs(v)
	}
	if !(slope.value() < -max(certificateMargin*slope.magnitude, tolerance*size)) {
		return false
	}
	for j := range p.n {
		if sum, magnitude := p.p.RowProduct(j, d); !(math.Abs(sum) <= certificateError*magnitude) {
			return false
		}
	}
	for i := range p.m {
		sum, magnitude := p.a.RowProduct(i, d)
		if !(math.Abs(sum) <= certificateError*magnitude) && !math.IsInf(p.bound(i, sum), 0) {
			return false
		}
	}
	return true
}

// dropSmall zeroes the entries that are negligible beside the largest.
func dropSmall(x []float64) {
	floor := negligible * maxAbs(x)
	for i, v := range x {
		if math.Abs(v) < floor {
			x[i] = 0
		}
	}
}
