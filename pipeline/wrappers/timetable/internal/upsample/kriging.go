package upsample

import (
	"context"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

const (
	// window is how many known rows a prediction looks at.
	window = 12
	// maxScored bounds the rows on which the models' likelihood is measured.
	maxScored = 2000
	// nugget keeps the systems well conditioned.
	nugget = 1e-9
)

// correlation is the function exp(-(lag/reach)^exponent) of a lag in rows.
type correlation struct{ reach, exponent float64 }

func (c correlation) at(lag int) float64 {
	return math.Exp(-math.Pow(math.Abs(float64(lag))/c.reach, c.exponent))
}

// correlations returns the models for known rows that are typically step apart: from white to nearly a random
// walk, and from rough to nearly differentiable.
func correlations(step int) []correlation {
	var models []correlation
	for _, exponent := range []float64{0.7, 1, 1.3, 1.6, 1.85} {
		for reach := 0.05; reach < 300; reach *= 1.7 {
			models = append(models, correlation{reach * float64(step), exponent})
		}
	}
	return models
}

// stencil is a prediction's geometry: the known rows' places, and a run of unknown rows that starts at 0.
type stencil struct {
	known         [window]int
	count, length int
}

func newStencil(known []int, from, to int) stencil {
	s := stencil{count: len(known), length: to - from}
	for i, t := range known {
		s.known[i] = t - from
	}
	return s
}

// krige returns, for a unit variance, a column for each unknown row: the known rows' weights, and then the
// variance of the error. It works with covariances, not with markov's precisions, since the unknown rows far
// outnumber the known ones and their smooth correlations are too near singular to invert.
func (s stencil) krige(c correlation) (dense.Matrix, error) {
	among, result := dense.New(s.count, s.count), dense.New(s.count+1, s.length)
	weights, variance := result.Slice(0, s.count, 0, s.length), result.Row(s.count)
	for i, t := range s.known[:s.count] {
		for k := i; k < s.count; k++ {
			among.Set(i, k, c.at(s.known[k]-t))
		}
		for u := range s.length {
			weights.Set(i, u, c.at(u-t))
		}
	}
	among.AddDiagonal(nugget)
	factor, err := dense.Factorize(among)
	if err != nil {
		return dense.Matrix{}, err
	}
	factor.Forward(weights)
	for u := range variance {
		explained := 0.0
		for i := range s.count {
			explained += weights.At(i, u) * weights.At(i, u)
		}
		variance[u] = max(1-explained, nugget)
	}
	factor.Backward(weights)
	return result, nil
}

// place is where a stencil lies: its first known row, by rank among the known rows, and its first unknown row.
type place struct{ rank, row int }

// placements groups places by stencil, so that each is solved once.
type placements struct {
	stencils []stencil
	places   map[stencil][]place
}

func (p *placements) add(times []int, first, end, from, to int) {
	s := newStencil(times[first:end], from, to)
	if p.places == nil {
		p.places = map[stencil][]place{}
	}
	if p.places[s] == nil {
		p.stencils = append(p.stencils, s)
	}
	p.places[s] = append(p.places[s], place{first, from})
}

// kriger predicts independent, centred series that are known at the same times.
type kriger struct {
	times  []int
	series dense.Matrix // a row for each of the times
	models []correlation
	// A row for each series and a column for each model: the model's probability, and that times the series' variance.
	shares, variances dense.Matrix
}

// fit weighs the models by their likelihood, as the product of each row's density given those before it (Vecchia,
// "Estimation and model identification for continuous spatial processes", 1988).
func (k *kriger) fit(ctx context.Context) error {
	n, scored := k.series.Cols, min(len(k.times), maxScored)
	var all placements
	for i := range scored {
		rank := i * len(k.times) / scored
		all.add(k.times, max(rank-window, 0), rank, k.times[rank], k.times[rank]+1)
	}
	squares, logDets := dense.New(len(k.models), n), make([]float64, len(k.models))
	err := dense.Parallel(ctx, len(k.models), float64(2*window*scored*len(squares.Data)), func(m int) error {
		errors := make([]float64, n)
		for _, s := range all.stencils {
			solved, err := s.krige(k.models[m])
			if err != nil {
				return err
			}
			variance := solved.Data[s.count]
			logDets[m] += float64(len(all.places[s])) * math.Log(variance)
			solved.Data[s.count] = -1
			for _, p := range all.places[s] {
				dense.TMulVec(errors, k.series.Slice(p.rank, p.rank+s.count+1, 0, n), solved.Data)
				dense.Multiply(errors, errors, errors)
				dense.Axpy(squares.Row(m), 1/(variance*float64(scored)), errors)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	// The likelihood is tempered, since real series have heavier tails than the models, unless rows are few.
	temper := max(0.1, 20/float64(scored+20))
	k.shares, k.variances = dense.New(n, len(k.models)), dense.New(n, len(k.models))
	dense.Transpose(k.variances, squares)
	for j := range n {
		shares, total := k.shares.Row(j), 0.0
		for m, variance := range k.variances.Row(j) {
			shares[m] = -temper / 2 * (logDets[m] + float64(scored)*math.Log(variance+1e-100))
		}
		best := slices.Max(shares)
		for m, score := range shares {
			shares[m] = math.Exp(max(score-best, -100))
			total += shares[m]
		}
		dense.Scale(shares, 1/total, shares)
	}
	dense.Multiply(k.variances.Data, k.variances.Data, k.shares.Data)
	return nil
}

// predict returns the series at that many rows, and the variances of their errors. Both are zero at the known rows.
func (k *kriger) predict(ctx context.Context, rows int) (mean, variance dense.Matrix, err error) {
	const longest = 256 // a longer run is cut, to bound the memory
	var all placements
	for rank, from := 0, 0; from < rows; rank++ {
		to := rows
		if rank < len(k.times) {
			to = k.times[rank]
		}
		for ; from < to; from += longest {
			all.add(k.times, max(rank-window/2, 0), min(rank+window/2, len(k.times)), from, min(from+longest, to))
		}
		from = to + 1
	}
	n := k.series.Cols
	mean, variance = dense.New(rows, n), dense.New(rows, n)
	err = dense.Parallel(ctx, len(all.stencils), 1e6*float64(len(all.stencils)), func(i int) error {
		s := all.stencils[i]
		cells := s.count * s.length
		each := dense.New(len(k.models), cells+s.length)
		for m, model := range k.models {
			solved, err := s.krige(model)
			if err != nil {
				return err
			}
			copy(each.Row(m), solved.Data)
		}
		weights, spread, product := dense.New(cells, n), dense.New(s.length, n), make([]float64, n)
		dense.Gemm(weights, 0, 1, each.Slice(0, each.Rows, 0, cells), dense.Transposed, k.shares, dense.Transposed)
		dense.Gemm(spread, 0, 1, each.Slice(0, each.Rows, cells, each.Cols), dense.Transposed, k.variances, dense.Transposed)
		for _, p := range all.places[s] {
			dense.Copy(variance.Slice(p.row, p.row+s.length, 0, n), spread)
			for cell := range cells {
				dense.Multiply(product, weights.Row(cell), k.series.Row(p.rank+cell/s.length))
				dense.Axpy(mean.Row(p.row+cell%s.length), 1, product)
			}
		}
		return nil
	})
	return mean, variance, err
}
