package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/bench/internal/figure"
	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/bench/internal/stats"
	"github.com/graft-gsp/graft/pipeline/method"
)

// The scales of a profile are part of the folder's format.
const (
	// spectrumBins leaves about four frequencies in each, on the paper's 100 nodes.
	spectrumBins = 24
	// Bins of weights are a quarter of an octave wide, from 1/64 to 64. The outer ones take all that lie beyond.
	binsPerOctave, octaves = 4, 6
	weightBins             = 2*binsPerOctave*octaves + 1
)

// ProfileOf bins what a model's report has of a spectrum and of uneven weights. The true power is optional.
func ProfileOf(report method.Report, truePower func(frequency float64) float64) (p folder.Profile) {
	if len(report.Power) > 0 && len(report.Power) == len(report.Frequencies) {
		p.Power = binSpectrum(report.Frequencies, func(k int) float64 { return report.Power[k] })
		if truePower != nil {
			p.TruePower = binSpectrum(report.Frequencies, func(k int) float64 { return truePower(report.Frequencies[k]) })
		}
	}
	if w := report.Weights; len(w) > 0 && slices.Min(w) >= 0 && slices.Min(w) < slices.Max(w) {
		p.Weights = make([]float64, weightBins)
		for _, weight := range w {
			p.Weights[int(math.Round(binsPerOctave*(min(max(math.Log2(weight), -octaves), octaves)+octaves)))] += 1 / float64(len(w))
		}
	}
	return p
}

// binSpectrum averages the power in each bin of the frequencies. It leaves out frequency zero, whose power is often apart from the rest.
func binSpectrum(frequencies []float64, power func(k int) float64) []float64 {
	var bins [spectrumBins]stats.Moments
	top, means := slices.Max(frequencies), make([]float64, spectrumBins)
	for k, frequency := range frequencies {
		if share := frequency / top; share > 0 && share <= 1 {
			bins[min(int(share*spectrumBins), spectrumBins-1)].Add(power(k))
		}
	}
	for k := range means {
		means[k] = bins[k].Mean()
	}
	return means
}

// profileFigures plots a scenario's spectra and weights over its first trials.
func (r Study) profileFigures(scenario string, profiles []folder.Profile) (figures []figure.Figure) {
	trials := min(r.Manifest.Trials, folder.MaxLearnt)
	for _, cast := range r.casts() {
		spectra := figure.Chart{X: figure.Axis{Label: "graph frequency, as a share of the highest", Cover: []float64{0, 1}}, Y: figure.Axis{Label: "power", Log: true}}
		weights := figure.Chart{X: figure.Axis{Label: "weight", Log: true}, Y: figure.Axis{Label: "per cent of snapshots", Cover: []float64{0}}}
		var truth [][]float64
		for _, k := range cast {
			name := r.Manifest.Methods[k]
			powers, truePowers, shares := profilesOf(profiles, scenario, name)
			if len(truePowers) > len(truth) {
				truth = truePowers
			}
			if len(powers) > 0 {
				spectra.Series = append(spectra.Series, spectrumBand(figure.Series{Name: name, Look: r.look(name), Style: figure.MarkedLine}, powers))
			}
			if len(shares) > 0 {
				weights.Series = append(weights.Series, histogram(figure.Series{Name: name, Look: r.look(name)}, shares))
			}
		}
		if len(truth) > 0 {
			spectra.Series = append(spectra.Series, spectrumBand(figure.Series{Name: "true spectrum", Look: figure.Black()}, truth))
		}
		if len(spectra.Series) > 0 {
			figures = append(figures, figure.Figure{
				Name: "spectra " + scenario, Title: "Spectra: " + scenario, Art: spectra,
				Note: fmt.Sprintf("What recovery assumes. Lines are medians, and bands hold the middle 80%%, of the first %d trials.", trials),
			})
		}
		if len(weights.Series) > 0 {
			figures = append(figures, figure.Figure{
				Name: "weights " + scenario, Title: "Weights of the historical snapshots: " + scenario, Art: weights,
				Note: fmt.Sprintf("A histogram over the first %d trials. A weight above 1 marks a snapshot that resembles the present. "+
					"Weights beyond 1/%[2]d and %[2]d are counted there.", trials, 1<<octaves),
			})
		}
	}
	return figures
}

func profilesOf(profiles []folder.Profile, scenario, method string) (powers, truePowers, weights [][]float64) {
	add := func(list *[][]float64, values []float64, bins int) {
		if len(values) == bins {
			*list = append(*list, values)
		}
	}
	for _, p := range profiles {
		if p.Scenario == scenario && p.Method == method {
			add(&powers, p.Power, spectrumBins)
			add(&truePowers, p.TruePower, spectrumBins)
			add(&weights, p.Weights, weightBins)
		}
	}
	return powers, truePowers, weights
}

// spectrumBand gives a series the quantiles of the trials, in the bins where at least a third of them have a frequency.
func spectrumBand(s figure.Series, trials [][]float64) figure.Series {
	for bin := range spectrumBins {
		var values []float64
		for _, power := range trials {
			if isFinite(power[bin]) {
				values = append(values, power[bin])
			}
		}
		if slices.Sort(values); 3*len(values) >= len(trials) {
			quantile := func(p float64) float64 { return stat.Quantile(p, stat.Empirical, values, nil) }
			s.X, s.Y = append(s.X, (float64(bin)+0.5)/spectrumBins), append(s.Y, quantile(0.5))
			s.Low, s.High = append(s.Low, quantile(0.1)), append(s.High, quantile(0.9))
		}
	}
	s.Y, s.Low = aboveRounding(s.Y), aboveRounding(s.Low)
	return s
}

// histogram gives a series the outline of the trials' mean shares, from the first bin that has any to the last.
func histogram(s figure.Series, trials [][]float64) figure.Series {
	percents := make([]float64, weightBins+2) // with an empty bin at each end, to which the outline comes down
	for _, shares := range trials {
		for bin, share := range shares {
			percents[bin+1] += 100 * share / float64(len(trials))
		}
	}
	filled := func(v float64) bool { return v > 0 }
	for bin := 1; bin < len(percents); bin++ {
		if slices.ContainsFunc(percents[:bin+1], filled) && slices.ContainsFunc(percents[bin-1:], filled) {
			edge := math.Exp2((float64(bin)-1.5)/binsPerOctave - octaves)
			s.X, s.Y = append(s.X, edge, edge), append(s.Y, percents[bin-1], percents[bin])
		}
	}
	return s
}
