package suite

import (
	"fmt"
	"math"
	"testing"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/psd"
	"github.com/graft-gsp/graft/solver"
)

var spectrumSizes = []int{100, 300, 1000}

// Spectrum times an estimate from 200 signals with a heat spectrum on a sensor graph, whose
// eigendecomposition is not in the time. The metric "power-error" is the relative error at the eigenvalues.
func Spectrum(b *testing.B, estimator psd.Estimator) {
	b.Helper()
	for _, nodes := range sizes(spectrumSizes) {
		b.Run(fmt.Sprintf("nodes=%d", nodes), func(b *testing.B) {
			samples, truth := heatSignals(b, nodes)
			var density psd.Density
			b.ReportAllocs()
			for b.Loop() {
				var err error
				density, err = estimator.Estimate(b.Context(), samples)
				check(b, err)
			}
			b.ReportMetric(relativeError(mapped(truth.Frequencies, density.At), truth.Power), "power-error")
		})
	}
}

// Filter times a fit, through solver.ActiveSet, to the periodogram of the signals of Spectrum. The metric
// "amplitude-error" is the relative error against the true amplitudes, so following the noise does not pay.
func Filter(b *testing.B, f filter.GraphFilter) {
	b.Helper()
	for _, nodes := range sizes(spectrumSizes) {
		b.Run(fmt.Sprintf("frequencies=%d", nodes), func(b *testing.B) {
			target, amplitudes := heatTarget(b, nodes)
			var response filter.Response
			b.ReportAllocs()
			for b.Loop() {
				var err error
				response, err = f.Fit(b.Context(), target, solver.ActiveSet{})
				check(b, err)
			}
			b.ReportMetric(relativeError(mapped(target.Frequencies, response.At), amplitudes), "amplitude-error")
		})
	}
}

func heatSignals(b *testing.B, nodes int) (psd.Samples, psd.Density) {
	b.Helper()
	rng := newRand()
	network, err := graphgen.Sensor{}.Generate(b.Context(), nodes, rng)
	check(b, err)
	process, err := graphgen.Stationary{PSD: graphgen.Heat{}}.On(b.Context(), network.Graph)
	check(b, err)
	signals, err := process.Draw(b.Context(), 200, rng)
	check(b, err)
	spectrum, err := network.Graph.Spectrum(b.Context())
	check(b, err)
	frequencies := spectrum.Frequencies()
	return psd.Samples{Graph: network.Graph, Signals: signals},
		psd.Density{Frequencies: frequencies, Power: mapped(frequencies, process.Power().At)}
}

func heatTarget(b *testing.B, nodes int) (target filter.Target, trueAmplitudes []float64) {
	b.Helper()
	samples, truth := heatSignals(b, nodes)
	measured, err := psd.Periodogram{}.Estimate(b.Context(), samples)
	check(b, err)
	return filter.Target{Frequencies: measured.Frequencies, Amplitudes: mapped(measured.Power, math.Sqrt)}, mapped(truth.Power, math.Sqrt)
}

func mapped(values []float64, f func(float64) float64) []float64 {
	out := make([]float64, len(values))
	for k, v := range values {
		out[k] = f(v)
	}
	return out
}
