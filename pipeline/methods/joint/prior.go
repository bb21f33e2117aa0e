package joint

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// shape is a correlation matrix that a band's prior may take.
type shape struct {
	dense.Matrix
	logDet float64
}

// shapesOf returns the identity, and the graph's correlation with several ranges and nuggets. A power of each
// entry shortens the range, and stays positive semidefinite by Schur's product theorem.
func shapesOf(graph dense.Matrix, n int) []shape {
	identity := dense.New(n, n)
	identity.AddDiagonal(1)
	shapes := []shape{{identity, 0}}
	if graph.Rows == 0 {
		return shapes
	}
	power := graph.Clone()
	for range 3 {
		for _, nugget := range []float64{1e-3, 0.15, 0.5} {
			mixed := power.Scaled(1 - nugget)
			mixed.AddDiagonal(nugget)
			if factor, err := dense.Factorize(mixed.Clone()); err == nil {
				shapes = append(shapes, shape{mixed, factor.LogDet()})
			}
		}
		for range 2 {
			dense.Multiply(power.Data, power.Data, power.Data)
		}
		for i, r := range power.Data {
			if math.Abs(r) < 1e-20 { // subnormal numbers are slow
				power.Data[i] = 0
			}
		}
	}
	return shapes
}

// prior is the scale matrix T = D·R·D of an inverse Wishart distribution, with D diagonal and R a shape.
type prior struct {
	shape  dense.Matrix
	scales []float64
}

// regularise fits the prior, and sets dst to the measured correlations shrunk towards it by that share.
func (p *prior) regularise(dst, measured dense.Matrix, share float64, shapes []shape) error {
	rounds := 1
	if p.scales == nil {
		p.shape, p.scales, rounds = shapes[0].Matrix, slices.Repeat([]float64{0.5}, dst.Rows), 3
	}
	precision := dense.Borrow(dst.Rows, dst.Rows)
	defer dense.Release(precision)
	for range rounds {
		p.mix(dst, measured, share)
		factor, err := dense.Factorize(dst)
		if err != nil {
			return err
		}
		factor.Inverse(precision)
		p.fit(precision, shapes)
	}
	p.mix(dst, measured, share)
	return nil
}

// fit is a step of expectation-maximisation: it raises log det T - tr(T·P), where P is the expected precision.
// So T matches what the other nodes leave unexplained of each one, not its whole variance, and shrinking towards it
// does not wash out strong correlations.
func (p *prior) fit(precision dense.Matrix, shapes []shape) {
	n, d := precision.Rows, p.scales
	weighted, row := dense.Borrow(n, n), make([]float64, n)
	defer dense.Release(weighted)
	for i := range n {
		dense.Multiply(weighted.Row(i), precision.Row(i), d)
		dense.Scale(weighted.Row(i), d[i]/float64(n), weighted.Row(i))
	}
	best, factor := math.Inf(-1), 1.0
	for _, s := range shapes {
		trace := dense.Dot(weighted.Data[:n*n], s.Data)
		if score := s.logDet - float64(n)*math.Log(trace); score > best {
			best, factor, p.shape = score, 1/math.Sqrt(trace), s.Matrix
		}
	}
	dense.Scale(d, factor, d)
	for range 2 {
		for i := range n { // the root of a·d² + b·d = 1
			dense.Multiply(row, precision.Row(i), p.shape.Row(i))
			a := row[i]
			b := dense.Dot(row, d) - a*d[i]
			d[i] = max((math.Sqrt(b*b+4*a)-b)/(2*a), 1e-3)
		}
	}
}

// mix sets dst to (1 - share)·measured + share·T.
func (p *prior) mix(dst, measured dense.Matrix, share float64) {
	for i, d := range p.scales {
		row := dst.Row(i)
		dense.Multiply(row, p.shape.Row(i), p.scales)
		dense.Scale(row, share*d, row)
		dense.Axpy(row, 1-share, measured.Row(i))
	}
}
