package physics

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/internal/dense"
)

// faintest is the share of a filter's peak below which it is not inverted: rounding is all that is left there.
const faintest = 1e-12

// exact carries rows by dense matrices, made from both graphs' eigenvectors.
type exact struct {
	*change
	floats bool
	// An old row times inverse is its sources, and a row of new sources times impulses is their signal.
	inverse, impulses dense.Matrix
	// holding is nil unless the physics holds nodes, and mean is the carried one unless the physics is linear.
	holding *holding
	mean    []float64
}

func newExact(ctx context.Context, c *change, p Physics, past moments) (x extension, err error) {
	if p.Held {
		return newHeld(ctx, c, p, past)
	}
	before, after := c.responses(p)
	e := exact{change: c, floats: before.floats()}
	if e.inverse, err = filterMatrix(ctx, c.old, before, true); err != nil {
		return x, err
	}
	if e.impulses, err = filterMatrix(ctx, c.new, after, false); err != nil {
		return x, err
	}
	return e.extend(past.unseen)
}

// filterMatrix returns the transpose of H(L), or of its pseudo-inverse.
func filterMatrix(ctx context.Context, n *network, r response, inverted bool) (dense.Matrix, error) {
	spectrum, err := n.in(r.Form).Spectrum(ctx)
	if err != nil {
		return dense.Matrix{}, err
	}
	gains, peak := spectrum.Frequencies(), 0.0
	for k, frequency := range gains {
		if gains[k] = r.at(frequency); math.IsNaN(gains[k] - gains[k]) {
			return dense.Matrix{}, fmt.Errorf("%w: it is %g at frequency %g", filter.ErrInvalidResponse, gains[k], frequency/r.units)
		}
		peak = max(peak, math.Abs(gains[k]))
	}
	modes := dense.Of(spectrum.Modes())
	scaled, out := dense.Borrow(modes.Rows, modes.Cols), dense.Borrow(modes.Rows, modes.Cols)
	defer dense.Release(scaled)
	for k, gain := range gains {
		if inverted && math.Abs(gain) <= faintest*peak {
			gain = 0
		} else if inverted {
			gain = 1 / gain
		}
		dense.Scale(scaled.Row(k), gain, modes.Row(k))
	}
	dense.GemmUpper(out, 0, 1, scaled, dense.Transposed, modes, dense.Plain)
	out.Mirror()
	s := n.similarity(r.Form)
	for i, gain := range s {
		dense.Scale(out.Row(i), gain, out.Row(i))
		dense.Divide(out.Row(i), out.Row(i), s)
	}
	return out, nil
}

// sources returns those of old rows, on the new nodes.
func (e exact) sources(rows dense.Matrix) dense.Matrix {
	old := product(rows, e.inverse)
	defer dense.Release(old)
	return e.place(old)
}

// place puts old rows on the new nodes. An added node gets the row's average.
func (c *change) place(rows dense.Matrix) dense.Matrix {
	placed := dense.Borrow(rows.Rows, c.new.Len())
	for r := range rows.Rows {
		from, to, typical := rows.Row(r), placed.Row(r), 0.0
		if len(c.Added) > 0 {
			typical = average(from)
		}
		for i, j := range c.oldOf {
			if to[i] = typical; j >= 0 {
				to[i] = from[j]
			}
		}
	}
	return placed
}

// extension guesses the values at unseen nodes as those that make the sources most alike. With A the unseen rows of
// the inverse filter, each less its average, a row x that is zero there gains -(x·inverse)A'(AA')⁻¹.
type extension struct {
	exact
	unseen []int
	a      dense.Matrix
	factor dense.Cholesky
}

func (e exact) extend(unseen []int) (x extension, err error) {
	x = extension{exact: e, unseen: unseen, a: dense.New(len(unseen), e.old.Len())}
	if len(unseen) == 0 {
		return x, nil
	}
	dense.Gather(x.a, e.inverse, unseen, nil)
	for k := range unseen {
		floats.AddConst(-average(x.a.Row(k)), x.a.Row(k))
	}
	gram := dense.New(len(unseen), len(unseen))
	dense.MulT(gram, x.a, x.a)
	gram.AddDiagonal(max(1e-10*trace(gram)/float64(gram.Rows), 1e-200)) // singular if a whole island is unseen
	x.factor, err = dense.Factorize(gram)
	return x, err
}

// complete returns the rows with values at the unseen nodes.
func (x extension) complete(rows dense.Matrix) dense.Matrix {
	if len(x.unseen) == 0 {
		return rows
	}
	pull := dense.New(len(x.unseen), rows.Rows)
	dense.MulT(pull, x.a, product(rows, x.inverse))
	x.factor.Solve(pull)
	rows = rows.Clone()
	for k, i := range x.unseen {
		for r, v := range pull.Row(k) {
			rows.Row(r)[i] -= v
		}
	}
	return rows
}

// errors returns rows whose Gram matrix is the covariance of complete's errors, for sources of unit variance.
func (x extension) errors() dense.Matrix {
	rows := dense.New(len(x.unseen), x.old.Len())
	for k, i := range x.unseen {
		rows.Set(k, i, 1)
	}
	if rows.Rows > 0 {
		x.factor.Forward(rows)
	}
	return rows
}

func product(a, b dense.Matrix) dense.Matrix {
	out := dense.Borrow(a.Rows, b.Cols)
	if a.Rows > 0 {
		dense.Mul(out, a, b)
	}
	return out
}
