package joint

import (
	"context"

	"github.com/graft-gsp/graft/internal/dense"
)

// solver moves the gaps of a series to where the model expects them.
type solver struct {
	*spectrum
	preconditioner
	x                         dense.Matrix
	residual, direction, work []float64 // over the gaps
}

// newSolver takes the gaps to be where x is NaN. The caller then fills them with a guess.
func newSolver(x dense.Matrix, period int, prior dense.Matrix) *solver {
	s := &solver{spectrum: newSpectrum(x.Rows, x.Cols, period, prior), preconditioner: preconditioner{gapSet: findGaps(x)}, x: x}
	s.residual, s.direction, s.work = make([]float64, len(s.cells)), make([]float64, len(s.cells)), make([]float64, len(s.cells))
	return s
}

// load puts the series' spectrum in the transform.
func (s *solver) load(ctx context.Context) error {
	dense.Copy(s.signal(), s.x)
	return s.forward(ctx)
}

// gradient multiplies the spectrum in the transform by the precision, and sets dst to the result at the gaps.
func (s *solver) gradient(ctx context.Context, dst []float64, seeds []uint64) error {
	if err := s.weigh(ctx, seeds); err != nil {
		return err
	}
	if err := s.backward(ctx); err != nil {
		return err
	}
	signal := s.signal().Data
	for k, cell := range s.cells {
		dst[k] = signal[cell]
	}
	return nil
}

// solve minimises x'·Q·x over the gaps of the loaded series by preconditioned conjugate gradients, until the
// squared residual has fallen by the tolerance. With seeds the objective is perturbed, which makes the result a draw
// from the gaps' distribution (Papandreou and Yuille, "Gaussian sampling by local perturbations", 2010).
func (s *solver) solve(ctx context.Context, seeds []uint64, steps int, tolerance float64) error {
	if err := s.gradient(ctx, s.residual, seeds); err != nil {
		return err
	}
	s.apply(s.direction, s.residual)
	size := dense.Dot(s.residual, s.direction)
	enough, signal := max(tolerance*size, 1e-100), s.signal().Data
	for ; steps > 0 && size > enough; steps-- {
		clear(signal)
		for k, cell := range s.cells {
			signal[cell] = s.direction[k]
		}
		if err := s.forward(ctx); err != nil {
			return err
		}
		if err := s.gradient(ctx, s.work, nil); err != nil {
			return err
		}
		length, before := size/dense.Dot(s.direction, s.work), size
		for k, cell := range s.cells {
			s.x.Data[cell] -= length * s.direction[k]
		}
		dense.Axpy(s.residual, -length, s.work)
		s.apply(s.work, s.residual)
		size = dense.Dot(s.residual, s.work)
		dense.Scale(s.direction, size/before, s.direction)
		dense.Axpy(s.direction, 1, s.work)
	}
	return nil
}
