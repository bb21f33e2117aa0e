package dataset

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// usualSentinels are what loggers and archives write for a missing value.
var usualSentinels = []float64{
	-99, -99.9, -99.99, -999, -999.9, -999.99, -999.25, -9999, -9999.9, -9999.99, -99999, -999999, -8888, -7999, -6999, -32767, -32768,
	999, 999.9, 999.99, 9999, 9999.9, 99999, 999999, 32767, 65535,
}

// sameValue allows for a sentinel that was stored in single precision.
func sameValue(v, sentinel float64) bool { return v == sentinel || v == float64(float32(sentinel)) }

// screen blanks the user's sentinels, and warns of values that look like one.
func (s *signalFile) screen(missing []string) {
	data := s.Values.RawMatrix().Data
	blankSentinels(data, missing)
	var suspects []float64
	// One variable's values are far from another's.
	for _, block := range blocks(s.Values, len(s.Nodes)) {
		if s.variables != nil {
			block = mat.DenseCopyOf(block)
		}
		suspects = slices.Concat(suspects, farSentinels(block.RawMatrix().Data), farRepeats(block))
	}
	slices.Sort(suspects)
	const mostWarnings = 8 // More would bury the other notes.
	suspects = slices.Compact(suspects)
	for _, suspect := range suspects[:min(len(suspects), mostWarnings)] {
		cells := 0
		for _, v := range data {
			if sameValue(v, suspect) {
				cells++
			}
		}
		s.Warn(0, "%g appears in %s, far from the other values, and was read as data; if it marks a missing value, use --%s=%[1]g",
			suspect, lex.Count(cells, "cell"), input.SetMissing.Flag)
	}
}

// farSentinels returns the usual sentinels, and huge values, that lie far from all others, even if they come once.
func farSentinels(data []float64) []float64 {
	low, high := math.Inf(1), math.Inf(-1)
	suspects := map[float64]bool{}
	for _, v := range data {
		// Only a new extreme needs a closer look.
		if !(v < low || v > high) {
			continue
		}
		if i := slices.IndexFunc(usualSentinels, func(u float64) bool { return sameValue(v, u) }); i >= 0 {
			suspects[usualSentinels[i]] = true
		} else if math.Abs(v) >= 1e20 && (len(suspects) < 8 || suspects[v]) {
			suspects[v] = true
		} else {
			low, high = min(low, v), max(high, v)
		}
	}
	margin := (high - low) / 2
	return slices.DeleteFunc(slices.Collect(maps.Keys(suspects)), func(v float64) bool {
		return !(v < low-margin || v > high+margin || v < 0 && low > v/2)
	})
}

// farRepeats returns the values that repeat far from the rest, in a sample of all cells or of one node's.
func farRepeats(values *mat.Dense) []float64 {
	// Samples that find a value in one cell of a few hundred, and cost less than the reading. A shorter column has no firm quartiles.
	const mostCells, mostNodes, mostRows, leastRows = 20_000, 100, 1000, 100
	m := values.RawMatrix()
	rng := rand.New(rand.NewPCG(1, 2))
	found := spikes(sampleOf(m.Data, 1, mostCells, rng))
	for c := 0; c < m.Cols && m.Rows >= leastRows; c += 1 + m.Cols/mostNodes {
		found = append(found, spikes(sampleOf(m.Data[c:], m.Stride, mostRows, rng))...)
	}
	for i, v := range found {
		if k := slices.IndexFunc(usualSentinels, func(u float64) bool { return sameValue(v, u) }); k >= 0 {
			found[i] = usualSentinels[k]
		}
	}
	return found
}

// sampleOf draws one from each run of values that are a stride apart, so about that many in all, and sorts them.
// Draws at random places do not fall in step with the columns or a cycle.
func sampleOf(data []float64, stride, most int, rng *rand.Rand) []float64 {
	n := (len(data) + stride - 1) / stride
	run := 1 + n/most
	var sample []float64
	for i := 0; i < n; i += run {
		if v := data[stride*(i+rng.IntN(min(run, n-i)))]; !math.IsNaN(v) {
			sample = append(sample, v)
		}
	}
	slices.Sort(sample)
	return sample
}

// spikes returns the repeated values that are far out by Tukey's rule, more than three interquartile ranges beyond
// a quartile of the other values, and that stand alone or tower over their neighbours. The tail of skewed data does neither.
func spikes(sorted []float64) (found []float64) {
	// Two equal values may be chance, and a quartile needs three values beyond it. Counts of 10 and 2 are hardly Poisson noise.
	const leastRepeats, leastOthers, leastTower, towerRatio = 3, 12, 10, 5
	countIn := func(a, b float64) int {
		from, _ := slices.BinarySearch(sorted, min(a, b))
		to, _ := slices.BinarySearch(sorted, math.Nextafter(max(a, b), math.Inf(1)))
		return to - from
	}
	for start, end := 0, 0; start < len(sorted); start = end {
		v := sorted[start]
		for end < len(sorted) && sorted[end] == v {
			end++
		}
		repeats, others := end-start, len(sorted)-(end-start)
		if repeats < leastRepeats || others < leastOthers {
			continue
		}
		other := func(rank int) float64 {
			if rank >= start {
				rank += repeats
			}
			return sorted[rank]
		}
		lower, upper := other(others/4), other(3*others/4)
		if spread := upper - lower; spread == 0 || v >= lower-3*spread && v <= upper+3*spread {
			continue
		}
		// The neighbours are on the side of the bulk, and take in at least the next value there.
		quartile, next := upper, start-1
		if v < lower {
			quartile, next = lower, end
		}
		standsAlone := countIn(v, (v+quartile)/2) == repeats
		neighbours := max(countIn(v, v+(quartile-v)/10)-repeats, countIn(sorted[next], sorted[next]))
		if standsAlone || repeats >= leastTower && repeats > towerRatio*neighbours {
			found = append(found, v)
		}
	}
	return found
}

func blankSentinels(data []float64, missing []string) {
	for _, spelling := range missing {
		if sentinel, ok := lex.AnyNumber(spelling); ok {
			for i, v := range data {
				if sameValue(v, sentinel) {
					data[i] = math.NaN()
				}
			}
		}
	}
}
