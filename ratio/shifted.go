package ratio

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
)

// solveShifted sets a row of thetas to (gram + ridge·I)⁻¹·mean for each of the ascending ridges, and reports
// whether the least of them makes the matrix definite.
//
// One Lanczos basis serves every ridge, and kernels have few eigenvalues above any ridge, so the basis is
// short: this takes a fraction of the time of a factorisation for each.
func (q quadratic) solveShifted(thetas dense.Matrix, ridges []float64) bool {
	size, norm := len(q.mean), floats.Norm(q.mean, 2)
	if norm == 0 {
		clear(thetas.Data)
		return true
	}
	scratch := dense.Borrow(size+5, size)
	defer dense.Release(scratch)
	l := lanczos{basis: top(scratch, size+1), diagonal: scratch.Row(size + 1), coupling: scratch.Row(size + 2)}
	pivots, y := scratch.Row(size+3), scratch.Row(size+4)
	for i, v := range q.mean {
		l.basis.Set(0, i, v/norm)
	}
	steps := l.extend(q.gram, ridges[0], y)
	if steps == 0 {
		return false
	}
	for r, ridge := range ridges {
		l.solve(y[:steps], pivots, ridge, norm)
		dense.TMulVec(thetas.Row(r), top(l.basis, steps), y[:steps])
	}
	return true
}

// lanczos is an orthonormal basis, a vector a row, in which a symmetric matrix is tridiagonal.
type lanczos struct {
	basis              dense.Matrix
	diagonal, coupling []float64
}

// extend grows the basis from its first row until it solves the system with this ridge to rounding. It
// returns the basis's length, or 0 if the system is not definite.
func (l lanczos) extend(gram dense.Matrix, ridge float64, scratch []float64) int {
	const tolerance = 1e-12 // near rounding, so that the result is that of a direct solve
	residual, eliminated := 1.0, 0.0
	for j := range gram.Rows {
		known, next, overlaps := top(l.basis, j+1), l.basis.Row(j+1), scratch[:j+1]
		dense.MulVec(next, gram, known.Row(j))
		l.diagonal[j] = dense.Dot(next, known.Row(j))
		dense.Axpy(next, -l.diagonal[j], known.Row(j))
		if j > 0 {
			dense.Axpy(next, -l.coupling[j-1], known.Row(j-1))
		}
		// Rounding would soon bring back the leading eigenvectors.
		dense.MulVec(overlaps, known, next)
		dense.TMulVecAdd(next, -1, known, overlaps)
		l.coupling[j] = math.Sqrt(dense.Dot(next, next))

		pivot := l.diagonal[j] + ridge - eliminated
		if pivot <= 0 {
			return 0
		}
		if residual *= l.coupling[j] / pivot; residual <= tolerance {
			return j + 1
		}
		eliminated = l.coupling[j] * l.coupling[j] / pivot
		dense.Scale(next, 1/l.coupling[j], next)
	}
	return gram.Rows
}

// solve sets y to the solution of the tridiagonal system whose right side is first, then zeros.
func (l lanczos) solve(y, pivots []float64, ridge, first float64) {
	y[0], pivots[0] = first, l.diagonal[0]+ridge
	for j := 1; j < len(y); j++ {
		factor := l.coupling[j-1] / pivots[j-1]
		y[j], pivots[j] = -factor*y[j-1], l.diagonal[j]+ridge-factor*l.coupling[j-1]
	}
	following := 0.0
	for j := len(y) - 1; j >= 0; j-- {
		y[j] = (y[j] - l.coupling[j]*following) / pivots[j]
		following = y[j]
	}
}
