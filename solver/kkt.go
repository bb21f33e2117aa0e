package solver

import (
	"context"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/solver/internal/sparse"
)

// kkt solves systems in the matrix [curvature·P + shift·I, A'; A, -diag(softness)]. A row of infinite
// softness is left out, and its unknown is zero. Vectors hold the n unknowns and then the m rows.
type kkt struct {
	*program
	ctx     context.Context
	pattern sparse.Matrix
	factor  *sparse.LDL

	curvature, shift float64
	softness         []float64
	// floor is the first lower limit on both that a factorisation tries, and least the one that worked.
	floor, least float64

	values, diagonal, weight, residual []float64
	// steps and images are the directions of refinement, and the matrix times each.
	steps, images [][]float64
}

func newKKT(ctx context.Context, p *program) *kkt {
	k := &kkt{program: p, ctx: ctx, floor: 1e-11, pattern: strictLower(&p.p), softness: make([]float64, p.m)}
	for i := range p.m {
		index, value := p.a.Row(i)
		k.pattern.Index, k.pattern.Value = append(k.pattern.Index, index...), append(k.pattern.Value, value...)
		k.pattern.EndRow()
	}
	k.pattern.Cols = k.pattern.Rows
	k.factor = sparse.Analyse(&k.pattern)
	k.values = make([]float64, len(k.pattern.Value))
	vectors(p.n+p.m, &k.diagonal, &k.weight, &k.residual)
	return k
}

// factorise uses the softness already set. If rounding spoils a pivot, it regularises the
// matrix further, and the iterative refinement in solve corrects for that.
func (k *kkt) factorise(curvature, shift float64) bool {
	k.curvature, k.shift = curvature, shift
	start := k.pattern.Start
	copy(k.values, k.pattern.Value)
	dense.Scale(k.values[:start[k.n]], curvature, k.values[:start[k.n]])
	for i, soft := range k.softness {
		k.weight[k.n+i] = 1 / math.Sqrt(max(1, soft))
		if math.IsInf(soft, 1) {
			clear(k.values[start[k.n+i]:start[k.n+i+1]])
		}
	}
	for least := k.floor; least < 1e3 && k.ctx.Err() == nil; least *= 30 {
		for j := range k.n {
			k.diagonal[j], k.weight[j] = curvature*k.p.At(j, j)+max(shift, least), 1
		}
		for i, soft := range k.softness {
			k.diagonal[k.n+i] = -clamp(soft, least, math.MaxFloat64)
		}
		if k.factor.Factorise(k.ctx, k.values, k.diagonal, k.n) {
			k.least = least
			return true
		}
	}
	return false
}

// weightedProduct sets dst to the matrix times v, with soft rows weighted down.
func (k *kkt) weightedProduct(dst, v []float64) {
	x, y := v[:k.n], v[k.n:]
	k.p.MulVec(dst, x)
	for j, value := range x {
		dst[j] = k.curvature*dst[j] + k.shift*value
	}
	k.a.AddTMulVec(dst, 1, y)
	for i, soft := range k.softness {
		dst[k.n+i] = 0
		if !math.IsInf(soft, 1) {
			index, value := k.a.Row(i)
			dst[k.n+i] = k.weight[k.n+i] * (sparse.Dot(index, value, x) - soft*y[i])
		}
	}
}

// solve overwrites b with the solution. It refines by generalised conjugate residuals, which converge
// where the factor is too rough for plain iterative refinement.
func (k *kkt) solve(b []float64) {
	// The factor is nearly exact, so a few steps suffice, and each keeps two vectors. The accuracy is five digits beyond
	// DefaultTolerance, and as many short of rounding.
	const maxSteps, accuracy = 12, 1e-11
	for i, v := range b {
		k.residual[i] = v * k.weight[i]
	}
	clear(b)
	goal := accuracy * accuracy * dense.Dot(k.residual, k.residual)
	for count := 0; count < maxSteps && dense.Dot(k.residual, k.residual) > goal; count++ {
		if count == len(k.steps) {
			k.steps, k.images = append(k.steps, make([]float64, len(b))), append(k.images, make([]float64, len(b)))
		}
		step, image := k.steps[count], k.images[count]
		for i, v := range k.residual {
			if step[i] = v; v != 0 {
				step[i] /= k.weight[i]
			}
		}
		k.factor.Solve(step)
		k.weightedProduct(image, step)
		before := dense.Dot(image, image)
		for earlier := range count {
			overlap := dense.Dot(image, k.images[earlier])
			dense.Axpy(image, -overlap, k.images[earlier])
			dense.Axpy(step, -overlap, k.steps[earlier])
		}
		after := dense.Dot(image, image)
		if !(after > 1e-20*before) {
			return
		}
		dense.Scale(image, 1/math.Sqrt(after), image)
		dense.Scale(step, 1/math.Sqrt(after), step)
		length := dense.Dot(image, k.residual)
		dense.Axpy(b, length, step)
		dense.Axpy(k.residual, -length, image)
	}
}

// adoptFactorised makes shift and softness those of the matrix that was factorised.
func (k *kkt) adoptFactorised() {
	k.shift = max(k.shift, k.least)
	for i, soft := range k.softness {
		k.softness[i] = max(soft, k.least)
	}
}
