package joint

import "slices"

// The first band has that many frequencies, and each is that many times as wide as the last.
const firstWidth, widening = 12.0, 1.5

// layout returns the length to which a series is padded, and the shortest and longest periods that divide it, or 1.
// The transform joins the
// series' ends, so there are blank rows between them; and a cycle's harmonics are sharp only in whole cycles.
func layout(rows int, periods []int) (length, base, longest int) {
	const largestRadix = 400
	base, unit := 1, 1
	for _, p := range slices.Sorted(slices.Values(periods)) {
		if p > unit && p%unit == 0 && 2*rows >= 3*p && radices(p)[0] <= largestRadix {
			if unit = p; base == 1 {
				base = p
			}
		}
	}
	repeats := (rows + max(8, min(rows/40, 200)) + unit - 1) / unit
	for radices(repeats)[0] > 24 || len(radices(repeats)) > 1 && slices.Max(radices(repeats)[1:]) > 13 {
		repeats++
	}
	return repeats * unit, base, unit
}

// group returns the frequencies 1 to length/2 in bands that widen with frequency. The harmonics of the period, if it
// is above 1, have bands of their own. Frequency 0 is in none: the nodes' means are free, since the mean of a node's
// values says little about a long gap.
func group(length, period int) []*band {
	var plain, harmonics []int
	for f := 1; f <= length/2; f++ {
		if f%(length/period) == 0 {
			harmonics = append(harmonics, f)
		} else {
			plain = append(plain, f)
		}
	}
	var bands []*band
	for kind, left := range [][]int{plain, harmonics} {
		for width := firstWidth; len(left) > 0; width *= widening {
			take := int(width)
			if float64(len(left)) < 1.6*width {
				take = len(left)
			}
			bands, left = append(bands, &band{frequencies: left[:take], harmonic: kind > 0}), left[take:]
		}
	}
	return bands
}
