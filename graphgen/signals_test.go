package graphgen_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
)

func TestSignalsHaveTheirPowerOnBothPaths(t *testing.T) {
	const nodes, rows = 40, 4000
	g := generate(t, graphgen.Sensor{}, nodes).Graph
	spectrum, err := g.Spectrum(t.Context())
	require.NoError(t, err)
	frequencies := spectrum.Frequencies()
	bound, err := g.FrequencyBound(t.Context())
	require.NoError(t, err)
	for _, name := range []string{"linear", "inverse", "heat", "band-pass", "high-pass", "step"} {
		for exactUpTo, top := range map[int]float64{nodes: frequencies[nodes-1], 1: bound} {
			t.Run(fmt.Sprint(name, "/", exactUpTo), func(t *testing.T) {
				psd, err := graphgen.PSDNamed(name)
				require.NoError(t, err)
				process, err := graphgen.Stationary{PSD: psd, ExactUpTo: exactUpTo}.On(t.Context(), g)
				require.NoError(t, err)
				signals, err := process.Draw(t.Context(), rows, seeded(3))
				require.NoError(t, err)
				coefficients, err := spectrum.GFT(signals)
				require.NoError(t, err)
				var missed, total float64
				for k, frequency := range frequencies {
					power := process.Power().At(frequency)
					measured := mat.Dot(coefficients.ColView(k), coefficients.ColView(k)) / rows
					assert.InDelta(t, power, measured, 4.5*math.Sqrt(2.0/rows)*power+1e-20, "frequency %g", frequency)
					missed, total = missed+math.Abs(power-psd.Power(frequency, top)), total+power
				}
				assert.Less(t, missed/total, 0.05, "the power is not the one asked for")
			})
		}
	}
}

func TestBadProcessesAreReported(t *testing.T) {
	g := generate(t, graphgen.Ring{}, 10).Graph
	_, err := graphgen.Stationary{}.On(t.Context(), g)
	require.ErrorIs(t, err, graphgen.ErrInvalidSetting)
	for _, exactUpTo := range []int{1, 10} {
		falling := graphgen.PSDFunc(func(frequency, _ float64) float64 { return 1 - frequency })
		_, err = graphgen.Stationary{PSD: falling, ExactUpTo: exactUpTo}.On(t.Context(), g)
		require.ErrorIs(t, err, gsp.ErrInvalidPower)
	}
	process, err := graphgen.Stationary{PSD: graphgen.Heat{}}.On(t.Context(), g)
	require.NoError(t, err)
	_, err = process.Draw(t.Context(), 0, seeded(1))
	require.ErrorIs(t, err, graphgen.ErrInvalidSetting)
	_, err = process.Draw(t.Context(), math.MaxInt, seeded(1))
	require.ErrorIs(t, err, gsp.ErrTooLarge)
	require.ErrorIs(t, process.DrawTo(t.Context(), mat.NewDense(1, 3, nil), seeded(1)), gsp.ErrSize)
}

func BenchmarkDraw(b *testing.B) {
	for nodes, rows := range map[int]int{100: 2000, 100_000: 20} {
		b.Run(fmt.Sprint(nodes), func(b *testing.B) {
			process, err := graphgen.Stationary{PSD: graphgen.Inverse{}}.On(b.Context(), generate(b, graphgen.Sensor{}, nodes).Graph)
			require.NoError(b, err)
			signals, rng := mat.NewDense(rows, nodes, nil), seeded(1)
			for b.Loop() {
				require.NoError(b, process.DrawTo(b.Context(), signals, rng))
			}
		})
	}
}
