// Package joint is the Wiener filter in time and over nodes. It takes the series to be Gaussian and stationary in
// time, so that its frequencies are independent, each with a complex covariance between the nodes. Frequencies are
// grouped in bands that share a covariance, with a cycle's harmonics in bands of their own.
//
// The covariances are learnt by stochastic expectation-maximisation on a padded, periodic series (Guinness,
// "Spectral density estimation for random fields via periodic embeddings", 2019): draw the gaps from the model,
// measure the spectrum, shrink it, and repeat. The result is the gaps' conditional mean.
package joint

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
	"github.com/graft-gsp/graft/pipeline/methods/lowrank"
)

// options are the choices of impute. Zero means the default.
type options struct {
	// Periods are the cycles' lengths in rows, each a multiple of the one before. One that the series does not
	// hold one and a half times is ignored.
	Periods []int
	// Prior is a positive semidefinite correlation matrix of the nodes, towards which the covariances shrink.
	Prior dense.Matrix
	// Start is a complete first guess, of which only the gaps are read. By default it is a low-rank completion.
	Start dense.Matrix
	// Seed fixes the draws.
	Seed uint64
	// Passes is how often the spectrum is measured: by default from 20 for a small series down to 3 for millions of
	// cells. The cost is nearly in proportion.
	Passes int
	// Window is the number of rows that share a spectrum: by default all.
	Window int
	// Rough lowers the default of Passes, and takes fewer steps in each.
	Rough bool
}

const (
	// By default, passes times cells stay within the budget, as far as these bounds allow.
	minPasses, usualPasses, passBudget = 3, 8, 16 << 20
	// Few cells give a noisy spectrum, and further passes that average it cost little there. Where most cells are gaps,
	// though, they let it drift.
	maxPasses, cheapBudget = 20, 1 << 20
	// Each solve starts from the last, so a few steps of conjugate gradients do.
	drawTolerance, meanTolerance = 1e-2, 1e-4
)

// effort is the number of passes, and the most steps of conjugate gradients for each draw and for the final mean.
type effort struct{ passes, drawSteps, meanSteps int }

// effortFor returns the effort for a padded series with that many gaps.
func effortFor(settings options, x dense.Matrix, gaps int) effort {
	cells := len(x.Data)
	e := effort{passes: min(max(passBudget/cells, minPasses), usualPasses), drawSteps: 4, meanSteps: 15}
	if 2*gaps < cells {
		e.passes = max(e.passes, min(cheapBudget/cells, maxPasses))
	}
	if settings.Rough {
		e = effort{passes: (min(e.passes, usualPasses) + 1) / 2, drawSteps: 3, meanSteps: 8}
		if x.Rows < budget.WideRows*x.Cols {
			e.passes = 2
		}
	}
	if settings.Passes > 0 {
		e.passes = settings.Passes
	}
	return e
}

// impute returns values with their gaps filled.
func impute(ctx context.Context, values dense.Matrix, settings options) (dense.Matrix, error) {
	filled, err := fill(ctx, values, settings)
	if err != nil {
		return dense.Matrix{}, fmt.Errorf("joint spectrum: %w", err)
	}
	return filled, nil
}

func fill(ctx context.Context, values dense.Matrix, settings options) (_ dense.Matrix, err error) {
	if values.Rows == 0 || values.Cols == 0 {
		return values.Clone(), ctx.Err()
	}
	if settings.Start.Rows == 0 {
		_, period, _ := layout(values.Rows, settings.Periods)
		if settings.Start, err = lowRankStart(ctx, values, period, lowrank.Method{Rough: settings.Rough}); err != nil {
			return dense.Matrix{}, err
		}
	}
	if settings.Window > 0 && settings.Window < values.Rows {
		return inWindows(ctx, values, settings)
	}
	return fillWhole(ctx, values, settings)
}

func fillWhole(ctx context.Context, values dense.Matrix, settings options) (dense.Matrix, error) {
	length, period, longest := layout(values.Rows, settings.Periods)
	scaling, start := columns.Measure(values, 1), settings.Start
	x := scaling.Apply(values, length)
	s := newSolver(x, longest, settings.Prior)
	for _, cell := range s.cells {
		if t, j := int(cell)/x.Cols, int(cell)%x.Cols; t < values.Rows {
			x.Data[cell] = (start.At(t, j) - scaling.Mean[j]) / scaling.Unit[j]
		}
	}
	columns.Guess(x, period)
	envelope := newEnvelope(x.Slice(0, values.Rows, 0, x.Cols), period)
	envelope.remove(x)
	if err := s.learn(ctx, effortFor(settings, x, len(s.cells)), rand.New(rand.NewPCG(settings.Seed, 0))); err != nil {
		return dense.Matrix{}, err
	}
	envelope.restore(x)
	return scaling.Restore(x, values), nil
}

// learn alternates between the spectrum and the gaps, and leaves the gaps at their conditional mean.
func (s *solver) learn(ctx context.Context, e effort, rng *rand.Rand) error {
	average, seeds := make([]float64, len(s.cells)), make([]uint64, len(s.bands))
	s.roughen(rng)
	burnIn := e.passes / 2
	for pass := 0; ; pass++ {
		share := 1 / float64(max(pass-burnIn, 0)+1)
		if err := s.load(ctx); err != nil {
			return err
		}
		if err := s.measure(ctx, share); err != nil {
			return err
		}
		if err := s.shrink(ctx); err != nil {
			return err
		}
		if pass%3 == 0 {
			if err := s.update(ctx, s.spectrum); err != nil {
				return err
			}
		}
		if pass == e.passes {
			break
		}
		for i := range seeds {
			seeds[i] = rng.Uint64()
		}
		if err := s.solve(ctx, seeds, e.drawSteps, drawTolerance); err != nil {
			return err
		}
		for k, cell := range s.cells {
			average[k] += share * (s.x.Data[cell] - average[k])
		}
	}
	for k, cell := range s.cells {
		s.x.Data[cell] = average[k]
	}
	if err := s.load(ctx); err != nil {
		return err
	}
	return s.solve(ctx, nil, e.meanSteps, meanTolerance)
}

// roughen adds noise to the first guess, which is smoother than the values that it stands for.
func (s *solver) roughen(rng *rand.Rand) {
	x := s.x
	noise := make([]float64, x.Cols)
	for t := 2; t < x.Rows; t++ {
		for j := range noise {
			bend := x.At(t, j) - 2*x.At(t-1, j) + x.At(t-2, j)
			noise[j] += bend * bend / float64(6*x.Rows)
		}
	}
	for j, v := range noise {
		noise[j] = math.Sqrt(v / 2)
	}
	for _, cell := range s.cells {
		x.Data[cell] += noise[int(cell)%x.Cols] * rng.NormFloat64()
	}
}
