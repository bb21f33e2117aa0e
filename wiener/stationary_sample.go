package wiener

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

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

func (p *precision) sampleVariances(ctx context.Context, values dense.Matrix, prior Stationary) (_ dense.Matrix, err error) {
	s := sampler{precision: p, panels: (prior.Samples + sparse.Width - 1) / sparse.Width, seed: prior.Seed}
	if err := s.prepare(ctx); err != nil {
		return dense.Matrix{}, err
	}
	groups, variance := gaps.Groups(values), dense.New(values.Rows, values.Cols)
	alone := groups
	if prior.Pooled {
		if alone, err = s.pool(ctx, variance, values, groups); err != nil {
			return dense.Matrix{}, err
		}
	}
	// Each pattern takes a whole panel.
	err = p.EachPanel(ctx, len(alone)*sparse.Width, func(from, _ int) error {
		row := alone[from/sparse.Width].Rows[0]
		return s.sample(ctx, variance.Row(row), values.Row(row))
	})
	for _, g := range groups {
		for _, r := range g.Rows[1:] {
			copy(variance.Row(r), variance.Row(g.Rows[0]))
		}
	}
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
	for i := range s.Len() {
		variance[s.Node(i)] = s.ownVariance(i, math.IsNaN(snapshot[s.Node(i)]))
	}
	missing := s.gapsOf(snapshot)
	if len(missing) == 0 {
		return nil
	}
	panels, release := s.Borrow(4)
	defer release()
	system := gapSystem{precision: s.precision, in: panels[1], out: panels[2], scratch: panels[3]}
	system.gaps = slices.Repeat([][]int32{missing}, sparse.Width)
	rng := rand.New(rand.NewPCG(s.seed, 2))
	for range s.panels {
		u, err := s.draw(ctx, system, panels[0], rng)
		if err != nil {
			return err
		}
		for i := range s.Len() {
			variance[s.Node(i)] += meanSquare(u.At(i)) / float64(s.panels)
		}
	}
	return nil
}

// gapsOf returns the positions of a snapshot's gaps.
func (s *sampler) gapsOf(snapshot []float64) (missing []int32) {
	for i := range s.Len() {
		if math.IsNaN(snapshot[s.Node(i)]) {
			missing = append(missing, int32(i))
		}
	}
	return missing
}

// ownVariance returns the variance at a position if all the others were observed.
func (s *sampler) ownVariance(i int, missing bool) float64 {
	gain := s.ownGain[i]
	if missing {
		return s.noise*gain + gain*gain/s.ownPrecision[i]
	}
	return s.noise * gain
}

// draw returns, in system.in, errors whose variance is what each lane's gaps add to ownVariance. b is scratch.
func (s *sampler) draw(ctx context.Context, system gapSystem, b sparse.Panel, rng *rand.Rand) (sparse.Panel, error) {
	random.Signs(system.out, rng)
	if err := s.ApplyPanel(ctx, b, s.root, system.out, system.scratch); err != nil {
		return nil, err
	}
	u, err := system.solve(ctx, b)
	if err != nil {
		return nil, err
	}
	err = s.denoise(ctx, u, system.out, system.scratch)
	// The part b_i/K_ii of u_i is uncorrelated with the rest of u, and its variance is in ownVariance.
	// Only the smaller part is then sampled, which lowers the variance of the estimate.
	system.inStrips(func(lane, from, to int) {
		for _, i := range system.gaps[lane][from:to] {
			u.At(int(i))[lane] -= s.ownGain[i] / s.ownPrecision[i] * b.At(int(i))[lane]
		}
	})
	return u, err
}

func meanSquare(values *sparse.Lanes) (sum float64) {
	for _, v := range values {
		sum += v * v
	}
	return sum / sparse.Width
}
