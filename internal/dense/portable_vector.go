package dense

import "math"

// These kernels run over x. Their other slices must be as long.

func dotGo(x, y []float64) float64 {
	var s0, s1, s2, s3 float64
	for ; len(x) >= 4 && len(y) >= 4; x, y = x[4:], y[4:] {
		s0 += x[0] * y[0]
		s1 += x[1] * y[1]
		s2 += x[2] * y[2]
		s3 += x[3] * y[3]
	}
	for i, v := range x {
		s0 += v * y[i]
	}
	return (s0 + s1) + (s2 + s3)
}

// sumOfZerosGo returns the sum of 0·x, which is NaN unless all of x is finite.
func sumOfZerosGo(x []float64) float64 {
	sum := 0.0
	for _, v := range x {
		sum += 0 * v
	}
	return sum
}

func axpyGo(dst []float64, alpha float64, x []float64) {
	dst = dst[:len(x)]
	for i, v := range x {
		dst[i] += alpha * v
	}
}

func scaleGo(dst []float64, alpha float64, x []float64) {
	dst = dst[:len(x)]
	for i, v := range x {
		dst[i] = alpha * v
	}
}

func shiftScaleGo(dst, x, shift, gain []float64) {
	for i, v := range x {
		dst[i] = (v - shift[i]) * gain[i]
	}
}

func multiplyGo(dst, x, y []float64) {
	for i, v := range x {
		dst[i] = v * y[i]
	}
}

func divideGo(dst, x, y []float64) {
	for i, v := range x {
		dst[i] = v / y[i]
	}
}

// addClampedGo adds x + shift to dst and raises what is negative to zero.
func addClampedGo(dst []float64, shift float64, x []float64) {
	for i, v := range x {
		if dst[i] += v + shift; dst[i] < 0 {
			dst[i] = 0
		}
	}
}

// subtractTwoGo sets dst to (x - first) - second, rounding in that order.
func subtractTwoGo(dst, x []float64, first, second float64) {
	for i, v := range x {
		dst[i] = (v - first) - second
	}
}

// rotateGo sets x and y to c·x + s·y and c·y - s·x.
func rotateGo(x, y []float64, c, s float64) {
	y = y[:len(x)]
	for i, v := range x {
		x[i], y[i] = c*v+s*y[i], c*y[i]-s*v
	}
}

// poleSumsGo sets sums to Σ weight²/(x - at) and its derivative with respect to at.
func poleSumsGo(sums *[2]float64, x, weights []float64, at float64) {
	var value, slope float64
	for i, v := range x {
		ratio := weights[i] / (v - at)
		value += weights[i] * ratio
		slope += ratio * ratio
	}
	*sums = [2]float64{value, slope}
}

// expSteps is the number of tabulated powers in each doubling.
const expSteps = 64

var expTable = func() (table [expSteps]float64) {
	for i := range table {
		table[i] = math.Exp2(float64(i) / expSteps)
	}
	return table
}()

// expGo splits its argument into k·ln(2)/expSteps + r. It is faster than math.Exp, which on amd64 also
// overflows too early.
func expGo(dst []float64, gain float64, x []float64) {
	const (
		step     = math.Ln2 / expSteps
		stepHigh = 0x1.62e42feep-1 / expSteps // short enough for its product with k to be exact
		rounder  = 3 << 51                    // adding it leaves an integer, in the low bits
	)
	dst = dst[:len(x)]
	for i, v := range x {
		v = float64(gain * v)
		ordinary := v > -700 && v < 700
		if !ordinary {
			v = min(max(v, -746), 710)
		}
		rounded := float64(v*(1/step)) + rounder
		k := int(int32(math.Float64bits(rounded)))
		rounded -= rounder
		r := v - rounded*stepHigh - rounded*(step-stepHigh)
		square, power := r*r, expTable[k&(expSteps-1)]
		power += power * (r + square*(1.0/2+r*(1.0/6)+square*(1.0/24+r*(1.0/120))))
		if doublings := (k &^ (expSteps - 1)) / expSteps; ordinary {
			dst[i] = math.Float64frombits(math.Float64bits(power) + uint64(doublings)<<52)
		} else {
			dst[i] = math.Ldexp(power, doublings)
		}
	}
}
