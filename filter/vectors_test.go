package filter_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/solver"
)

func everySolver() []solver.QPSolver {
	return []solver.QPSolver{nil, solver.ActiveSet{}, solver.ADMM{}, solver.ProjectedGradient{}, solver.InteriorPoint{}}
}

func responseAt(r filter.Response, frequencies []float64) []float64 {
	values := make([]float64, len(frequencies))
	for i, frequency := range frequencies {
		values[i] = r.At(frequency)
	}
	return values
}

func TestFitsMatchVectorsWithEverySolver(t *testing.T) {
	v := fixture.Graph(t)
	target := filter.Target{Frequencies: v.Eigenvalues}
	for _, power := range v.Periodogram {
		target.Amplitudes = append(target.Amplitudes, math.Sqrt(power))
	}
	for _, qp := range everySolver() {
		t.Run(fmt.Sprintf("%T", qp), func(t *testing.T) {
			arma, err := filter.ARMA{SingleSolve: true}.Fit(t.Context(), target, qp)
			require.NoError(t, err)
			assert.InDeltaSlice(t, v.Response.ARMA, responseAt(arma, v.Response.At), 1e-5)
			polynomial, err := filter.Polynomial{}.Fit(t.Context(), target, qp)
			require.NoError(t, err)
			assert.InDeltaSlice(t, v.Response.Polynomial, responseAt(polynomial, v.Response.At), 1e-5)
		})
	}
}
