package ratio

import (
	"context"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// kernelSums are the sums over some rows from which the least-squares loss is made.
// The zero value stands for no rows.
type kernelSums struct {
	alpha                       float64
	historicalRows, currentRows float64
	// The sums of k·k'; currentGram is empty unless alpha > 0.
	historicalGram, currentGram dense.Matrix
	// current is the sum of k over the current rows.
	current []float64
}

// borrowSums leaves the Gram matrices arbitrary.
func borrowSums(size int, alpha float64) kernelSums {
	s := kernelSums{alpha: alpha, historicalGram: dense.Borrow(size, size), current: make([]float64, size)}
	if alpha > 0 {
		s.currentGram = dense.Borrow(size, size)
	}
	return s
}

func (s kernelSums) release() {
	dense.Release(s.historicalGram)
	if s.alpha > 0 {
		dense.Release(s.currentGram)
	}
}

// sumKernels returns the sums over one fold, for each width. Release them.
func (k *kernelFit) sumKernels(ctx context.Context, widths []float64, alpha float64, f, folds int) []kernelSums {
	historical, current := fold(k.data.historical.Rows, f, folds), fold(k.data.current.Rows, f, folds)
	sums, ones := make([]kernelSums, len(widths)), slices.Repeat([]float64{1}, blockRows)
	for w := range sums {
		sums[w] = borrowSums(k.centres.Rows, alpha)
		sums[w].historicalRows, sums[w].currentRows = float64(historical.size()), float64(current.size())
	}
	for block := range historical.blocks(ctx) {
		k.historical.eachWidth(block, widths, func(w int, kernels dense.Matrix) {
			addGram(sums[w].historicalGram, kernels, block.lo == historical.lo)
		})
	}
	for block := range current.blocks(ctx) {
		k.current.eachWidth(block, widths, func(w int, kernels dense.Matrix) {
			dense.TMulVecAdd(sums[w].current, 1, kernels, ones[:block.size()])
			if alpha > 0 {
				addGram(sums[w].currentGram, kernels, block.lo == current.lo)
			}
		})
	}
	for _, s := range sums {
		s.historicalGram.Mirror()
		s.currentGram.Mirror()
	}
	return sums
}

// addGram adds a'·a to the upper triangle of dst, which the first term overwrites.
func addGram(dst, a dense.Matrix, first bool) {
	kept := 1.0
	if first {
		kept = 0
	}
	dense.GemmUpper(dst, kept, 1, a, dense.Transposed, a, dense.Plain)
}

// totalOf returns the sums over the rows of all parts. Release them.
func totalOf(parts []kernelSums) kernelSums {
	s := borrowSums(len(parts[0].current), parts[0].alpha)
	clear(s.historicalGram.Data)
	clear(s.currentGram.Data)
	for _, part := range parts {
		dense.Axpy(s.historicalGram.Data, 1, part.historicalGram.Data)
		dense.Axpy(s.currentGram.Data, 1, part.currentGram.Data)
		dense.Axpy(s.current, 1, part.current)
		s.historicalRows += part.historicalRows
		s.currentRows += part.currentRows
	}
	return s
}

// average sets dst to the loss over the rows of s that are not in held.
func (s kernelSums) average(dst quadratic, held kernelSums) {
	perHistorical, perCurrent := (1-s.alpha)/(s.historicalRows-held.historicalRows), 1/(s.currentRows-held.currentRows)
	dense.Scale(dst.gram.Data, perHistorical, s.historicalGram.Data)
	dense.Scale(dst.mean, perCurrent, s.current)
	if s.alpha > 0 {
		dense.Axpy(dst.gram.Data, s.alpha*perCurrent, s.currentGram.Data)
	}
	if held.current == nil {
		return
	}
	dense.Axpy(dst.gram.Data, -perHistorical, held.historicalGram.Data)
	dense.Axpy(dst.mean, -perCurrent, held.current)
	if s.alpha > 0 {
		dense.Axpy(dst.gram.Data, -s.alpha*perCurrent, held.currentGram.Data)
	}
}

// loss returns the loss of theta over the rows of s.
func (s kernelSums) loss(theta, scratch []float64) float64 {
	dense.MulVec(scratch, s.historicalGram, theta)
	square := (1 - s.alpha) * dense.Dot(theta, scratch) / s.historicalRows
	if s.alpha > 0 {
		dense.MulVec(scratch, s.currentGram, theta)
		square += s.alpha * dense.Dot(theta, scratch) / s.currentRows
	}
	return square/2 - dense.Dot(theta, s.current)/s.currentRows
}
