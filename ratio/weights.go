package ratio

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
)

// Tempering says when to flatten weights, by raising them to a power below 1. That trades bias for variance.
// The zero value tempers only weights that have collapsed, and only as much as needed.
type Tempering struct {
	// Exponent fixes the power, in (0, 1]. At 1 the weights are never tempered.
	Exponent float64
	// MinSampleSize is the effective sample size below which weights count as collapsed. For n weights the
	// default is √n or n/50, whichever is greater. It is capped at n.
	MinSampleSize float64
}

// Validate returns ErrInvalidSetting if Weigh would refuse these settings.
func (t Tempering) Validate() error {
	return cmp.Or(checkSetting("exponent", t.Exponent, 1), checkSetting("least sample size", t.MinSampleSize, unlimited))
}

// Weights are importance weights.
type Weights struct {
	// Values have a mean of 1.
	Values []float64
	// EffectiveSampleSize is (Σw)² / Σw²: the number of equal weights that would average as well.
	EffectiveSampleSize float64
	// Exponent is the power to which the ratios were raised: 1 if they were not tempered.
	Exponent float64
	// UntemperedSampleSize is the effective sample size of the ratios as they came.
	UntemperedSampleSize float64
	// Collapsed reports that UntemperedSampleSize was below the least allowed, which deserves a warning.
	Collapsed bool
}

// Weigh turns log ratios into weights with a mean of 1. Only their differences matter, so they never all
// underflow. A log ratio of -Inf is a ratio of 0: it gets no weight, unless the exponent has to fall to 0.
// NaN and +Inf are ErrNotFinite.
func Weigh(logRatios []float64, tempering Tempering) (Weights, error) {
	if err := tempering.Validate(); err != nil {
		return Weights{}, err
	}
	relative, err := belowLargest(logRatios)
	if err != nil {
		return Weights{}, err
	}
	n := float64(len(relative))
	least := min(cmp.Or(tempering.MinSampleSize, max(math.Sqrt(n), n/50)), n)
	w := Weights{Values: make([]float64, len(relative)), Exponent: 1}
	w.UntemperedSampleSize = raise(w.Values, relative, 1)
	w.EffectiveSampleSize = w.UntemperedSampleSize
	w.Collapsed = w.UntemperedSampleSize < least
	if tempering.Exponent > 0 {
		w.Exponent = tempering.Exponent
	} else if w.Collapsed {
		w.Exponent = largestExponent(w.Values, relative, least)
	}
	if w.Exponent < 1 {
		w.EffectiveSampleSize = raise(w.Values, relative, w.Exponent)
	}
	floats.Scale(n/floats.Sum(w.Values), w.Values)
	return w, nil
}

// belowLargest returns the log ratios minus the largest of them.
func belowLargest(logRatios []float64) ([]float64, error) {
	if len(logRatios) == 0 {
		return nil, fmt.Errorf("log ratios: %w", ErrEmpty)
	}
	for i, v := range logRatios {
		if math.IsNaN(v) || math.IsInf(v, 1) {
			return nil, fmt.Errorf("log ratio %d: %w: %v", i, ErrNotFinite, v)
		}
	}
	largest := floats.Max(logRatios)
	if math.IsInf(largest, -1) {
		return nil, fmt.Errorf("%w: it is 0 at every row", ErrDegenerate)
	}
	relative := make([]float64, len(logRatios))
	for i, v := range logRatios {
		relative[i] = v - largest
	}
	return relative, nil
}

// raise sets dst to the ratios raised to the exponent, and returns their effective sample size.
func raise(dst, logRatios []float64, exponent float64) float64 {
	if exponent == 0 {
		for i := range dst {
			dst[i] = 1
		}
	} else {
		dense.Exp(dst, exponent, logRatios)
	}
	sum := floats.Sum(dst)
	return sum * sum / floats.Dot(dst, dst)
}

// largestExponent returns the largest exponent that leaves the effective sample size wanted. That size
// falls as the exponent grows, and the answer may be of any magnitude, so it bisects the logarithm.
func largestExponent(scratch, logRatios []float64, wanted float64) float64 {
	low, high := -700.0, 0.0
	if raise(scratch, logRatios, math.Exp(low)) < wanted {
		return 0
	}
	for high-low > 1e-9 {
		if middle := (low + high) / 2; raise(scratch, logRatios, math.Exp(middle)) >= wanted {
			low = middle
		} else {
			high = middle
		}
	}
	return math.Exp(low)
}
