package cycles

import (
	"math"
	"math/bits"
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/graft-gsp/graft/internal/dense"
)

// variogram holds running totals over lags: entry l covers the lags below l.
type variogram struct {
	squares []float64 // of (x[t+lag] - x[t])², over all columns
	pairs   []float64 // their number
}

// newVariogram measures every lag at once by Fourier transforms (Marcotte, "Fast variogram computation with FFT", 1996).
func newVariogram(values dense.Matrix) variogram {
	// The shortest length that leaves no lag wrapped round, of those with factors that the transform is fast at.
	length := math.MaxInt
	for _, odd := range []int{1, 3, 5} {
		length = min(length, odd<<bits.Len(uint((2*values.Rows-1)/odd)))
	}
	var halves [2]lagSpectra
	dense.InRanges(len(halves), 1e3*float64(length*values.Cols), func(from, to int) {
		for k := from; k < to; k++ {
			halves[k] = newLagSpectra(values.Slice(0, values.Rows, k*values.Cols/2, (k+1)*values.Cols/2), length)
		}
	})
	all := halves[0]
	cmplxs.Add(all.squares, halves[1].squares)
	cmplxs.Add(all.pairs, halves[1].pairs)
	v := variogram{make([]float64, values.Rows+1), make([]float64, values.Rows+1)}
	sums, counts := all.fft.Sequence(nil, all.squares), all.fft.Sequence(nil, all.pairs)
	for lag := 1; lag < values.Rows; lag++ {
		v.squares[lag+1] = v.squares[lag] + max(sums[lag], 0)/float64(length)
		v.pairs[lag+1] = v.pairs[lag] + math.Round(counts[lag]/float64(length))
	}
	return v
}

// lagSpectra are the transforms, over the lags, of some columns' squared differences and of their numbers of pairs.
type lagSpectra struct {
	fft            *fourier.FFT
	squares, pairs []complex128
}

func newLagSpectra(values dense.Matrix, length int) lagSpectra {
	s := lagSpectra{fourier.NewFFT(length), make([]complex128, length/2+1), make([]complex128, length/2+1)}
	var powers [3][]float64 // of the values, with zeros at gaps: the mask, x and x²
	var spectra [3][]complex128
	for k := range powers {
		powers[k] = make([]float64, length)
	}
	for j := range values.Cols {
		for t := range values.Rows {
			x, seen := values.At(t, j), 1.0
			if math.IsNaN(x) {
				x, seen = 0, 0
			}
			powers[0][t], powers[1][t], powers[2][t] = seen, x, x*x
		}
		for k := range powers {
			spectra[k] = s.fft.Coefficients(spectra[k], powers[k])
		}
		for f, mask := range spectra[0] {
			x := spectra[1][f]
			s.squares[f] += complex(2*real(spectra[2][f]*cmplx.Conj(mask)-x*cmplx.Conj(x)), 0)
			s.pairs[f] += mask * cmplx.Conj(mask)
		}
	}
	return s
}

// over returns the mean squared difference over the lags [from, to), and the number of pairs behind it.
func (v variogram) over(from, to int) (mean, pairs float64) {
	last := len(v.pairs) - 1
	from, to = min(from, last), min(to, last)
	if pairs = v.pairs[to] - v.pairs[from]; pairs == 0 {
		return 0, 0
	}
	return (v.squares[to] - v.squares[from]) / pairs, pairs
}

// depth returns how far the variogram at the period's multiples lies below its mean over the period around each.
// That is twice the variance of a cycle of this period.
func (v variogram) depth(period int) float64 {
	var sum, total float64
	for lag := period; 3*lag <= 2*len(v.pairs); lag += period {
		at, pairs := v.over(lag, lag+1)
		before, _ := v.over(lag-period/2, lag+1)
		after, _ := v.over(lag, lag+period/2+1)
		sum, total = sum+pairs*((before+after)/2-at), total+pairs
	}
	return sum / max(total, 1)
}

// dip is depth among the multiples of base alone, for the period of that many, as a share of the variogram.
func (v variogram) dip(base, multiple int) float64 {
	var own, others float64
	for lag := multiple * base; 3*lag <= 2*len(v.pairs); lag += multiple * base {
		var sum, count float64
		for k := 1; k <= multiple/2; k++ {
			before, early := v.over(lag-k*base, lag-k*base+1)
			after, late := v.over(lag+k*base, lag+k*base+1)
			if early > 0 && late > 0 {
				sum, count = sum+before+after, count+2
			}
		}
		if at, pairs := v.over(lag, lag+1); count > 0 {
			own, others = own+pairs*at, others+pairs*sum/count
		}
	}
	if others < 1e-6 { // the base cycle repeats exactly
		return 0
	}
	return 1 - own/others
}
