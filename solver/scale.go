package solver

import (
	"math"

	"github.com/graft-gsp/graft/internal/dense"
)

// scaling is a change of units: x = column·x̂, rows are multiplied by row and the objective by cost.
type scaling struct {
	column, row []float64
	cost        float64
}

// equilibrate chooses units in which the program's entries are near 1. They are powers of two, so the
// change is exact.
func equilibrate(p *program) scaling {
	s := balanceLogarithms(p)
	s.equilibrateNorms(p)
	for _, scales := range [][]float64{s.column, s.row} {
		for i, v := range scales {
			scales[i] = powerOfTwo(v)
		}
	}
	s.cost = powerOfTwo(s.cost)
	return s
}

func (s scaling) apply(p *program) *program {
	out := &program{n: p.n, m: p.m, a: p.a.Scaled(s.row, s.column), p: p.p.Scaled(s.column, s.column), q: make([]float64, p.n)}
	dense.Scale(out.p.Value, s.cost, out.p.Value)
	vectors(p.m, &out.lower, &out.upper)
	for j, v := range p.q {
		out.q[j] = s.cost * s.column[j] * v
	}
	for i, v := range s.row {
		out.lower[i], out.upper[i] = v*p.lower[i], v*p.upper[i]
	}
	return out
}

// logTerm asks that an entry's logarithm, plus those of two scales, be zero. The first scale counts power times.
type logTerm struct {
	first, second      int32
	power, log, weight float64
}

// balanceLogarithms brings the entries nearest to 1 in the least squares of their logarithms (Curtis and Reid, "On
// the automatic scaling of matrices for Gaussian elimination", 1972). Unlike equilibrateNorms, its answer does not
// depend on the units that the problem came in.
func balanceLogarithms(p *program) scaling {
	// The unknowns are the columns, the rows and the cost; the last place stands for no scale.
	cost, none := p.n+p.m, p.n+p.m+1
	terms := make([]logTerm, 0, len(p.a.Value)+2*p.n+p.m)
	add := func(first, second int, power, value, weight float64) {
		if value != 0 && !math.IsInf(value, 0) {
			terms = append(terms, logTerm{int32(first), int32(second), power, math.Log(math.Abs(value)), weight})
		}
	}
	// The objective and the bounds count less than the entries of A, which decide the conditioning of the constraints.
	const vectorWeight = 0.25
	for j := range p.n {
		add(j, cost, 2, p.p.At(j, j), vectorWeight)
		add(j, cost, 1, p.q[j], vectorWeight)
	}
	boundRounding := roundingShare * min(1, p.largestBound())
	for i := range p.m {
		if p.isFree(i) {
			continue
		}
		index, value := p.a.Row(i)
		for k, j := range index {
			add(int(j), p.n+i, 1, value[k], 1)
		}
		// A bound that the origin meets may be any distance away, and says little about the scale.
		bound, weight := p.project(i, 0), vectorWeight
		rounding := min(boundRounding, roundingShare*maxAbs(value))
		if math.Abs(bound) <= rounding {
			bound, weight = min(beyond(-p.lower[i], rounding), beyond(p.upper[i], rounding)), vectorWeight/16
		}
		add(p.n+i, none, 1, bound, weight)
	}
	logs := make([]float64, none+1)
	fitLogarithms(logs, terms)
	// Entries that are far out even then, such as rounding left where zero was meant, are given less weight.
	const outlier = 7 // a natural logarithm: a factor of about 1,000
	for range 2 {
		changed := false
		for k, t := range terms {
			if miss := math.Abs(t.log + t.power*logs[t.first] + logs[t.second]); miss > outlier {
				terms[k].weight *= math.Pow(outlier/miss, 4)
				changed = true
			}
		}
		if changed {
			fitLogarithms(logs, terms)
		}
	}
	for i, v := range logs {
		logs[i] = math.Exp(clamp(v, -230, 230))
	}
	return scaling{column: logs[:p.n], row: logs[p.n:cost], cost: logs[cost]}
}

// roundingShare marks a bound as rounding left where zero was meant, if it is this small beside 1, the other
// bounds and its own row. Real models can hold more such bounds than true ones.
const roundingShare = 1e-11

func (p *program) largestBound() (largest float64) {
	for _, bounds := range [][]float64{p.lower, p.upper} {
		for _, v := range bounds {
			if !math.IsInf(v, 0) {
				largest = max(largest, math.Abs(v))
			}
		}
	}
	return largest
}

// beyond returns a distance, or infinity if it is no more than rounding.
func beyond(distance, rounding float64) float64 {
	if distance <= rounding {
		return math.Inf(1)
	}
	return distance
}

// fitLogarithms improves logs, but for the last, by preconditioned conjugate gradients.
func fitLogarithms(logs []float64, terms []logTerm) {
	var residual, inverse, direction, product []float64
	vectors(len(logs), &residual, &inverse, &direction, &product)
	for _, t := range terms {
		miss := t.weight * (t.log + t.power*logs[t.first] + logs[t.second])
		residual[t.first] -= t.power * miss
		residual[t.second] -= miss
		inverse[t.first] += t.weight * t.power * t.power
		inverse[t.second] += t.weight
	}
	inverse[len(logs)-1] = 0
	for i, v := range inverse {
		if v > 0 {
			inverse[i] = 1 / v
		}
	}
	previous := math.Inf(1)
	for range 200 {
		size := 0.0
		for i, v := range residual {
			size += v * v * inverse[i]
		}
		if size < 1e-4 {
			return
		}
		for i, v := range residual {
			direction[i] = v*inverse[i] + size/previous*direction[i]
		}
		clear(product)
		for _, t := range terms {
			change := t.weight * (t.power*direction[t.first] + direction[t.second])
			product[t.first] += t.power * change
			product[t.second] += change
		}
		length := size / dense.Dot(direction, product)
		dense.Axpy(logs, length, direction)
		dense.Axpy(residual, -length, product)
		previous = size
	}
}

// equilibrateNorms brings the largest entry in each row of the KKT matrix near 1 (Ruiz, "A scaling algorithm to
// equilibrate both rows and columns norms in matrices", 2001).
func (s *scaling) equilibrateNorms(p *program) {
	// Each sweep about halves the logarithm of the imbalance, and the scales end as powers of two anyway.
	const sweeps = 4
	peaks := make([]float64, p.n)
	for range sweeps {
		for j := range peaks {
			index, value := p.p.Row(j)
			peaks[j] = 0
			for k, other := range index {
				peaks[j] = max(peaks[j], math.Abs(s.cost*s.column[j]*value[k]*s.column[other]))
			}
		}
		for i := range p.m {
			index, value := p.a.Row(i)
			peak := 0.0
			for k, j := range index {
				entry := math.Abs(s.row[i] * value[k] * s.column[j])
				peak = max(peak, entry)
				if len(index) > 1 && !p.isFree(i) {
					peaks[j] = max(peaks[j], entry)
				}
			}
			if peak > 0 {
				s.row[i] /= math.Sqrt(peak)
			}
		}
		for j, peak := range peaks {
			if peak > 0 {
				s.column[j] /= math.Sqrt(peak)
			}
		}
	}
	// A bound on one unknown can follow any scale of that unknown, so it was left out above.
	for i := range p.m {
		if index, value := p.a.Row(i); len(index) == 1 {
			s.row[i] = 1 / math.Abs(value[0]*s.column[index[0]])
		}
	}
}

// powerOfTwo returns the power of two nearest to v.
func powerOfTwo(v float64) float64 {
	_, exponent := math.Frexp(v * math.Sqrt2)
	return math.Ldexp(1, exponent-1)
}
