package psd

import (
	"context"
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/chebyshev"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/random"
)

// Streams keep the draws for different purposes apart, though they share a seed.
const (
	subsetStream = iota
	probeStream
	simulationStream
)

// operator measures signals by polynomials of a graph's Laplacian.
type operator struct {
	chebyshev.Operator
	// zeros counts the eigenvalues that are zero, one for each connected component.
	zeros int
	// order is a degree at which polynomials resolve the bulk of the spectrum.
	order int
}

func newOperator(ctx context.Context, g *gsp.Graph) (operator, error) {
	products, err := chebyshev.On(ctx, g)
	if err != nil {
		return operator{}, err
	}
	_, components := g.Components()
	return operator{products, components, resolvingOrder(g, products.Bound())}, nil
}

// resolvingOrder grows with the root of the bound over a low degree, which is about where the bulk of the spectrum
// starts, since the width of the lowest windows falls with the square of the order.
func resolvingOrder(g *gsp.Graph, bound float64) int {
	// The least gives each of the default 48 bands about five degrees. The most bounds the cost at four times that.
	const least, most = 256, 1024
	var degrees []float64
	for i := range g.Len() {
		if g.Degree(i) > 0 {
			degrees = append(degrees, g.Degree(i))
		}
	}
	if len(degrees) == 0 || g.LaplacianKind() == gsp.Normalised {
		return least
	}
	slices.Sort(degrees)
	stretch := bound / degrees[len(degrees)/4] / 8
	return 16 * int(min(least*math.Sqrt(max(stretch, 1)), most)/16)
}

// positive counts the eigenvalues above zero.
func (op operator) positive() int { return op.Len() - op.zeros }

// batches divides rows into runs whose scratch copies stay small.
func (op operator) batches(rows int) iter.Seq2[int, int] {
	size := 16 * max(1, 1<<16/op.Len())
	return func(yield func(from, to int) bool) {
		for from := 0; from < rows; from += size {
			if !yield(from, min(from+size, rows)) {
				return
			}
		}
	}
}

// measure returns each signal's energy at frequency zero, and the Chebyshev moments of the rest, a row each.
// No polynomial can tell frequency zero from the lowest others, yet its power is often quite unlike theirs.
func (op operator) measure(ctx context.Context, signals dense.Matrix, order int) ([]float64, dense.Matrix, error) {
	part := dense.Borrow(signals.Rows, signals.Cols)
	defer dense.Release(part)
	if err := op.Apply(ctx, part, chebyshev.Series{Coefficients: []float64{0}, Bound: op.Bound(), Jump: 1}, signals); err != nil {
		return nil, dense.Matrix{}, err
	}
	atZero := make([]float64, signals.Rows)
	for i := range atZero {
		row := part.Row(i)
		atZero[i] = dense.Dot(row, row)
		floats.SubTo(row, signals.Row(i), row)
	}
	moments, err := op.Moments(ctx, part, order+1)
	return atZero, moments, err
}

// traces estimates the trace of each T_j(L) over the positive frequencies. With a probe for each node it is exact.
func (op operator) traces(ctx context.Context, order, probes int, seed uint64) ([]float64, error) {
	rng := rand.New(rand.NewPCG(seed, probeStream))
	traces := make([]float64, order+1)
	for from, to := range op.batches(min(probes, op.Len())) {
		signals := dense.Borrow(to-from, op.Len())
		if probes < op.Len() {
			// Rademacher probes would have less variance, but on a tiny component they can be constant, and miss every positive frequency.
			random.Normals(signals.Data, rng)
		} else {
			clear(signals.Data)
			signals.Slice(0, to-from, from, to).AddDiagonal(1)
		}
		_, moments, err := op.measure(ctx, signals, order)
		dense.Release(signals)
		if err != nil {
			return nil, err
		}
		for probe := range moments.Rows {
			floats.Add(traces, moments.Row(probe))
		}
	}
	floats.Scale(float64(op.positive())/traces[0], traces)
	return traces, nil
}
