package psd

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
)

const (
	// enoughValues fix a spectrum of a few dozen parameters to a per cent or two.
	enoughValues = 50_000
	// passBudget is the work, in floating-point operations, that a pass may always spend on factorising masks.
	passBudget = 3e9
)

// affordable keeps the most common masks, and a seeded choice of the rest, until more would cost much and add little.
func affordable(masks []gaps.Group, size func(gaps.Group) int, seed uint64) []gaps.Group {
	masks = slices.DeleteFunc(masks, func(m gaps.Group) bool { return len(m.Observed) == 0 })
	rand.New(rand.NewPCG(seed, subsetStream)).Shuffle(len(masks), func(i, j int) { masks[i], masks[j] = masks[j], masks[i] })
	slices.SortStableFunc(masks, func(a, b gaps.Group) int { return cmp.Compare(len(b.Rows), len(a.Rows)) })
	values, cost := 0, 0.0
	for k, m := range masks {
		if values >= enoughValues && cost >= passBudget {
			return masks[:k]
		}
		// Below a few hundred, moving a matrix about costs more than factorising it.
		n := float64(size(m))
		values, cost = values+len(m.Rows)*len(m.Observed), cost+n*n*(n+200)
	}
	return masks
}

// observedRows returns scale times the observed part of the mask's rows, or fewer rows with the same Gram matrix.
func observedRows(m gaps.Group, values dense.Matrix, scale float64) dense.Matrix {
	n := len(m.Observed)
	y := dense.Borrow(len(m.Rows), n)
	dense.Gather(y, values, m.Rows, m.Observed)
	dense.Scale(y.Data, scale, y.Data)
	if y.Rows <= n {
		return y
	}
	gram, scratch := dense.Borrow(n, n), dense.Borrow(n, n)
	defer dense.Release(scratch)
	dense.Gram(gram, y)
	gram.AddDiagonal(1e-3 * powerFloor * float64(y.Rows))
	dense.Copy(scratch, gram)
	factor, err := dense.Factorize(scratch)
	if err != nil {
		return y
	}
	dense.Release(y)
	factor.Forward(gram)
	return gram
}
