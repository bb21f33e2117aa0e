package filter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/cg"
	"github.com/graft-gsp/graft/internal/chebyshev"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
)

var (
	// ErrInvalidResponse reports a response that is nil, not finite, or unsuited to the graph.
	ErrInvalidResponse = errors.New("invalid response")
	// ErrTooRough reports a response that no polynomial of degree 4,096 follows to the tolerance, such as a step.
	ErrTooRough = chebyshev.ErrTooRough
	// ErrNotConverged reports a sparse solve that did not reach its tolerance.
	ErrNotConverged = cg.ErrNotConverged
)

// Apply returns f(L)x for each row x of signals, by Chebyshev with its default tolerance.
func Apply(ctx context.Context, g *gsp.Graph, f Response, signals mat.Matrix) (*mat.Dense, error) {
	o, err := Chebyshev{}.On(ctx, g, f)
	if err != nil {
		return nil, err
	}
	return o.Apply(ctx, signals)
}

// Operator is a response f put on a graph: the matrix f(L) = U diag(f(λ)) U'. Chebyshev, SparseSolve and
// Exact each make one. It is immutable and safe for concurrent use.
type Operator struct {
	graph  *gsp.Graph
	degree int
	apply  func(ctx context.Context, dst, signals dense.Matrix) error
}

// Apply returns f(L)x for each row x of signals, which must have no gaps.
func (o *Operator) Apply(ctx context.Context, signals mat.Matrix) (*mat.Dense, error) {
	x := dense.Of(signals)
	if err := cmp.Or(ctx.Err(), o.graph.CheckSignals(x.Dense())); err != nil {
		return nil, err
	}
	out := dense.New(x.Rows, x.Cols)
	if err := o.apply(ctx, out, x); err != nil {
		return nil, err
	}
	if !gaps.Complete(out) {
		return nil, fmt.Errorf("%w: the filtered signals overflow", ErrInvalidResponse)
	}
	return out.Dense(), nil
}

// Degree returns the degree that Chebyshev chose, which is the number of sparse products for a signal.
// It is zero for the other operators.
func (o *Operator) Degree() int { return o.degree }

// Chebyshev applies any response as a polynomial in the Laplacian, in time and memory linear in the edges.
// The response must be finite up to the graph's FrequencyBound. It may have a value of its own at frequency zero.
type Chebyshev struct {
	// Tolerance bounds the error of the response at every frequency, as a share of its peak; so a filtered signal
	// is off by at most Tolerance·max|f|·|x|. The default is 1e-4. A smooth response needs a few more degrees for
	// each further digit, and one with a kink ten times as many.
	Tolerance float64
}

// On finds a polynomial of low degree that meets the tolerance on g.
func (c Chebyshev) On(ctx context.Context, g *gsp.Graph, f Response) (*Operator, error) {
	if err := checkApplication(g, f, c.Tolerance); err != nil {
		return nil, err
	}
	operator, err := chebyshev.On(ctx, g)
	if err != nil {
		return nil, err
	}
	series, err := fitSeries(f, operator, cmp.Or(c.Tolerance, 1e-4))
	if errors.Is(err, chebyshev.ErrNotFinite) {
		err = fmt.Errorf("%w: %w", ErrInvalidResponse, err)
	}
	if err != nil {
		return nil, err
	}
	return &Operator{graph: g, degree: series.Degree(), apply: func(ctx context.Context, dst, x dense.Matrix) error {
		return operator.Apply(ctx, dst, series, x)
	}}, nil
}

func fitSeries(f Response, operator chebyshev.Operator, tolerance float64) (chebyshev.Series, error) {
	if r, ok := f.(*Rational); ok && r.covers(operator) {
		if series, err := chebyshev.Fit(r.withoutKink, operator.Bound(), tolerance); err == nil {
			return series, nil
		}
	}
	return chebyshev.Fit(f.At, operator.Bound(), tolerance)
}

// Exact applies any response through the graph's Spectrum, at a cost of N³ once and N² a signal.
type Exact struct{}

// On evaluates the response at g's frequencies.
func (Exact) On(ctx context.Context, g *gsp.Graph, f Response) (*Operator, error) {
	if err := checkApplication(g, f, 0); err != nil {
		return nil, err
	}
	spectrum, err := g.Spectrum(ctx)
	if err != nil {
		return nil, err
	}
	modes, gains := dense.Of(spectrum.Modes()), spectrum.Frequencies()
	for k, frequency := range gains {
		if gains[k] = f.At(frequency); math.IsNaN(gains[k] - gains[k]) {
			return nil, fmt.Errorf("%w: it is %g at frequency %g", ErrInvalidResponse, gains[k], frequency)
		}
	}
	return &Operator{graph: g, apply: func(_ context.Context, dst, x dense.Matrix) error {
		coefficients := dense.Borrow(x.Rows, x.Cols)
		defer dense.Release(coefficients)
		dense.MulT(coefficients, x, modes)
		for r := range x.Rows {
			row := coefficients.Row(r)
			for k, gain := range gains {
				row[k] *= gain
			}
		}
		dense.Mul(dst, coefficients, modes)
		return nil
	}}, nil
}

func checkApplication(g *gsp.Graph, f Response, tolerance float64) error {
	function, isFunction := f.(ResponseFunc)
	rational, isRational := f.(*Rational)
	switch {
	case g == nil:
		return fmt.Errorf("%w: it is nil", gsp.ErrInvalidGraph)
	case f == nil || isFunction && function == nil || isRational && rational == nil:
		return fmt.Errorf("%w: it is nil", ErrInvalidResponse)
	case !(tolerance >= 0 && tolerance < 1):
		return fmt.Errorf("%w: the tolerance is %g, not between 0 and 1", ErrInvalidSetting, tolerance)
	}
	return nil
}
