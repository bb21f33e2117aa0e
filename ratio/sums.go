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

func borrowSums(size int, alpha float64) kernelSums {
	s := kernelSums{alpha: alpha, historicalGram: dense.Borrow(size, size), current: make([]float64, size)}
	if alpha > 0 {
		s.currentGram = dense.Borrow(size, size)
	}
	clear(s.historicalGram.Data)
	clear(s.currentGram.Data)
	return s
}

func (s kernelSums) release() {
	dense.Release(s.historicalGram)
	if s.alpha > 0 {
		dense.Release(s.currentGram)
	}
}

func (s *kernelSums) accumulate(ctx context.Context, k *kernelFit, width float64, historical, current span) {
	scratch, gram := k.borrowBlock(), dense.Borrow(len(s.current), len(s.current))
	defer dense.Release(scratch, gram)
	for block := range historical.blocks(ctx) {
		dense.Gram(gram, k.historical.kernels(scratch, block, width))
		dense.Axpy(s.historicalGram.Data, 1, gram.Data)
	}
	ones, sum := slices.Repeat([]float64{1}, blockRows), make([]float64, len(s.current))
	for block := range current.blocks(ctx) {
		kernels := k.current.kernels(scratch, block, width)
		dense.TMulVec(sum, kernels, ones[:block.size()])
		dense.Axpy(s.current, 1, sum)
		if s.alpha > 0 {
			dense.Gram(gram, kernels)
			dense.Axpy(s.currentGram.Data, 1, gram.Data)
		}
	}
	s.historicalRows += float64(historical.size())
	s.currentRows += float64(current.size())
}

func (s *kernelSums) add(other kernelSums) {
	dense.Axpy(s.historicalGram.Data, 1, other.historicalGram.Data)
	dense.Axpy(s.currentGram.Data, 1, other.currentGram.Data)
	dense.Axpy(s.current, 1, other.current)
	s.historicalRows += other.historicalRows
	s.currentRows += other.currentRows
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
