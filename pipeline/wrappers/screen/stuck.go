package screen

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/pipeline/method"
)

// repeats is how a sound sensor repeats itself.
type repeats struct {
	// Usual is the length of the runs of one value that the node often has. It is zero if nothing was learnt.
	Usual int `json:"usual"`
	// Rests are values at which the signal may stay, such as no rain or a full car park.
	Rests []rest `json:"rests,omitempty"`
}

// rest is a value that is suspect only while the other nodes say that it should be left.
type rest struct {
	Value float64 `json:"value"`
	// Edges divide the predictions into classes, and Surprise is the negative logarithm of the value's share in each.
	Edges    [restClasses - 1]float64 `json:"edges"`
	Surprise [restClasses]float64     `json:"surprise"`
	// Usual is the total surprise that the node's runs of the value often reach.
	Usual float64 `json:"usual"`
}

const (
	restClasses = 8
	// shortestStuck is in readings. Fewer repeat by chance wherever values are rounded.
	shortestStuck = 6
	// leastRestEvidence is the surprise that a run at rest needs, were its readings independent: once in 20,000.
	leastRestEvidence = 10
)

func (r *rest) class(predicted float64) int {
	class, _ := slices.BinarySearch(r.Edges[:], predicted)
	return class
}

func (r *rest) evidence(predicted []float64) (total float64) {
	for _, p := range predicted {
		total += r.Surprise[r.class(p)]
	}
	return total
}

// flatLines has a node's credible readings in their own unit, and its runs of one value.
type flatLines struct {
	rows              []int
	values, predicted []float64
	runs              []span
}

func (t *table) flatLines(node int, s *sensor) flatLines {
	f := flatLines{rows: t.columns[node].credible()}
	f.values = make([]float64, len(f.rows))
	first := 0
	for k, r := range f.rows {
		if f.values[k] = t.raw.At(r, node); k+1 == len(f.rows) || t.raw.At(f.rows[k+1], node) != f.values[k] {
			if k > first {
				f.runs = append(f.runs, span{first, k})
			}
			first = k + 1
		}
	}
	if len(f.runs) > 0 {
		f.predicted, _ = s.Level.predict(t, s.Neighbours, f.rows)
	}
	return f
}

// often returns the size that is reached too many times to be a fault each time.
func often(sizes []float64, readings int) float64 {
	rank := 3 + readings/400
	if slices.Sort(sizes); len(sizes) < rank {
		return 0
	}
	return sizes[len(sizes)-rank]
}

func (f flatLines) learn() repeats {
	var r repeats
	if len(f.runs) == 0 {
		return repeats{Usual: 1}
	}
	// Zero is a rest unless the values pass through it, and so is any value that the node often comes back to, at zero or
	// at an end of its range.
	some := sample(f.values)
	for _, v := range slices.Compact([]float64{0, quantile(some, 0.02), quantile(some, 0.98)}) {
		habit := spells(f.values, 1, func(value float64) bool { return value == v }) >= manyVisits && 20*count(f.values, v) > len(f.values)
		if habit || v == 0 && quantile(some, 0.02) >= 0 && settlesAtZero(f.values) {
			r.Rests = append(r.Rests, f.learnRest(v))
		}
	}
	var lengths []float64
	for _, run := range f.runs {
		if r.restAt(f.values[run.first]) == nil {
			lengths = append(lengths, float64(run.last-run.first+1))
		}
	}
	r.Usual = max(1, int(often(lengths, len(f.values))))
	return r
}

func count(values []float64, v float64) (n int) {
	for _, value := range values {
		if value == v {
			n++
		}
	}
	return n
}

func (f flatLines) learnRest(v float64) rest {
	r := rest{Value: v}
	some := sample(f.predicted)
	for k := range r.Edges {
		r.Edges[k] = quantile(some, float64(k+1)/restClasses)
	}
	var at, all [restClasses]float64
	for k, p := range f.predicted {
		class := r.class(p)
		if all[class]++; f.values[k] == v {
			at[class]++
		}
	}
	for class := range r.Surprise {
		r.Surprise[class] = math.Log((all[class] + 1) / (at[class] + 1))
	}
	var totals []float64
	for _, run := range f.runs {
		if f.values[run.first] == v {
			totals = append(totals, r.evidence(f.predicted[run.first:run.last+1]))
		}
	}
	r.Usual = often(totals, len(f.values))
	return r
}

func (r repeats) restAt(v float64) *rest {
	for k := range r.Rests {
		if r.Rests[k].Value == v {
			return &r.Rests[k]
		}
	}
	return nil
}

// stuck reports whether a run of one value is more than rounding, or a signal at rest, explains.
func (f flatLines) stuck(run span, s *sensor) bool {
	length, predicted := run.last-run.first+1, f.predicted[run.first:run.last+1]
	if length < shortestStuck {
		return false
	}
	moved := (slices.Max(predicted) - slices.Min(predicted)) * s.Unit
	if r := s.Repeats.restAt(f.values[run.first]); r != nil {
		// The other nodes must have expected more than the node's usual error.
		away := 0.0
		for _, p := range predicted {
			away = max(away, math.Abs(p-(r.Value-s.Centre)/s.Unit))
		}
		return len(s.Neighbours) > 0 && away > 2*s.Level.Spread && r.evidence(predicted) > leastRestEvidence*math.Sqrt((1+s.Persistence)/(1.05-s.Persistence))+1.5*r.Usual
	}
	// A rounded signal that lingers moves on by one step.
	jump := 0.0
	for _, k := range []int{run.first - 1, run.last + 1} {
		if k >= 0 && k < len(f.values) {
			jump = max(jump, math.Abs(f.values[k]-f.values[run.first]))
		}
	}
	if max(jump, moved) < 2.5*s.Resolution {
		return false
	}
	needed := 3 + 2*s.Repeats.Usual
	if max(jump, moved) < s.Size*s.Unit/4 { // a calm
		needed *= 3
	}
	return length >= needed && !f.saturated(run, s)
}

// markStuck flags a node's flat lines anew.
func (t *table) markStuck(node int, s *sensor, learn bool) {
	f, faults := t.flatLines(node, s), t.columns[node].faults
	if learn && len(f.rows) >= fewestReadings {
		s.Repeats = f.learn()
	}
	for _, run := range f.runs {
		// A node that never varies is a constant, for all that can be told.
		stuck := s.Repeats.Usual > 0 && s.Resolution > 0 && f.stuck(run, s)
		for _, r := range f.rows[run.first : run.last+1] {
			if stuck {
				faults[r] = method.Stuck
			} else if faults[r] == method.Stuck {
				faults[r] = method.Sound
			}
		}
	}
}

// saturated reports whether a run lies at an end of the instrument's range while the other nodes put the signal there.
// Such readings are the best that can be had.
func (f flatLines) saturated(run span, s *sensor) bool {
	v, expected := f.values[run.first], median(f.predicted[run.first:run.last+1])
	return expected > s.Top-s.Size/2 && v == slices.Max(f.values) || expected < s.Bottom+s.Size/2 && v == slices.Min(f.values)
}
