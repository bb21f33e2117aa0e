package wiener

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/graft-gsp/graft/internal/chebyshev"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/random"
	"github.com/graft-gsp/graft/internal/sparse"
)

// probesPerSample is the number of probes for the diagonals that all snapshots share, for each sample of one.
const probesPerSample = 8

// sampler estimates posterior variances. With the Wiener gain H = I - σ²K they are the diagonal of σ²H, plus
// the variance of Hu for a vector u of covariance K_mm⁻¹ in the gaps.
type sampler struct {
	*precision
	root chebyshev.Series // √K
	// The diagonals of K and H, by position.
	ownPrecision, ownGain []float64
	panels                int
	seed                  uint64
}

func (p *precision) sampleVariances(ctx context.Context, values dense.Matrix, samples int, seed uint64) (dense.Matrix, error) {
	s := sampler{precision: p, panels: (samples + sparse.Width - 1) / sparse.Width, seed: seed}
	if err := s.prepare(ctx); err != nil {
		return dense.Matrix{}, err
	}
	groups, variance := gaps.Groups(values), dense.New(values.Rows, values.Cols)
	// Each pattern takes a whole panel.
	err := p.EachPanel(ctx, len(groups)*sparse.Width, func(from, _ int) error {
		rows := groups[from/sparse.Width].Rows
		err := s.sample(ctx, variance.Row(rows[0]), values.Row(rows[0]))
		for _, r := range rows[1:] {
			copy(variance.Row(r), variance.Row(rows[0]))
		}
		return err
	})
	return variance, err
}

func (s *sampler) prepare(ctx context.Context) (err error) {
	// The root is of the polynomial that the solves use, where that is positive, so that the two agree.
	root := func(frequency float64) float64 {
		return math.Sqrt(max(s.series.At(frequency), s.at(frequency)/100))
	}
	if s.root, _, err = s.FitRelative(root, s.tolerance, maxDegree); err != nil {
		return fmt.Errorf("%w: %w", ErrInvalidPrior, err)
	}
	if s.ownPrecision, err = s.diagonal(ctx, s.at); err != nil {
		return err
	}
	s.ownGain, err = s.diagonal(ctx, func(frequency float64) float64 {
		if s.noise == 0 {
			return 1
		}
		return s.power.At(frequency) * s.at(frequency)
	})
	return err
}

// diagonal estimates that of f(L), for an f that is not negative, from the squares of √f(L) times random signs.
// This is exact where the matrix is diagonal.
func (s *sampler) diagonal(ctx context.Context, f func(float64) float64) ([]float64, error) {
	// The probes are noisy anyway, and a diagonal is an average over many frequencies, so a rough root will do.
	root, err := s.FitRoot(f, 2*s.tolerance, maxDegree/4)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalidPrior, err)
	}
	panels, release := s.Borrow(3)
	defer release()
	signs, out, scratch := panels[0], panels[1], panels[2]
	diagonal, rng, rounds := make([]float64, s.Len()), rand.New(rand.NewPCG(s.seed, 1)), s.panels*probesPerSample
	for range rounds {
		random.Signs(signs, rng)
		if err := s.ApplyPanel(ctx, out, root, signs, scratch); err != nil {
			return nil, err
		}
		for i := range diagonal {
			diagonal[i] += meanSquare(out.At(i)) / float64(rounds)
		}
	}
	return diagonal, nil
}

// sample sets the variances of a snapshot. Every pattern of gaps uses the same draws, so that a snapshot's
// answer does not depend on the others.
func (s *sampler) sample(ctx context.Context, variance, snapshot []float64) error {
	var missing []int32
	for i, gain := range s.ownGain {
		node := s.Node(i)
		if variance[node] = s.noise * gain; math.IsNaN(snapshot[node]) {
			missing = append(missing, int32(i))
			variance[node] += gain * gain / s.ownPrecision[i]
		}
	}
	if len(missing) == 0 {
		return nil
	}
	panels, release := s.Borrow(4)
	defer release()
	b, system := panels[0], gapSystem{precision: s.precision, in: panels[1], out: panels[2], scratch: panels[3]}
	for range sparse.Width {
		system.gaps = append(system.gaps, missing)
	}
	rng := rand.New(rand.NewPCG(s.seed, 2))
	for range s.panels {
		random.Signs(system.out, rng)
		if err := s.ApplyPanel(ctx, b, s.root, system.out, system.scratch); err != nil {
			return err
		}
		u, err := system.solve(ctx, b)
		if err != nil {
			return err
		}
		if err := s.denoise(ctx, u, system.out, system.scratch); err != nil {
			return err
		}
		// The part b_i/K_ii of u_i is uncorrelated with the rest of u, and its variance was added above.
		// That leaves only the smaller part to chance.
		for _, i := range missing {
			dense.Axpy(u.At(int(i))[:], -s.ownGain[i]/s.ownPrecision[i], b.At(int(i))[:])
		}
		for i := range s.Len() {
			variance[s.Node(i)] += meanSquare(u.At(i)) / float64(s.panels)
		}
	}
	return nil
}

func meanSquare(values *sparse.Lanes) (sum float64) {
	for _, v := range values {
		sum += v * v
	}
	return sum / sparse.Width
}
