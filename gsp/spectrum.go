package gsp

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/memory"
)

// zeroFrequency is the share of the largest eigenvalue below which an eigenvalue counts as zero.
const zeroFrequency = 1e-10

// spectrumMatrices is the number of N by N matrices that a decomposition holds at its peak.
const spectrumMatrices = 4

// Spectrum is the eigendecomposition L = U diag(λ) U' of a Laplacian. It is immutable.
type Spectrum struct {
	frequencies []float64
	modes       dense.Matrix
}

// Spectrum decomposes the Laplacian, at a cost of N³ time and N² memory. The result is computed once and shared.
// If it cannot fit in memory, the error is ErrTooLarge, before any work is done.
func (g *Graph) Spectrum(ctx context.Context) (*Spectrum, error) {
	return g.cache.spectrum.get(ctx, func() (*Spectrum, error) { return g.decompose(ctx) })
}

func (g *Graph) decompose(ctx context.Context) (*Spectrum, error) {
	if err := memory.Check(spectrumMatrices * 8 * float64(g.Len()) * float64(g.Len())); err != nil {
		return nil, fmt.Errorf("%w: the spectrum of %d nodes: %w", ErrTooLarge, g.Len(), err)
	}
	values, modes, err := dense.SymEigen(ctx, g.denseLaplacian())
	if err != nil {
		return nil, fmt.Errorf("spectrum of a graph of %d nodes: %w", g.Len(), err)
	}
	for i, v := range values {
		if v < zeroFrequency*values[len(values)-1] {
			values[i] = 0
		}
	}
	return &Spectrum{frequencies: values, modes: modes}, nil
}

// Frequencies returns a copy of the eigenvalues, ascending. Those below 1e-10 of the largest are exactly zero.
func (s *Spectrum) Frequencies() []float64 { return slices.Clone(s.frequencies) }

// Modes returns U', whose row k is the eigenvector of frequency k. It is shared, so do not change it.
func (s *Spectrum) Modes() mat.Matrix { return s.modes.Dense() }

// GFT returns the graph Fourier transform U'x of each row x.
func (s *Spectrum) GFT(signals mat.Matrix) (*mat.Dense, error) {
	return s.transform(signals, dense.Transposed)
}

// InverseGFT returns the signal Uc of each row of coefficients c.
func (s *Spectrum) InverseGFT(coefficients mat.Matrix) (*mat.Dense, error) {
	return s.transform(coefficients, dense.Plain)
}

func (s *Spectrum) transform(rows mat.Matrix, op dense.Op) (*mat.Dense, error) {
	x, err := completeSignals(rows, len(s.frequencies))
	if err != nil {
		return nil, err
	}
	out := dense.New(x.Rows, x.Cols)
	dense.Gemm(out, 0, 1, x, dense.Plain, s.modes, op)
	return out.Dense(), nil
}

// Covariance returns U diag(power) U', the covariance of stationary signals with that power at each frequency.
func (s *Spectrum) Covariance(power []float64) (*mat.SymDense, error) {
	n := len(s.frequencies)
	if len(power) != n {
		return nil, fmt.Errorf("%w: %d powers for %d frequencies", ErrSize, len(power), n)
	}
	root := dense.Borrow(n, n)
	defer dense.Release(root)
	for k, p := range power {
		if !(p >= 0) || math.IsInf(p, 0) {
			return nil, fmt.Errorf("%w: %g at frequency %g", ErrInvalidPower, p, s.frequencies[k])
		}
		dense.Scale(root.Row(k), math.Sqrt(p), s.modes.Row(k))
	}
	covariance := dense.New(n, n)
	dense.Gram(covariance, root)
	return covariance.Sym(), nil
}
