package filter_test

import (
	"testing"

	"github.com/graft-gsp/graft/filter"
)

func BenchmarkFit(b *testing.B) {
	target := raggedTarget(1, 100, 0.05)
	for _, c := range []struct {
		name string
		filter.GraphFilter
	}{
		{"polynomial", filter.Polynomial{}}, {"arma-single", filter.ARMA{SingleSolve: true}}, {"arma", filter.ARMA{}},
		{"polynomial-select", filter.Polynomial{SelectOrder: true}}, {"arma-select", filter.ARMA{SelectOrder: true}},
	} {
		b.Run("filter="+c.name, func(b *testing.B) {
			b.ReportAllocs()
			var r *filter.Rational
			for b.Loop() {
				r = fitRational(b, c.GraphFilter, target, nil)
			}
			b.ReportMetric(r.Diagnostics().RelativeError, "relative-error")
			b.ReportMetric(float64(r.Diagnostics().Solves), "solves")
		})
	}
}
