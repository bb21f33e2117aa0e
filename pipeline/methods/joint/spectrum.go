package joint

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/random"
)

// chunkRows is how many frequencies of a band are multiplied at once.
const chunkRows = 240

// band is a set of frequencies whose covariances between nodes differ only by a factor, the level.
type band struct {
	frequencies []int
	harmonic    bool

	// What has been measured. The covariance is re + i·im; a band of too few frequencies to tell lags has no im.
	levels []float64
	re, im dense.Matrix

	// The covariance after shrinkage, as a real matrix that acts on a slot or on each half of one.
	prior     prior
	factor    dense.Cholesky
	storage   dense.Matrix
	precision dense.Matrix
}

// spectrum is a stationary Gaussian model of a series whose ends are joined.
type spectrum struct {
	*transform
	bands  []*band
	shapes []shape
	cyclic bool
}

func newSpectrum(length, n, period int, prior dense.Matrix) *spectrum {
	s := &spectrum{newTransform(length, n), group(length, period), shapesOf(prior, n), period > 1}
	for _, b := range s.bands {
		size := n
		b.levels, b.re = make([]float64, len(b.frequencies)), dense.New(n, n)
		if 2*len(b.frequencies) >= n {
			size, b.im = 2*n, dense.New(n, n)
		}
		b.storage, b.precision = dense.New(size, size), dense.New(size, size)
	}
	return s
}

// eachBand works on the bands side by side. The cost is for each cell and node.
func (s *spectrum) eachBand(ctx context.Context, work func(i int, b *band) error) error {
	cost := 4 * float64(s.length) * float64(s.cols) * float64(s.cols)
	return dense.Parallel(ctx, len(s.bands), cost, func(i int) error {
		i = len(s.bands) - 1 - i
		return work(i, s.bands[i])
	})
}

// measure moves the bands' statistics towards those of the transform's current spectrum, by that share.
func (s *spectrum) measure(ctx context.Context, share float64) error {
	n := s.cols
	return s.eachBand(ctx, func(_ int, b *band) error {
		count := len(b.frequencies)
		levels := s.levelsOf(b)
		for k, level := range levels {
			b.levels[k] += share * (level - b.levels[k])
		}
		chunk, cross := dense.Borrow(min(count, chunkRows), 2*n), dense.New(b.im.Rows, b.im.Cols)
		defer dense.Release(chunk)
		dense.Scale(b.re.Data, 1-share, b.re.Data)
		weight := share / float64(2*count)
		for from := 0; from < count; from += chunkRows {
			rows := min(chunkRows, count-from)
			for k := range rows {
				s.read(chunk.Row(k), b.frequencies[from+k], 1/math.Sqrt(levels[from+k]))
			}
			dense.GramAdd(b.re, weight, dense.Wrap(2*rows, n, chunk.Data[:2*rows*n]))
			if b.im.Rows > 0 {
				dense.Gemm(cross, 1, weight, chunk.Slice(0, rows, 0, n), dense.Transposed, chunk.Slice(0, rows, n, 2*n), dense.Plain)
			}
		}
		for i := range b.im.Rows {
			row := b.im.Row(i)
			for j := range row {
				row[j] = (1-share)*row[j] + cross.At(i, j) - cross.At(j, i)
			}
		}
		return nil
	})
}

// levelsOf returns each frequency's power relative to its band's, averaged over nodes and smoothed.
func (s *spectrum) levelsOf(b *band) []float64 {
	n, count := s.cols, len(b.frequencies)
	row, weights := make([]float64, 2*n), make([]float64, 2*n)
	for _, f := range b.frequencies {
		s.read(row, f, 1)
		dense.Multiply(row, row, row)
		dense.Axpy(weights, 1/float64(count), row)
	}
	for j := range n {
		weights[j] = 1 / (float64(n) * (weights[j] + weights[n+j] + tiny))
		weights[n+j] = weights[j]
	}
	raw := make([]float64, count)
	for k, f := range b.frequencies {
		s.read(row, f, 1)
		dense.Multiply(row, row, row)
		raw[k] = dense.Dot(row, weights) + 1e-3
	}
	levels := make([]float64, count)
	own, reach := 0.0, max(3, min(count/8, 40))
	if s.cyclic { // a cycle's sidebands are narrow peaks
		own = 0.4 * float64(n) / float64(n+3)
	}
	for k := range levels {
		near, sum := raw[max(k-reach, 0):min(k+reach+1, count)], 0.0
		for _, v := range near {
			sum += v
		}
		levels[k] = own*raw[k] + (1-own)*sum/float64(len(near))
	}
	return levels
}

// weigh multiplies the transform's spectrum by the model's precision Q. Given a seed for each band, it also adds
// noise whose covariance is Q.
func (s *spectrum) weigh(ctx context.Context, seeds []uint64) error {
	clear(s.slotData(s.slots[0].index))
	return s.eachBand(ctx, func(i int, b *band) error {
		count, width, size := len(b.frequencies), 2*s.cols, b.precision.Rows
		in, out := dense.Borrow(min(count, chunkRows), width), dense.Borrow(min(count, chunkRows), width)
		defer dense.Release(in, out)
		for from := 0; from < count; from += chunkRows {
			rows := min(chunkRows, count-from)
			src, dst := dense.Wrap(rows*width/size, size, in.Data[:rows*width]), dense.Wrap(rows*width/size, size, out.Data[:rows*width])
			keep := 0.0
			if seeds != nil {
				noise := dense.Wrap(size, src.Rows, src.Data)
				random.Normals(noise.Data, rand.New(rand.NewPCG(seeds[i], uint64(from))))
				b.factor.Backward(noise)
				dense.Transpose(dst, noise)
				keep = 1
			}
			for k := range rows {
				s.read(in.Row(k), b.frequencies[from+k], 1/math.Sqrt(b.levels[from+k]))
			}
			dense.Gemm(dst, keep, 1, src, dense.Plain, b.precision, dense.Plain)
			for k := range rows {
				s.write(out.Row(k), b.frequencies[from+k], 1/math.Sqrt(b.levels[from+k]))
			}
		}
		return nil
	})
}
