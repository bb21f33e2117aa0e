package report

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/bench/internal/figure"
	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/pipeline/method"
)

// curves are what one method learnt, with its name and look in a page.
type curves struct {
	name string
	look figure.Look
	folder.Learnt
}

// maxCurve is the most points kept of a spectrum or of the weights.
const maxCurve = 120

// Learnt takes from a model's report what can be plotted.
func Learnt(report method.Report) (l folder.Learnt) {
	if len(report.Power) == len(report.Frequencies) {
		l.Frequencies, l.Power = thin(report.Frequencies), thin(report.Power)
		if len(report.MeasuredPower) == len(report.Frequencies) {
			l.Measured = thin(report.MeasuredPower)
		}
	}
	if w := report.Weights; len(w) > 0 && slices.Min(w) < slices.Max(w) {
		l.Weights = thin(slices.Sorted(slices.Values(w)))
	}
	return l
}

// thin copies at most maxCurve evenly spaced values, the first and last among them.
func thin(values []float64) []float64 {
	kept := make([]float64, min(len(values), maxCurve))
	for k := range kept {
		kept[k] = values[k*(len(values)-1)/max(len(kept)-1, 1)]
	}
	return kept
}

// learntFigures plots the spectra and the weights of one fit, where there are any. The true power is optional.
func learntFigures(name string, frequencies, power []float64, methods []curves) (figures []figure.Figure) {
	spectra := figure.Chart{X: figure.Axis{Label: "graph frequency"}, Y: figure.Axis{Label: "power", Log: true}}
	weights := figure.Chart{X: figure.Axis{Label: "per cent of snapshots, lightest first"}, Y: figure.Axis{Label: "weight", Cover: []float64{0}}}
	for _, m := range methods {
		if len(m.Measured) > 0 {
			spectra.Series = append(spectra.Series, figure.Series{Look: m.look.Faint(dotOpacity), Style: figure.Dots, X: m.Frequencies, Y: aboveRounding(m.Measured)})
		}
		if len(m.Power) > 0 {
			spectra.Series = append(spectra.Series, figure.Series{Name: m.name, Look: m.look, X: m.Frequencies, Y: aboveRounding(m.Power)})
		}
		if len(m.Weights) > 1 {
			ranks := floats.Span(make([]float64, len(m.Weights)), 0, 100)
			weights.Series = append(weights.Series, figure.Series{Name: m.name, Look: m.look, X: ranks, Y: m.Weights})
		}
	}
	if len(power) > 0 {
		spectra.Series = append(spectra.Series, figure.Series{Name: "true spectrum", Look: figure.Black(), X: frequencies, Y: aboveRounding(power)})
	}
	if len(spectra.Series) > 0 {
		figures = append(figures, figure.Figure{
			Name: "spectra " + name, Title: "Spectra", Note: "Lines are what recovery assumes; dots were measured on the history.", Art: spectra,
		})
	}
	if len(weights.Series) > 0 {
		weights.Series = append(weights.Series, figure.Series{Look: figure.Grey(), X: []float64{0, 100}, Y: []float64{1, 1}})
		figures = append(figures, figure.Figure{
			Name: "weights " + name, Title: "Weights of the historical snapshots", Note: "A weight above 1 marks a snapshot that resembles the present.", Art: weights,
		})
	}
	return figures
}

// aboveRounding zeroes the powers so far below the peak that a logarithmic axis would be spent on them.
func aboveRounding(power []float64) []float64 {
	if power = slices.Clone(power); len(power) == 0 {
		return nil
	}
	floor := 1e-7 * slices.Max(power)
	for k, p := range power {
		if p < floor {
			power[k] = 0
		}
	}
	return power
}
