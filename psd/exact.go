package psd

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
)

// exactScorer differentiates the likelihood at each eigenvalue, by dense linear algebra.
type exactScorer struct {
	shape       layout
	eigenvalues []float64
	// degraded says that the modes, as they are observed, are not orthonormal.
	degraded bool
	// A mask is factorised on its observed columns or on its missing ones, whichever are fewer.
	byObserved, byMissing maskSet
}

func newExactScorer(ctx context.Context, data prepared) (*exactScorer, error) {
	spectrum, err := data.graph.Spectrum(ctx)
	if err != nil {
		return nil, err
	}
	s := &exactScorer{eigenvalues: spectrum.Frequencies(), degraded: data.degradation.Rows > 0}
	s.shape = layout{frequencies: spectrum.Frequencies(), counts: make([]float64, len(s.eigenvalues)), gain: 1, passes: 30}
	for from, to := range eigenspaces(s.eigenvalues) {
		for k := from; k < to; k++ {
			s.shape.frequencies[k], s.shape.counts[k] = s.eigenvalues[from], 1
		}
	}
	modes := dense.Of(spectrum.Modes())
	if s.degraded {
		if modes, s.shape.gain, err = degrade(ctx, modes, data.degradation); err != nil {
			return nil, err
		}
	}
	if data.unit == 0 || s.shape.gain == 0 {
		return s, nil
	}
	if !s.degraded && levelIsAmbiguous(data.values) {
		// A level that held all the observations' power would have one unit for each node.
		const ample = 1000
		s.shape.freeLevel = ample * float64(len(s.eigenvalues))
	}
	useMissing := func(m gaps.Group) bool { return !s.degraded && len(m.Missing) < len(m.Observed) }
	size := func(m gaps.Group) int {
		if useMissing(m) {
			return len(m.Missing)
		}
		return len(m.Observed)
	}
	var byObserved, byMissing []gaps.Group
	for _, m := range affordable(gaps.Groups(data.values), size, data.seed) {
		s.shape.rows += len(m.Rows)
		if useMissing(m) {
			byMissing = append(byMissing, m)
		} else {
			byObserved = append(byObserved, m)
		}
	}
	s.byObserved = newMaskSet(data, modes, byObserved, false)
	s.byMissing = newMaskSet(data, modes, byMissing, true)
	return s, nil
}

// levelIsAmbiguous reports whether some column has no value, while the others move together more than apart.
func levelIsAmbiguous(values dense.Matrix) bool {
	seen := make([]bool, values.Cols)
	var together, apart float64
	for r := range values.Rows {
		sum := 0.0
		for j, v := range values.Row(r) {
			if !math.IsNaN(v) {
				seen[j], sum, apart = true, sum+v, apart+v*v
			}
		}
		together += sum * sum
	}
	return together > apart && slices.Contains(seen, false)
}

// degrade returns the modes as M shows them, with M scaled to a norm of one, and the square of the norm that it had.
func degrade(ctx context.Context, modes, m dense.Matrix) (dense.Matrix, float64, error) {
	shown, gram := dense.New(modes.Rows, m.Rows), dense.New(modes.Rows, modes.Rows)
	dense.Gram(gram, m)
	if !dense.AllFinite(gram.Data) {
		return shown, 0, errOverflow()
	}
	values, _, err := dense.SymEigen(ctx, gram)
	if err != nil {
		return shown, 0, fmt.Errorf("norm of the degradation matrix: %w", err)
	}
	gain := values[len(values)-1]
	if gain > 0 {
		dense.Gemm(shown, 0, 1/math.Sqrt(gain), modes, dense.Plain, m, dense.Transposed)
	}
	return shown, gain, nil
}

func (s *exactScorer) layout() layout { return s.shape }

func (s *exactScorer) tabulate(power []float64) Density {
	return Density{Frequencies: s.eigenvalues, Power: power}
}

func (s *exactScorer) score(ctx context.Context, total []float64, noise float64) (scores, error) {
	out := newScores(len(total))
	if err := s.scoreByObserved(ctx, out, total, noise); err != nil {
		return out, err
	}
	return out, s.scoreByMissing(ctx, out, total)
}

// scoreByObserved inverts each mask's covariance.
func (s *exactScorer) scoreByObserved(ctx context.Context, out scores, total []float64, noise float64) error {
	set, n := s.byObserved, len(total)
	if len(set.blocks) == 0 {
		return nil
	}
	signal := make([]float64, n)
	for k, t := range total {
		signal[k] = max(t-noise, 0)
	}
	solved := set.data.Clone()
	traces, trace, err := set.solve(ctx, solved, signal, noise)
	if err != nil {
		return err
	}
	seen := modePowers(set.modes, solved, nil)
	floats.Add(out.seen[:n], seen)
	floats.Add(out.expected[:n], traces)
	if rest := trace - floats.Sum(traces); s.degraded && rest > 1e-9*trace {
		out.seen[n], out.expected[n] = dense.Dot(solved.Data, solved.Data)-floats.Sum(seen), rest
	}
	return nil
}

// scoreByMissing works from the precision Q of a complete row. The inverse covariance of the observed part is
// Q - Q[:,m] Q[m,m]⁻¹ Q[m,:] for missing columns m, and C⁻¹y is Q times y with its gaps at their conditional mean.
func (s *exactScorer) scoreByMissing(ctx context.Context, out scores, total []float64) error {
	set := s.byMissing
	if len(set.blocks) == 0 {
		return nil
	}
	precision := make([]float64, len(total))
	for k, t := range total {
		precision[k] = 1 / t
	}
	coefficients, fill := dense.Borrow(set.data.Rows, len(total)), dense.Borrow(set.data.Rows, set.modes.Cols)
	defer dense.Release(coefficients, fill)
	for i := range coefficients.Rows {
		dense.Multiply(coefficients.Row(i), set.data.Row(i), precision)
	}
	dense.Mul(fill, coefficients, set.modes)
	traces, _, err := set.solve(ctx, fill, precision, 0)
	if err != nil {
		return err
	}
	dense.Copy(coefficients, set.data)
	dense.Gemm(coefficients, 1, -1, fill, dense.Plain, set.modes, dense.Transposed)
	for i := range coefficients.Rows {
		for k, c := range coefficients.Row(i) {
			out.seen[k] += c * c * precision[k] * precision[k]
		}
	}
	for k, q := range precision {
		out.expected[k] += q * max(0, set.rows-q*traces[k])
	}
	return nil
}
