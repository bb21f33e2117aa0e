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

// sumCurrent returns the sums over one fold of the current rows, to which addHistorical adds the rest. Release them.
func (k *kernelFit) sumCurrent(ctx context.Context, width, alpha float64, f, folds int) kernelSums {
	rows, ones := fold(k.data.current.Rows, f, folds), slices.Repeat([]float64{1}, blockRows)
	s, scratch := borrowSums(k.centres.Rows, alpha), k.borrowBlock()
	defer dense.Release(scratch)
	s.currentRows = float64(rows.size())
	for block := range rows.blocks(ctx) {
		kernels := k.current.kernels(scratch, block, width)
		dense.TMulVecAdd(s.current, 1, kernels, ones[:block.size()])
		if alpha > 0 {
			addGram(s.currentGram, kernels, block.lo == rows.lo)
		}
	}
	s.currentGram.Mirror()
	return s
}

// addHistorical completes the sums over one fold.
func (k *kernelFit) addHistorical(ctx context.Context, s *kernelSums, width float64, f, folds int) {
	rows, scratch := fold(k.data.historical.Rows, f, folds), k.borrowBlock()
	defer dense.Release(scratch)
	s.historicalRows = float64(rows.size())
	for block := range rows.blocks(ctx) {
		addGram(s.historicalGram, k.historical.kernels(scratch, block, width), block.lo == rows.lo)
	}
	s.historicalGram.Mirror()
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
