package joint

import (
	"context"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// transform is the orthonormal Fourier transform of every column of a real matrix. It is the mixed-radix
// algorithm of Cooley and Tukey with each butterfly written as a matrix product, twiddle factors included, so
// that it runs on all columns at once in the vector kernels.
//
// A spectrum is a list of slots, each the real parts of all columns and then the imaginary parts, in the order in
// which the algorithm leaves them. A few slots repeat others and belong to no frequency.
type transform struct {
	length, cols int
	stages       [][]dense.Matrix // for each stage, the butterfly of each block
	slots        []slot           // for the frequencies 0 to length/2
	spare        []int            // the slots of no frequency
	buffers      [2][]float64
}

// slot says where a frequency is, and by what to multiply its real and imaginary parts.
type slot struct {
	index  int
	re, im float64
}

// radices splits length into factors that suit the kernels, largest first: the first stage is real, and so half
// as dear as the others.
func radices(length int) []int {
	var primes []int
	for p := 2; length > 1; p++ {
		for ; length%p == 0; length /= p {
			primes = append(primes, p)
		}
	}
	factors := []int{1}
	for _, p := range slices.Backward(primes) {
		i := 0
		for limit := 24; i < len(factors) && factors[i] > 1 && factors[i]*p > limit; limit = 12 {
			i++
		}
		if i == len(factors) {
			factors = append(factors, 1)
		}
		factors[i] *= p
	}
	return factors
}

func newTransform(length, cols int) *transform {
	t := &transform{length: length, cols: cols, slots: make([]slot, length/2+1)}
	offsets, done := []int{0}, 1 // a block holds the frequencies that equal its offset modulo done
	for s, radix := range radices(length) {
		outputs, inputs, scale := radix, 2*radix, 1.0
		if s == 0 { // real input: the other half of the outputs are conjugates
			outputs, inputs, scale = radix/2+1, radix, 1/math.Sqrt(float64(length))
		}
		var stage []dense.Matrix
		var next []int
		for _, offset := range offsets {
			butterfly := dense.New(2*outputs, inputs)
			for c := range outputs {
				frequency := offset + done*c
				next = append(next, frequency)
				for a := range radix {
					sin, cos := math.Sincos(-2 * math.Pi * float64(a*frequency%(done*radix)) / float64(done*radix))
					butterfly.Set(2*c, a, scale*cos)
					butterfly.Set(2*c+1, a, scale*sin)
					if s > 0 {
						butterfly.Set(2*c, radix+a, -sin)
						butterfly.Set(2*c+1, radix+a, cos)
					}
				}
			}
			stage = append(stage, butterfly)
		}
		t.stages, offsets, done = append(t.stages, stage), next, done*radix
	}
	for index, f := range offsets {
		s := slot{index, math.Sqrt2, math.Sqrt2}
		switch {
		case f == 0 || 2*f == length:
			s.re, s.im = 1, 0
		case 2*f > length:
			f, s.im = length-f, -s.im
		}
		if t.slots[f].re == 0 {
			t.slots[f] = s
		} else {
			t.spare = append(t.spare, index)
		}
	}
	for i := range t.buffers {
		t.buffers[i] = make([]float64, 2*len(offsets)*cols)
	}
	return t
}

// signal returns the matrix that forward reads and backward writes. Both use its storage as scratch.
func (t *transform) signal() dense.Matrix {
	return dense.Wrap(t.length, t.cols, t.buffers[0][:t.length*t.cols])
}

// slotData returns a slot of the spectrum.
func (t *transform) slotData(index int) []float64 {
	return t.buffers[len(t.stages)%2][2*index*t.cols:][:2*t.cols]
}

// read copies frequency f of the spectrum, times gain, to dst.
func (t *transform) read(dst []float64, f int, gain float64) {
	s, n := t.slots[f], t.cols
	src := t.slotData(s.index)
	dense.Scale(dst[:n], gain*s.re, src[:n])
	dense.Scale(dst[n:], gain*s.im, src[n:])
}

// write sets frequency f of the spectrum to src times gain.
func (t *transform) write(src []float64, f int, gain float64) {
	s, n := t.slots[f], t.cols
	dst := t.slotData(s.index)
	dense.Scale(dst[:n], gain*s.re, src[:n])
	dense.Scale(dst[n:], gain*s.im, src[n:])
}

// forward turns the signal into its spectrum.
func (t *transform) forward(ctx context.Context) error {
	for s := range t.stages {
		if err := t.run(ctx, s, dense.Plain); err != nil {
			return err
		}
	}
	return nil
}

// backward turns the spectrum into its signal. It is the transpose of forward.
func (t *transform) backward(ctx context.Context) error {
	for _, index := range t.spare {
		clear(t.slotData(index))
	}
	for s := range slices.Backward(t.stages) {
		if err := t.run(ctx, s, dense.Transposed); err != nil {
			return err
		}
	}
	return nil
}

func (t *transform) run(ctx context.Context, s int, op dense.Op) error {
	stage := t.stages[s]
	rows, cols := stage[0].Rows, stage[0].Cols
	width := len(t.buffers[0]) / (len(stage) * rows)
	return dense.Parallel(ctx, len(stage), 2*float64(cols*len(t.buffers[0])), func(b int) error {
		src := dense.Wrap(cols, width, t.buffers[s%2][b*cols*width:][:cols*width])
		dst := dense.Wrap(rows, width, t.buffers[1-s%2][b*rows*width:][:rows*width])
		if op == dense.Transposed {
			src, dst = dst, src
		}
		dense.Gemm(dst, 0, 1, stage[b], op, src, dense.Plain)
		return nil
	})
}
