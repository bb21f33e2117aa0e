package filter

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/solver"
)

const constraintGridSize = 65

// fitting is a target in scaled units, with all that its programs share.
type fitting struct {
	fitSettings
	qp         solver.QPSolver
	top, scale float64
	// points are the frequencies mapped to [-1, 1], followed by the grid; basis has their T_k, a row each.
	points []float64
	basis  dense.Matrix
	// amplitudes have a mean square of 1, unless all are 0.
	amplitudes []float64
}

func newFitting(settings fitSettings, target Target, qp solver.QPSolver) *fitting {
	n := len(target.Frequencies)
	f := &fitting{
		fitSettings: settings, qp: qp, top: floats.Max(target.Frequencies),
		points: make([]float64, n+constraintGridSize), amplitudes: make([]float64, n),
	}
	if peak := floats.Max(target.Amplitudes); peak > 0 {
		for i, amplitude := range target.Amplitudes {
			f.amplitudes[i] = amplitude / peak
		}
		rms := math.Sqrt(floats.Dot(f.amplitudes, f.amplitudes) / float64(n))
		floats.Scale(1/rms, f.amplitudes)
		f.scale = peak * rms
	}
	// One frequency says nothing of shape, and neither does silence.
	if f.scale == 0 || floats.Min(target.Frequencies) == f.top {
		f.limit = orders{}
	}
	for i, frequency := range target.Frequencies {
		f.points[i] = onUnitInterval(frequency, f.top)
	}
	floats.Span(f.points[n:], -1, 1)
	f.basis = dense.New(len(f.points), max(f.limit.numerator, f.limit.denominator)+1)
	for i, x := range f.points {
		fillBasis(f.basis.Row(i), x)
	}
	return f
}

// program is the quadratic program for one pair of orders. Its unknowns are α, then β.
type program struct {
	*fitting
	orders
	constraints solver.Problem
	penalty     dense.Matrix
	// A row of residuals, times the unknowns followed by 1, is s·a - b at one frequency.
	residuals, weighted dense.Matrix
}

func (f *fitting) newProgram(o orders) *program {
	unknowns := o.denominator + o.numerator + 1
	p := &program{
		fitting: f, orders: o, penalty: f.penaltyFor(o), constraints: f.constraintsFor(o),
		residuals: dense.New(len(f.amplitudes), unknowns+1), weighted: dense.New(len(f.amplitudes), unknowns+1),
	}
	for i, s := range f.amplitudes {
		row, basis := p.residuals.Row(i), f.basis.Row(i)
		for m := 1; m <= o.denominator; m++ {
			row[m-1] = s * (basis[m] - basisAtZero(m))
		}
		for l, v := range basis[:o.numerator+1] {
			row[o.denominator+l] = -v
		}
		row[unknowns] = s
	}
	return p
}

func (f *fitting) constraintsFor(o orders) solver.Problem {
	capacity := len(f.points) * (1 + min(o.denominator, 1))
	rows := dense.New(capacity, o.denominator+o.numerator+1)
	lower := make([]float64, 0, capacity)
	for i, x := range f.points {
		// At frequency 0 the denominator is 1 whatever α is: the row would be all zeros.
		if o.denominator == 0 || x == -1 {
			continue
		}
		row, basis := rows.Row(len(lower)), f.basis.Row(i)
		for m := 1; m <= o.denominator; m++ {
			row[m-1] = basis[m] - basisAtZero(m)
		}
		lower = append(lower, f.margin-1)
	}
	for i := range f.points {
		copy(rows.Row(len(lower))[o.denominator:], f.basis.Row(i))
		lower = append(lower, 0)
	}
	return solver.Problem{
		A:     rows.Slice(0, len(lower), 0, rows.Cols).Dense(),
		Lower: lower, Upper: slices.Repeat([]float64{math.Inf(1)}, len(lower)),
	}
}

func (f *fitting) penaltyFor(o orders) dense.Matrix {
	m, size := o.denominator, o.denominator+o.numerator+1
	penalty := dense.New(size, size)
	penalty.AddDiagonal(f.ridge)
	if m > 0 && f.denominatorPenalty.Rows > 0 {
		f.placePenalty(penalty.Slice(0, m, 0, m), f.denominatorPenalty, 1, 1/(f.scale*f.scale))
	}
	if f.numeratorPenalty.Rows > 0 {
		f.placePenalty(penalty.Slice(m, size, m, size), f.numeratorPenalty, 0, 1)
	}
	return penalty
}

// placePenalty sets dst to the leading block of a user's penalty, whose first row is for lowestPower.
// One in the paper's terms changes basis, and takes a factor for the scaling of the amplitudes.
func (f *fitting) placePenalty(dst, given dense.Matrix, lowestPower int, factor float64) {
	given = given.Slice(0, dst.Rows, 0, dst.Rows)
	if !f.powerPenalties {
		dense.Copy(dst, given)
		return
	}
	end := lowestPower + dst.Rows
	change := powerBasis(end, f.top).Slice(lowestPower, end, lowestPower, end)
	half := dense.New(dst.Rows, dst.Rows)
	dense.Mul(half, change, given)
	dense.Gemm(dst, 0, factor/float64(len(f.amplitudes)), half, dense.Plain, change, dense.Transposed)
}

// problem returns the program with residuals multiplied by weights, which it scales to unit mean square.
func (p *program) problem(weights []float64) solver.Problem {
	for i, w := range weights {
		weighted := p.weighted.Row(i)
		for j, v := range p.residuals.Row(i) {
			weighted[j] = w * v
		}
	}
	unknowns := p.penalty.Rows
	gram := dense.New(unknowns+1, unknowns+1)
	dense.Gram(gram, p.weighted)
	total := floats.Dot(weights, weights)
	hessian, linear := dense.New(unknowns, unknowns), make([]float64, unknowns)
	for i := range unknowns {
		for j := range unknowns {
			hessian.Set(i, j, 2*(gram.At(i, j)/total+p.penalty.At(i, j)))
		}
		linear[i] = 2 * gram.At(i, unknowns) / total
	}
	problem := p.constraints
	problem.P, problem.Q = hessian.Sym(), linear
	return problem
}

func (p *program) solve(ctx context.Context, weights []float64) (*Rational, error) {
	result, err := p.qp.Solve(ctx, p.problem(weights))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSolver, err)
	}
	if len(result.X) != p.penalty.Rows || !dense.AllFinite(result.X) {
		return nil, fmt.Errorf("%w: %T returned %v for %d unknowns", ErrSolver, p.qp, result.X, p.penalty.Rows)
	}
	series := append([]float64{1}, result.X...)
	for m := 1; m <= p.denominator; m++ {
		series[0] -= series[m] * basisAtZero(m)
	}
	return &Rational{
		denominator: series[:p.denominator+1], numerator: series[p.denominator+1:],
		top: p.top, scale: p.scale, margin: p.margin,
		diagnostics: Diagnostics{NumeratorOrder: p.numerator, DenominatorOrder: p.denominator, Status: result.Status},
	}, nil
}
