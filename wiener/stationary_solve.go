package wiener

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/cg"
	"github.com/graft-gsp/graft/internal/chebyshev"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/sparse"
)

const (
	maxDegree = 256
	// roughAllowance is how many times the tolerance a polynomial of maxDegree may be off.
	roughAllowance = 25
	// leastVariance is the floor on power plus noise, as a share of its mean, that keeps the precision finite.
	leastVariance = 1e-5
	// residualShare is the residual at which conjugate gradients stop, as a share of the tolerance.
	residualShare = 0.05
	// leastRoughNodes is the size from which panels overflow the cache, and products are nearly all of the time.
	leastRoughNodes = 1 << 16
)

// precision is K = (Power(L) + σ²I)⁻¹, the inverse covariance of a noisy snapshot z, as a polynomial in L.
// The gaps m of z follow from its observed part o by K_mm z_m = -K_mo z_o, and the signal is then z - σ²Kz.
// Where the power is steep, as 1/λ is, K is smooth and K_mm well conditioned, while the covariance is neither.
type precision struct {
	chebyshev.Operator
	power  filter.Response
	noise  float64
	floor  float64
	series chebyshev.Series
	// rough is a series of far lower degree whose solves precondition, or nil.
	rough *chebyshev.Series
	// jacobi approximates the inverse of K's diagonal, by position.
	jacobi    []float64
	tolerance float64
	settings  cg.Settings
}

func newPrecision(ctx context.Context, s Stationary, noise float64) (*precision, error) {
	operator, err := chebyshev.On(ctx, s.Graph)
	if err != nil {
		return nil, err
	}
	p := &precision{Operator: operator, power: s.Power, noise: noise}
	power, least, gain, err := p.survey()
	if err != nil {
		return nil, err
	}
	if p.floor = leastVariance * (power + noise); p.floor == 0 {
		return nil, fmt.Errorf("%w: the power and the noise are both zero", ErrInvalidPrior)
	}
	// A weak signal is a small difference between z and σ²Kz, so it needs K more exactly.
	p.tolerance = s.Tolerance * math.Sqrt(max(gain, 1e-4))
	// The error is up to the condition number times the residual, so the residual must fall as the precision's peak rises.
	spread := (power + noise) / max(least+noise, p.floor)
	p.settings = cg.Settings{Tolerance: residualShare * p.tolerance / math.Sqrt(max(spread, 1)), MaxIterations: s.MaxIterations}
	var reached float64
	if p.series, reached, err = p.FitRelative(p.at, p.tolerance, maxDegree); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalidPrior, err)
	}
	if !(reached <= roughAllowance*s.Tolerance) {
		return nil, fmt.Errorf("%w: a polynomial of degree %d misses the spectrum by %.2g, for a tolerance of %.2g; "+
			"if degrees span many orders of magnitude, use the normalised Laplacian or the dense path",
			ErrNotConverged, maxDegree, reached, s.Tolerance)
	}
	p.estimateDiagonal()
	if p.Len() >= leastRoughNodes {
		p.fitRough()
	}
	return p, nil
}

// fitRough looks for a series that is nearly as good for a small part of the products. Most of the degree usually
// goes on the kinks of a learnt spectrum.
func (p *precision) fitRough() {
	const saving = 4 // of the degree; a rough solve takes about that many iterations
	if most := p.series.Degree() / saving; most > 0 {
		if rough, reached, err := p.FitRelative(p.at, cg.RoughError, most); err == nil && reached <= cg.RoughError {
			p.rough = &rough
		}
	}
}

// at returns the exact precision at a frequency, or NaN if the power there is invalid.
func (p *precision) at(frequency float64) float64 {
	power := p.power.At(frequency)
	if !(power >= 0) {
		return math.NaN()
	}
	return 1 / max(power+p.noise, p.floor)
}

// survey checks the power at even frequencies, and returns its mean, its least value and the mean Wiener gain.
func (p *precision) survey() (power, least, gain float64, err error) {
	// The results only set floors and tolerances, so a coarse grid is enough.
	const points = 256
	least = math.Inf(1)
	for k := range points + 1 {
		frequency := p.Bound() * float64(k) / points
		v := p.power.At(frequency)
		if !(v >= 0) || math.IsInf(v, 0) {
			return 0, 0, 0, fmt.Errorf("%w: %w: %g at frequency %g", ErrInvalidPrior, gsp.ErrInvalidPower, v, frequency)
		}
		if least = min(least, v); k > 0 && v > 0 { // zero often has a power of its own, which says nothing of the rest
			power, gain = power+v/points, gain+v/(v+p.noise)/points
		}
	}
	if power == 0 {
		power = p.power.At(0)
	}
	return power, least, gain, nil
}

// estimateDiagonal averages the precision over the frequencies of an impulse at each node, by a three-point rule.
func (p *precision) estimateDiagonal() {
	// The table serves a preconditioner: its error costs iterations, not accuracy. It takes 8 kB.
	const steps = 1024
	var table [steps + 1]float64 // by the square root of the frequency, since hubs leave most nodes at the low end
	for k := range table {
		root := (float64(k) + 0.5) / (steps + 1)
		table[k] = p.at(p.Bound() * root * root)
	}
	at := func(frequency float64) float64 {
		return table[int(steps*math.Sqrt(min(max(frequency/p.Bound(), 0), 1)))]
	}
	p.jacobi = make([]float64, p.Len())
	for i := range p.jacobi {
		mean, deviation := p.LocalSpectrum(i)
		reach := math.Sqrt(3) * deviation
		p.jacobi[i] = 6 / (at(mean-reach) + 4*at(mean) + at(mean+reach))
	}
}

// recoverPanel replaces up to a panel of centred snapshots by their posterior means.
func (p *precision) recoverPanel(ctx context.Context, rows dense.Matrix) error {
	panels, release := p.Borrow(4)
	defer release()
	z, system := panels[0], gapSystem{precision: p, in: panels[1], out: panels[2], scratch: panels[3]}
	p.Pack(z, rows)
	system.gaps = make([][]int32, rows.Rows)
	for k, v := range z {
		if lane := k % sparse.Width; math.IsNaN(v) {
			system.gaps[lane], z[k] = append(system.gaps[lane], int32(k/sparse.Width)), 0
		}
	}
	if err := p.ApplyPanel(ctx, system.out, p.series, z, system.scratch); err != nil {
		return err
	}
	filled, err := system.solve(ctx, system.out)
	if err != nil {
		return err
	}
	dense.Axpy(z, -1, filled)
	if err := p.denoise(ctx, z, system.out, system.scratch); err != nil {
		return err
	}
	p.Unpack(rows, z)
	return nil
}

// denoise multiplies z by the Wiener gain I - σ²K.
func (p *precision) denoise(ctx context.Context, z, product, scratch sparse.Panel) error {
	if p.noise == 0 {
		return nil
	}
	err := p.ApplyPanel(ctx, product, p.series, z, scratch)
	dense.Axpy(z, -p.noise, product)
	return err
}

// gapSystem is the block of matrices K_mm, one for the gaps of each signal in a panel.
type gapSystem struct {
	*precision
	gaps             [][]int32 // ascending positions
	in, out, scratch sparse.Panel
}

// solve returns the panel that holds K_mm⁻¹ b_m in the gaps and zero elsewhere. It is g.in, and b may be g.out.
func (g gapSystem) solve(ctx context.Context, b sparse.Panel) (sparse.Panel, error) {
	rhs := make([][]float64, len(g.gaps))
	for lane, gaps := range g.gaps {
		rhs[lane] = make([]float64, len(gaps))
	}
	g.gather(rhs, b)
	clear(g.in)
	settings := g.settings
	if g.rough != nil {
		rough := g
		rough.precision = new(*g.precision)
		rough.series = *g.rough
		settings.Rough = rough
	}
	solutions, err := cg.Solve(ctx, g, rhs, settings)
	if err != nil {
		return nil, err
	}
	g.scatter(solutions)
	return g.in, nil
}

// Apply implements cg.Operator.
func (g gapSystem) Apply(ctx context.Context, dst, x [][]float64) error {
	g.scatter(x)
	err := g.ApplyPanel(ctx, g.out, g.series, g.in, g.scratch)
	g.gather(dst, g.out)
	return err
}

// Precondition implements cg.Operator.
func (g gapSystem) Precondition(lane int, dst, r []float64) {
	for k, i := range g.gaps[lane] {
		dst[k] = g.jacobi[i] * r[k]
	}
}

func (g gapSystem) scatter(x [][]float64) {
	g.inStrips(func(lane, from, to int) {
		in, values := g.in[lane:], x[lane][from:to]
		for k, i := range g.gaps[lane][from:to] {
			in[int(i)*sparse.Width] = values[k]
		}
	})
}

func (g gapSystem) gather(dst [][]float64, src sparse.Panel) {
	g.inStrips(func(lane, from, to int) {
		out, values := src[lane:], dst[lane][from:to]
		for k, i := range g.gaps[lane][from:to] {
			values[k] = out[int(i)*sparse.Width]
		}
	})
}

// inStrips visits every lane's gaps a strip of positions at a time, so that a panel passes through the cache once.
func (g gapSystem) inStrips(visit func(lane, from, to int)) {
	// A strip of a panel then fits in a core's second-level cache.
	const strip = 2048
	var done [sparse.Width]int
	for first := 0; first < g.Len(); first += strip {
		for lane, gaps := range g.gaps {
			end, _ := slices.BinarySearch(gaps, int32(min(first+strip, g.Len())))
			visit(lane, done[lane], end)
			done[lane] = end
		}
	}
}
