package switching

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/pipeline/internal/physics"
)

// freedom is the degrees of freedom of the Student distribution that scores a row or a step. Its tails keep one
// that is wild everywhere from passing for a move.
const freedom = 8

// usual is the distribution of a row, or of a step, if nothing moves.
type usual struct {
	mean []float64
	// covariance is that of the readings, and signal that without noise.
	covariance, signal dense.Matrix
	// withRow times the signal's covariance is that with the row itself: 1 for a row, and a half for the step into it.
	withRow float64
}

func usualOf(p physics.Prediction, withRow float64) usual {
	f := p.Forecast()
	u := usual{f.Prior.Mean, dense.OfSymmetric(f.Prior.Covariance), p.Signal(), withRow}
	u.covariance.AddDiagonal(f.NoiseVariance)
	return u
}

// scores are log-likelihoods, up to a constant for each row. They are zero for a row without values.
type scores struct {
	// moves has a row for each update, and a column for each row that was scored.
	moves dense.Matrix
	// still has those if nothing moves, with the squared length of the whitened row, and the number of its values.
	still, squares, values []float64
	// meters and sources have, for each node and row, the part of that square which a jump of it alone explains.
	meters, sources dense.Matrix
}

func density(logDet, square, values float64) float64 {
	return -(logDet + (freedom+values)*math.Log1p(max(square, 0)/freedom)) / 2
}

// excused returns the score of a range of rows if nothing moves, but one meter, or if asked one source, may have
// whatever variance suits them best.
func (s scores) excused(first, end int, bySource bool) float64 {
	best, excuses := floats.Sum(s.still[first:end]), []dense.Matrix{s.meters}
	if bySource {
		excuses = append(excuses, s.sources)
	}
	for _, explained := range excuses {
		for i := 0; i < explained.Rows && end > first; i++ {
			row, total := explained.Row(i), 0.0
			growth := floats.Sum(row[first:end]) / float64(end-first)
			for r := first; r < end && growth > 1; r++ {
				if row[r] == 0 {
					total += s.still[r]
				} else {
					total += density(math.Log(growth), s.squares[r]-row[r]*(1-1/growth), s.values[r])
				}
			}
			if growth > 1 {
				best = max(best, total)
			}
		}
	}
	return best
}

// score takes one Cholesky factor for each pattern of gaps. Woodbury's identity and the determinant lemma then give
// every move's likelihood from matrices of the size of its update.
func (n network) score(ctx context.Context, d usual, rows dense.Matrix, updates []update) (scores, error) {
	s := scores{
		moves: dense.New(len(updates), rows.Rows), meters: dense.New(rows.Cols, rows.Rows), sources: dense.New(rows.Cols, rows.Rows),
		still: make([]float64, rows.Rows), squares: make([]float64, rows.Rows), values: make([]float64, rows.Rows),
	}
	for _, g := range gaps.Groups(rows) {
		if len(g.Observed) == 0 {
			continue
		}
		w, ok := n.whiten(d, rows, g)
		if !ok {
			continue // rounding has left no covariance, so these rows cannot tell
		}
		for k, r := range g.Rows {
			s.squares[r], s.values[r] = w.squares[k], float64(len(g.Observed))
			s.still[r] = density(0, s.squares[r], s.values[r])
			for a, i := range g.Observed {
				s.meters.Set(i, r, w.explained(2*w.nodes+a, k))
			}
			for i := range w.nodes {
				s.sources.Set(i, r, w.explained(i, k))
			}
		}
		err := dense.Parallel(ctx, len(updates), float64(len(updates))*float64(50*(len(g.Observed)+len(g.Rows))+10000), func(k int) error {
			w.score(s.moves.Row(k), g.Rows, updates[k])
			return nil
		})
		if err != nil {
			return s, err
		}
	}
	return s, ctx.Err()
}

// whitened is rows of one pattern of gaps, and the vectors that updates are made of, in coordinates where the usual
// covariance of the meters is the identity.
type whitened struct {
	// vectors has a row for each node's response, then one for its covariance with the meters, then one for each meter.
	vectors dense.Matrix
	// products has those of each vector with each row, lengths the vectors' squared lengths, and squares the rows'.
	products         dense.Matrix
	lengths, squares []float64
	nodes            int
}

func (n network) whiten(d usual, rows dense.Matrix, g gaps.Group) (whitened, bool) {
	nodes, m := len(n.mean), len(g.Observed)
	covariance := dense.New(m, m)
	dense.Gather(covariance, d.covariance, g.Observed, g.Observed)
	factor, err := dense.Factorize(covariance)
	if err != nil {
		return whitened{}, false
	}
	all := dense.New(2*nodes+m+len(g.Rows), m)
	dense.Gather(between(all, 0, nodes), n.responses, nil, g.Observed)
	dense.Gather(between(all, nodes, 2*nodes), d.signal, nil, g.Observed)
	dense.Scale(all.Data[nodes*m:2*nodes*m], d.withRow, all.Data[nodes*m:2*nodes*m])
	between(all, 2*nodes, 2*nodes+m).AddDiagonal(1)
	residuals := between(all, 2*nodes+m, all.Rows)
	for k, r := range g.Rows {
		for a, i := range g.Observed {
			residuals.Set(k, a, rows.At(r, i)-d.mean[i])
		}
	}
	columns := dense.Borrow(m, all.Rows)
	defer dense.Release(columns)
	dense.Transpose(columns, all)
	factor.Forward(columns)
	dense.Transpose(all, columns)

	w := whitened{vectors: between(all, 0, 2*nodes+m), products: dense.New(2*nodes+m, len(g.Rows)), nodes: nodes}
	dense.MulT(w.products, w.vectors, residuals)
	lengths := make([]float64, all.Rows)
	for k := range lengths {
		lengths[k] = dense.Dot(all.Row(k), all.Row(k))
	}
	w.lengths, w.squares = lengths[:w.vectors.Rows], lengths[w.vectors.Rows:]
	return w, true
}

// explained returns the part of row k's square that lies along a vector.
func (w whitened) explained(vector, k int) float64 {
	return w.products.At(vector, k) * w.products.At(vector, k) / (w.lengths[vector] + 1e-300)
}

// coordinates returns an update's vectors, from a matrix that has a row for each of the whitened ones.
func (w whitened) coordinates(from dense.Matrix, m move) *mat.Dense {
	r, out := len(m), dense.New(3*len(m), from.Cols)
	for k, e := range m {
		for block, offset := range []int{0, w.nodes} {
			copy(out.Row(block*r+k), from.Row(offset+e.ends[0]))
			dense.Axpy(out.Row(block*r+k), -1, from.Row(offset+e.ends[1]))
		}
		copy(out.Row(2*r+k), from.Row(e.ends[0]))
	}
	return out.Dense()
}

// score sets dst at the listed rows. With the vectors Y, H = YY', and the update's mean b and covariance C, a row z has
// the square |z - Y'b|² - s'(I + CH)⁻¹Cs for s = Yz - Hb, and the determinant is that of I + CH.
func (w whitened) score(dst []float64, rows []int, u update) {
	size := 3 * len(u.move)
	vectors, gram := dense.Of(w.coordinates(w.vectors, u.move)), dense.New(size, size)
	for i := range size {
		for j := range i + 1 {
			gram.Set(j, i, dense.Dot(vectors.Row(i), vectors.Row(j)))
		}
	}
	gram.Mirror()
	// Vectors of unit length keep the system well scaled.
	scale, b, c := make([]float64, size), make([]float64, size), dense.Of(u.covariance).Clone()
	for i := range scale {
		scale[i] = math.Sqrt(gram.At(i, i)) + 1e-100
	}
	for i := range size {
		b[i] = u.mean.AtVec(i) * scale[i]
		for j := range size {
			gram.Set(i, j, gram.At(i, j)/scale[i]/scale[j])
			c.Set(i, j, c.At(i, j)*scale[i]*scale[j])
		}
	}
	var system, gain mat.Dense
	var lu mat.LU
	system.Mul(c.Dense(), gram.Dense())
	dense.Of(&system).AddDiagonal(1)
	lu.Factorize(&system)
	logDet, sign := lu.LogDet()
	if sign <= 0 || lu.SolveTo(&gain, false, c.Dense()) != nil {
		for _, r := range rows {
			dst[r] = math.Inf(-1)
		}
		return
	}
	products, pulled, s, gained := dense.Of(w.coordinates(w.products, u.move)), make([]float64, size), make([]float64, size), make([]float64, size)
	dense.MulVec(pulled, gram, b)
	shift, gains := dense.Dot(b, pulled), dense.Of(&gain)
	for k, r := range rows {
		square := w.squares[k] + shift
		for i := range s {
			product := products.At(i, k) / scale[i]
			square, s[i] = square-2*b[i]*product, product-pulled[i]
		}
		dense.MulVec(gained, gains, s)
		dst[r] = density(logDet, square-dense.Dot(s, gained), float64(w.vectors.Cols))
	}
}
