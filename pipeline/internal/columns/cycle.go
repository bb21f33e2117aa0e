package columns

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/graft-gsp/graft/internal/dense"
)

// MeanCycle returns a row for each phase: the columns' means there, less the harmonics that are mostly chance.
// What the even and the odd repeats disagree on measures the noise, and each harmonic has the Wiener gain
// 1 - 2·noise/power, with both summed over the columns. The 2 allows for the error in the noise itself.
func MeanCycle(values dense.Matrix, period int) dense.Matrix {
	// over averages the repeats first, first + stride and so on.
	over := func(first, stride int) dense.Matrix {
		return CloseCycle(PhaseMeans(values, period, func(t int) (int, bool) { return t % period, t/period%stride == first }))
	}
	mean := over(0, 1)
	if period == 1 {
		return mean
	}
	halves := over(0, 2)
	dense.AddScaled(halves, -1, over(1, 2))
	fft, column := fourier.NewFFT(period), make([]float64, period)
	transform := func(cycle dense.Matrix, j int, power []float64) []complex128 {
		for t := range column {
			column[t] = cycle.At(t, j)
		}
		coefficients := fft.Coefficients(nil, column)
		for h, c := range coefficients {
			power[h] += real(c)*real(c) + imag(c)*imag(c)
		}
		return coefficients
	}
	power, noise, spectra := make([]float64, period/2+1), make([]float64, period/2+1), make([][]complex128, values.Cols)
	for j := range spectra {
		spectra[j] = transform(mean, j, power)
		transform(halves, j, noise)
	}
	gains := make([]float64, len(power))
	gains[0] = 1
	for h := 1; h < len(gains); h++ {
		var p, e float64
		for k := h - h/4; k <= min(h+h/4, period/2); k++ { // high harmonics are judged with their neighbours
			p, e = p+power[k], e+noise[k]/4
		}
		if e *= 2; p > e {
			gains[h] = 1 - e/p
		}
	}
	for j, coefficients := range spectra {
		for h, gain := range gains {
			coefficients[h] *= complex(gain/float64(period), 0)
		}
		for t, v := range fft.Sequence(column, coefficients) {
			mean.Set(t, j, v)
		}
	}
	return mean
}

// PhaseMeans returns a row for each phase: the columns' means over the rows that phase puts there and does not leave
// out, or NaN if those have no value.
func PhaseMeans(values dense.Matrix, period int, phase func(row int) (at int, used bool)) dense.Matrix {
	sums, counts := dense.New(period, values.Cols), dense.New(period, values.Cols)
	for t := range values.Rows {
		at, used := phase(t)
		sum, count := sums.Row(at), counts.Row(at)
		for j, v := range values.Row(t) {
			if used && !math.IsNaN(v) {
				sum[j] += v
				count[j]++
			}
		}
	}
	dense.Divide(sums.Data, sums.Data, counts.Data)
	return sums
}

// CloseCycle returns PhaseMeans with straight lines through their gaps, round the cycle's ends. An empty column is zero.
func CloseCycle(means dense.Matrix) dense.Matrix {
	thrice := dense.Wrap(3*means.Rows, means.Cols, slices.Repeat(means.Data, 3))
	Interpolate(thrice, 1)
	return thrice.Slice(means.Rows, 2*means.Rows, 0, means.Cols).Clone()
}
