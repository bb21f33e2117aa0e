package gsp_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
)

// BenchmarkSpectrumOf1000Nodes also reports the relative errors of LU = UΛ and U'U = I in the Frobenius norm.
func BenchmarkSpectrumOf1000Nodes(b *testing.B) {
	for _, name := range []string{"er", "sensor", "grid"} {
		b.Run(name, func(b *testing.B) {
			family, err := graphgen.FamilyNamed(name)
			require.NoError(b, err)
			g := generated(b, family, 1000)
			var spectrum *gsp.Spectrum
			for b.Loop() {
				spectrum, err = g.WithLaplacian(gsp.Normalised).WithLaplacian(g.LaplacianKind()).Spectrum(b.Context()) // a copy with nothing cached
				require.NoError(b, err)
			}
			laplacian, modes := mat.DenseCopyOf(g.Laplacian()), spectrum.Modes()
			var residual, overlap mat.Dense
			residual.Mul(modes, laplacian)
			overlap.Mul(modes, modes.T())
			for k, frequency := range spectrum.Frequencies() {
				overlap.Set(k, k, overlap.At(k, k)-1)
				for i := range g.Len() {
					residual.Set(k, i, residual.At(k, i)-frequency*modes.At(k, i))
				}
			}
			b.ReportMetric(1e15*residual.Norm(2)/laplacian.Norm(2), "residual/1e-15")
			b.ReportMetric(1e15*overlap.Norm(2)/mat.Norm(modes, 2), "orthogonality/1e-15")
		})
	}
	b.Run("sensor with gonum", func(b *testing.B) {
		laplacian := generated(b, graphgen.Sensor{}, 1000).Laplacian()
		for b.Loop() {
			var eigen mat.EigenSym
			require.True(b, eigen.Factorize(laplacian, true))
		}
	})
}
