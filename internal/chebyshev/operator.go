package chebyshev

import (
	"context"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/sparse"
)

// Operator applies series on one graph. They must have been fitted to its Bound, and signals must be finite
// and have a column for each node. It is safe for concurrent use.
type Operator struct{ *sparse.Laplacian }

// On returns g's operator, which is cheap after the first call.
func On(ctx context.Context, g *gsp.Graph) (Operator, error) {
	o, err := g.Operator(ctx)
	return Operator{(*sparse.Laplacian)(o)}, err
}

// Apply sets each row of dst to s(L) times that row of signals. dst may be signals.
func (o Operator) Apply(ctx context.Context, dst dense.Matrix, s Series, signals dense.Matrix) error {
	return o.EachPanel(ctx, signals.Rows, func(from, to int) error {
		panels, release := o.Borrow(3)
		defer release()
		x, out, scratch := panels[0], panels[1], panels[2]
		o.Pack(x, signals.Slice(from, to, 0, o.Len()))
		if err := o.ApplyPanel(ctx, out, s, x, scratch); err != nil {
			return err
		}
		o.Unpack(dst.Slice(from, to, 0, o.Len()), out)
		return nil
	})
}

// ApplyPanel sets dst to s(L)·x by Clenshaw's recurrence. The three panels must differ.
func (o Operator) ApplyPanel(ctx context.Context, dst sparse.Panel, s Series, x, scratch sparse.Panel) error {
	// Term k is b(k) = c(k)·x + 2S·b(k+1) - b(k+2). It overwrites b(k+2), so that b(0) lands in dst.
	// The two highest terms that it starts from are multiples of x, and are never stored.
	c, terms := s.Coefficients, [2]sparse.Panel{dst, scratch}
	next, nextGain, afterNext, afterNextGain := x, c[s.Degree()], x, 0.0
	for k := s.Degree() - 1; k >= 0; k-- {
		step := sparse.Step{Gain: 2 * nextGain, X: next, A: -afterNextGain, U: afterNext, B: c[k], V: x}
		if k == 0 {
			step.Gain = nextGain
		}
		if err := o.Multiply(ctx, terms[k%2], step); err != nil {
			return err
		}
		next, nextGain, afterNext, afterNextGain = terms[k%2], 1, next, nextGain
	}
	if s.Degree() == 0 {
		dense.Scale(dst, c[0], x)
	}
	if s.Jump != 0 {
		o.AddNullPart(dst, s.Jump, x)
	}
	return nil
}

// Moments returns, for each row x of signals, a row of x'T_k(L)x for k below count, in count/2 products.
// The dot product of that row with a series' coefficients is x's(L)x.
func (o Operator) Moments(ctx context.Context, signals dense.Matrix, count int) (dense.Matrix, error) {
	moments := dense.New(signals.Rows, count)
	err := o.EachPanel(ctx, signals.Rows, func(from, to int) error {
		panels, release := o.Borrow(2)
		defer release()
		current, previous := panels[0], panels[1]
		o.Pack(current, signals.Slice(from, to, 0, o.Len()))
		// Products of two terms give the moments of twice their degree: 2·T(j)·T(k) = T(j+k) + T(j-k).
		record := func(k int, products sparse.Lanes) {
			for r := from; r < to && k < count; r++ {
				moment := products[r-from]
				if k >= 2 {
					moment = 2*moment - moments.At(r, k%2)
				}
				moments.Set(r, k, moment)
			}
		}
		record(0, sparse.Dot(current, current))
		step := sparse.Step{Gain: 1, X: current, U: current, V: current}
		for k := 1; k < count; k += 2 {
			odd, even, err := o.MultiplyAndDot(ctx, previous, step)
			if err != nil {
				return err
			}
			record(k, odd)
			record(k+1, even)
			current, previous = previous, current
			step = sparse.Step{Gain: 2, X: current, A: -1, U: previous, V: previous}
		}
		return nil
	})
	return moments, err
}
