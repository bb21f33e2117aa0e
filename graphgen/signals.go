package graphgen

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/chebyshev"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/random"
)

// Stationary describes zero-mean Gaussian signals whose covariance is U diag(PSD(λ)) U'.
type Stationary struct {
	PSD PSD
	// ExactUpTo is the most nodes for which signals come from the eigendecomposition, 2,000 by default.
	// On larger graphs white noise goes through a polynomial filter that follows the root of the PSD to 0.5%,
	// in root mean square, or as closely as MaxDegree allows; λ_max is then the graph's FrequencyBound.
	ExactUpTo int
	// MaxDegree, 256 by default and at most 2,048, rounds off steps and poles: 1/λ levels out near λ_max/MaxDegree².
	MaxDegree int
}

// Process draws stationary signals on one graph. It is immutable and safe for concurrent use.
type Process struct {
	nodes  int
	power  filter.Response
	colour func(ctx context.Context, dst dense.Matrix, rng *rand.Rand) error
}

// On prepares to draw signals on g.
func (s Stationary) On(ctx context.Context, g *gsp.Graph) (*Process, error) {
	if f, isFunc := s.PSD.(PSDFunc); s.PSD == nil || isFunc && f == nil || g == nil {
		return nil, invalid("stationary signals need a graph and a PSD")
	}
	if s.ExactUpTo < 0 || s.MaxDegree < 0 || s.MaxDegree > 2048 {
		return nil, invalid("stationary signals cannot be exact up to %d nodes and of degree %d beyond", s.ExactUpTo, s.MaxDegree)
	}
	if g.Len() <= cmp.Or(s.ExactUpTo, 2000) {
		return exactProcess(ctx, g, s.PSD)
	}
	return filteredProcess(ctx, g, s.PSD, cmp.Or(s.MaxDegree, 256))
}

func filteredProcess(ctx context.Context, g *gsp.Graph, psd PSD, maxDegree int) (*Process, error) {
	operator, err := chebyshev.On(ctx, g)
	if err != nil {
		return nil, err
	}
	top := operator.Bound()
	// That is an error of 1% in power, which it takes 20,000 signals to measure at one frequency.
	const tolerance = 0.005
	series, err := operator.FitRoot(func(frequency float64) float64 { return psd.Power(frequency, top) }, tolerance, maxDegree)
	if err != nil {
		return nil, fmt.Errorf("%w: its root: %w", gsp.ErrInvalidPower, err)
	}
	power := filter.ResponseFunc(func(frequency float64) float64 {
		gain := series.At(min(max(frequency, 0), top))
		return gain * gain
	})
	return &Process{nodes: g.Len(), power: power, colour: func(ctx context.Context, dst dense.Matrix, rng *rand.Rand) error {
		for r := 0; r < dst.Rows && ctx.Err() == nil; r++ {
			random.Normals(dst.Row(r), rng)
		}
		return operator.Apply(ctx, dst, series, dst)
	}}, nil
}

func exactProcess(ctx context.Context, g *gsp.Graph, psd PSD) (*Process, error) {
	spectrum, err := g.Spectrum(ctx)
	if err != nil {
		return nil, err
	}
	n, modes, amplitudes := g.Len(), dense.Of(spectrum.Modes()), spectrum.Frequencies()
	top := cmp.Or(amplitudes[n-1], 1)
	power := filter.ResponseFunc(func(frequency float64) float64 { return psd.Power(frequency, top) })
	for k, frequency := range amplitudes {
		if amplitudes[k] = math.Sqrt(power(frequency)); !dense.AllFinite(amplitudes[k : k+1]) {
			return nil, fmt.Errorf("%w: %g at frequency %g", gsp.ErrInvalidPower, power(frequency), frequency)
		}
	}
	return &Process{nodes: n, power: power, colour: func(ctx context.Context, dst dense.Matrix, rng *rand.Rand) error {
		// A batch of noise stays in the cache for its product. Each stream of noise serves a fixed number of rows.
		const batch, perStream = 256, 4096
		root, white := dense.Borrow(n, n), dense.Borrow(min(batch, dst.Rows), n)
		defer dense.Release(root, white)
		for k, amplitude := range amplitudes {
			dense.Scale(root.Row(k), amplitude, modes.Row(k))
		}
		var noise random.Stream
		for from := 0; from < dst.Rows && ctx.Err() == nil; from += batch {
			if from%perStream == 0 {
				noise = random.NewStream(rng)
			}
			rows := min(batch, dst.Rows-from)
			noise.Normals(white.Data[:rows*n])
			dense.Mul(dst.Slice(from, from+rows, 0, n), white.Slice(0, rows, 0, n), root)
		}
		return ctx.Err()
	}}, nil
}

// Power returns the PSD as the signals have it on this graph, which is what an oracle knows.
func (p *Process) Power() filter.Response { return p.power }

// Draw returns that many independent signals, a row each.
func (p *Process) Draw(ctx context.Context, rows int, rng *rand.Rand) (*mat.Dense, error) {
	if rows < 1 {
		return nil, invalid("cannot draw %d signals", rows)
	}
	if err := checkMemory("that many signals", 8*float64(rows)*float64(p.nodes)); err != nil {
		return nil, err
	}
	signals := mat.NewDense(rows, p.nodes, nil)
	if err := p.DrawTo(ctx, signals, rng); err != nil {
		return nil, err
	}
	return signals, nil
}

// DrawTo is Draw into the caller's matrix, which has a column for each node.
func (p *Process) DrawTo(ctx context.Context, dst *mat.Dense, rng *rand.Rand) error {
	signals := dense.Of(dst)
	switch {
	case signals.Cols != p.nodes:
		return fmt.Errorf("%w: %d columns for %d nodes", gsp.ErrSize, signals.Cols, p.nodes)
	case rng == nil:
		return errNoGenerator
	}
	return p.colour(ctx, signals, rng)
}
