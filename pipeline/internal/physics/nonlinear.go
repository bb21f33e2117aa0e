package physics

import (
	"math"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
)

// allowNonlinearity adds the variance components of a law that is only nearly true, as the DC power flow is of the AC
// one. Such a law errs where flows are rerouted, and in proportion to the change of each flow.
func (f *forecast) allowNonlinearity(p Physics, old dense.Matrix) {
	if !p.FirstOrder() {
		return
	}
	before, after := f.responses(p)
	n := f.new.Len()
	// An edge is keyed by its ends on the new graph. Each has its mean flow, then the spread of that, before and after.
	type state struct{ mean, spread [2]float64 }
	var ends [][2]int
	states := map[[2]int]*state{}
	note := func(period int, links []gsp.Link, rows dense.Matrix, units float64, position func(int) int) {
		drops := dropsOf(links, rows)
		for k, l := range links {
			key, mean := [2]int{position(l.From), position(l.To)}, rows.At(0, l.From)-rows.At(0, l.To)
			if key[0] > key[1] {
				key, mean = [2]int{key[1], key[0]}, -mean
			}
			if key[0] < 0 || drops[k] == 0 {
				continue
			}
			if states[key] == nil {
				states[key], ends = &state{}, append(ends, key)
			}
			gain := l.Weight / units * math.Pow(drops[k], p.exponent()-1)
			states[key].mean[period], states[key].spread[period] = gain*mean, gain*math.Sqrt(max(0, drops[k]*drops[k]-mean*mean))
		}
	}
	note(0, f.old.Links(), old, before.degree, func(i int) int {
		if j, ok := f.new.Index(f.old.Node(i)); ok {
			return j
		}
		return -1
	})
	note(1, f.new.Links(), f.carried, after.degree*after.units, func(i int) int { return i })

	dipoles, atEnds := dense.New(len(ends), n), make([]float64, n)
	for k, key := range ends {
		s := states[key]
		change := math.Hypot(s.mean[1]-s.mean[0], s.spread[1]-s.spread[0])
		dense.Scale(dipoles.Row(k), change, f.impulses.Row(key[0]))
		dense.Axpy(dipoles.Row(k), -change, f.impulses.Row(key[1]))
		atEnds[key[0]] += change * change
		atEnds[key[1]] += change * change
	}
	f.components[rerouted], f.components[losses] = dipoles, f.independent(atEnds)
}
