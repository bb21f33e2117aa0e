package filtertest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/internal/conformance"
	"github.com/graft-gsp/graft/solver"
)

type namedTarget struct {
	name string
	filter.Target
}

// shaped samples a function of frequency over top, at frequencies that crowd towards 0.
func shaped(top float64, amplitude func(t float64) float64) filter.Target {
	var target filter.Target
	for _, u := range floats.Span(make([]float64, 40), 0, 1) {
		t := u * (1 + u) / 2
		target.Frequencies, target.Amplitudes = append(target.Frequencies, t*top), append(target.Amplitudes, amplitude(t))
	}
	return target
}

func lowPass(t float64) float64 { return 3 / (1 + 5*t) }

func ragged(seed uint64) filter.Target {
	rng := rand.New(rand.NewPCG(seed, 1))
	return shaped(8, func(t float64) float64 { return lowPass(t) * (0.6 + 0.8*rng.Float64()) })
}

func ordinaryCases() []namedTarget {
	return []namedTarget{
		{"a flat target", shaped(8, func(float64) float64 { return 3 })},
		{"a low-pass target", shaped(8, lowPass)},
		{"a high-pass target", shaped(2, func(t float64) float64 { return 0.2 + 0.3*t })},
		{"a target that falls to zero", shaped(40, func(t float64) float64 { return 20 * math.Sqrt(1-t) })},
		{"a ragged target", ragged(1)},
	}
}

func (c namedTarget) checkFollowed(ctx context.Context, f filter.GraphFilter) error {
	r, err := fit(ctx, f, c.Target)
	if err != nil {
		return err
	}
	mean := stat.Mean(c.Amplitudes, nil)
	got, constant := relativeError(r, c.Target), relativeError(filter.ResponseFunc(func(float64) float64 { return mean }), c.Target)
	// The margin is for a filter that is regularised, or that minimises another loss.
	if got > 1.1*constant+0.05 {
		return fmt.Errorf("its relative error is %.3g, where a constant's is %.3g", got, constant)
	}
	return nil
}

func listed(frequencies, amplitudes []float64) filter.Target {
	return filter.Target{Frequencies: frequencies, Amplitudes: amplitudes}
}

func degenerateCases() []namedTarget {
	return []namedTarget{
		{"one frequency", listed([]float64{2}, []float64{1})},
		{"two frequencies", listed([]float64{0, 2}, []float64{1, 0.5})},
		{"frequencies that are all zero", listed([]float64{0, 0, 0}, []float64{1, 2, 3})},
		{"repeated frequencies", listed([]float64{0, 5, 5, 5, 5}, []float64{4, 1, 2, 0, 1})},
		{"a wide gap between frequencies", listed([]float64{0, 0.1, 0.2, 9.8, 9.9, 10}, []float64{3, 1, 0, 0, 1, 3})},
		{"amplitudes that are all zero", shaped(8, func(float64) float64 { return 0 })},
		{"a lone peak", shaped(8, func(t float64) float64 { return max(0, 1-100*t) })},
		{"values near 1e9", shaped(1e9, func(t float64) float64 { return 1e9 * lowPass(t) })},
		{"values near 1e-9", shaped(1e-9, func(t float64) float64 { return 1e-9 * lowPass(t) })},
	}
}

func (c namedTarget) checkUsable(ctx context.Context, f filter.GraphFilter) error {
	_, err := fit(ctx, f, c.Target)
	return conformance.Excused(err)
}

func malformedCases() []namedTarget {
	spoilt := func(frequency, amplitude float64) filter.Target {
		target := shaped(8, lowPass)
		return listed(append(target.Frequencies, frequency), append(target.Amplitudes, amplitude))
	}
	good := shaped(8, lowPass)
	return []namedTarget{
		{"an empty target", filter.Target{}},
		{"too few amplitudes", listed(good.Frequencies, good.Amplitudes[1:])},
		{"too many amplitudes", listed(good.Frequencies[1:], good.Amplitudes)},
		{"a negative frequency", spoilt(-1, 1)},
		{"an infinite frequency", spoilt(math.Inf(1), 1)},
		{"a negative amplitude", spoilt(9, -1)},
		{"an amplitude of NaN", spoilt(9, math.NaN())},
	}
}

func (c namedTarget) checkRefused(ctx context.Context, f filter.GraphFilter) error {
	if _, err := f.Fit(ctx, c.Target, solver.ActiveSet{}); err == nil {
		return errors.New("it returned no error; call Target.Validate")
	}
	return nil
}
