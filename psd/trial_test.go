package psd_test

import (
	"context"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/random"
	"github.com/graft-gsp/graft/psd"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

func generate(tb testing.TB, family graphgen.Family, nodes int, rng *rand.Rand) *gsp.Graph {
	tb.Helper()
	network, err := family.Generate(tb.Context(), nodes, rng)
	require.NoError(tb, err)
	return network.Graph
}

// scenario describes noisy, incomplete observations of stationary signals.
type scenario struct {
	spectrum       graphgen.PSD
	rows           int
	noise, missing float64
	// dropouts gives each row its own gaps.
	dropouts bool
}

// trial is a draw from a scenario.
type trial struct {
	psd.Observations
	signals, values *mat.Dense
	power           func(frequency float64) float64
	noise           float64
}

func (s scenario) draw(tb testing.TB, g *gsp.Graph, rng *rand.Rand) trial {
	tb.Helper()
	process, err := graphgen.Stationary{PSD: s.spectrum}.On(tb.Context(), g)
	require.NoError(tb, err)
	signals, err := process.Draw(tb.Context(), s.rows, rng)
	require.NoError(tb, err)
	values, hidden := mat.DenseCopyOf(signals), make([]bool, g.Len())
	for i := range s.rows {
		for j := range hidden {
			if i == 0 || s.dropouts {
				hidden[j] = rng.Float64() < s.missing
			}
			values.Set(i, j, values.At(i, j)+math.Sqrt(s.noise)*rng.NormFloat64())
			if hidden[j] {
				values.Set(i, j, math.NaN())
			}
		}
	}
	return trial{
		Observations: psd.Observations{Graph: g, Values: values, NoiseVariance: &s.noise},
		signals:      signals, values: values, power: process.Power().At, noise: s.noise,
	}
}

func spectrumOf(tb testing.TB, g *gsp.Graph) *gsp.Spectrum {
	tb.Helper()
	spectrum, err := g.Spectrum(tb.Context())
	require.NoError(tb, err)
	return spectrum
}

// tabulate returns a function's values at the graph's eigenvalues.
func tabulate(tb testing.TB, g *gsp.Graph, power func(float64) float64) psd.Density {
	tb.Helper()
	d := psd.Density{Frequencies: spectrumOf(tb, g).Frequencies()}
	for _, frequency := range d.Frequencies {
		d.Power = append(d.Power, power(frequency))
	}
	return d
}

// risk returns the expected mean square error of Wiener recovery with a spectrum and noise variance,
// under the first row's gaps.
func (t trial) risk(tb testing.TB, power func(float64) float64, noise float64) float64 {
	tb.Helper()
	var observed []int
	for j, v := range t.values.RawRowView(0) {
		if !math.IsNaN(v) {
			observed = append(observed, j)
		}
	}
	n, o := t.Graph.Len(), len(observed)
	blocks := func(power func(float64) float64, noise float64) (cross, inner dense.Matrix, trace float64) {
		covariance, err := spectrumOf(tb, t.Graph).Covariance(tabulate(tb, t.Graph, power).Power)
		require.NoError(tb, err)
		cross, inner = dense.New(o, n), dense.New(o, o)
		dense.Gather(cross, dense.Wrap(n, n, covariance.RawSymmetric().Data), observed, nil)
		dense.Gather(inner, cross, nil, observed)
		inner.AddDiagonal(noise)
		return cross, inner, covariance.Trace()
	}
	cross, inner, _ := blocks(power, noise)
	factor, err := dense.Factorize(inner)
	require.NoError(tb, err)
	gain, spread := cross.Clone(), dense.New(o, n)
	factor.Solve(gain)
	trueCross, trueInner, trueTrace := blocks(t.power, t.noise)
	dense.Mul(spread, trueInner, gain)
	total := trueTrace - 2*dense.Dot(gain.Data, trueCross.Data) + dense.Dot(gain.Data, spread.Data)
	return total / float64(n)
}

// rippled is the paper's historical spectrum as a poor fit would give it.
func rippled(tb testing.TB, g *gsp.Graph) psd.Density {
	frequencies := spectrumOf(tb, g).Frequencies()
	top := frequencies[len(frequencies)-1]
	return tabulate(tb, g, func(f float64) float64 { return (1.01 - f/top) * (1 + 0.2*math.Sin(14*f/top)) })
}

func linked(tb testing.TB, nodes int, links []gsp.Link) *gsp.Graph {
	tb.Helper()
	ids := make([]string, nodes)
	for i := range ids {
		ids[i] = strconv.Itoa(i)
	}
	g, err := gsp.NewIndexedGraph(ids, links)
	require.NoError(tb, err)
	return g
}

func complete(tb testing.TB, nodes int) *gsp.Graph {
	var links []gsp.Link
	for i := range nodes {
		for j := range i {
			links = append(links, gsp.Link{From: j, To: i, Weight: 1})
		}
	}
	return linked(tb, nodes, links)
}

// reweighted multiplies every weight by a factor.
func reweighted(tb testing.TB, g *gsp.Graph, factor float64) *gsp.Graph {
	links := g.Links()
	for k := range links {
		links[k].Weight *= factor
	}
	return linked(tb, g.Len(), links)
}

// awkwardGraph draws a small graph that may be empty, in pieces or complete, with either Laplacian and weights of any size.
func awkwardGraph(tb testing.TB, r *rapid.T, rng *rand.Rand) *gsp.Graph {
	nodes := rapid.IntRange(1, 12).Draw(r, "nodes")
	density := rapid.SampledFrom([]float64{0, 0.15, 0.5, 1}).Draw(r, "density")
	unit := rapid.SampledFrom([]float64{1, 1e-9, 1e9}).Draw(r, "unit")
	variety := rapid.SampledFrom([]float64{0, 3}).Draw(r, "variety")
	var links []gsp.Link
	for _, l := range complete(tb, nodes).Links() {
		if rng.Float64() < density {
			l.Weight = unit * math.Exp(variety*rng.Float64())
			links = append(links, l)
		}
	}
	return linked(tb, nodes, links).WithLaplacian(rapid.SampledFrom([]gsp.LaplacianKind{gsp.Combinatorial, gsp.Normalised}).Draw(r, "kind"))
}

func normals(rows, columns int, rng *rand.Rand) *mat.Dense {
	m := dense.New(rows, columns)
	random.Normals(m.Data, rng)
	return m.Dense()
}

// whiteSamples have random weights.
func whiteSamples(g *gsp.Graph, rows int, rng *rand.Rand) psd.Samples {
	samples := psd.Samples{Graph: g, Signals: normals(rows, g.Len(), rng)}
	for range rows {
		samples.Weights = append(samples.Weights, rng.ExpFloat64())
	}
	return samples
}

// secondMoment is the weighted mean of the signals' outer products.
func secondMoment(s psd.Samples) *mat.Dense {
	var moment mat.Dense
	moment.Product(s.Signals.T(), mat.NewDiagDense(len(s.Weights), s.Weights), s.Signals)
	moment.Scale(1/floats.Sum(s.Weights), &moment)
	return &moment
}

func ended(tb testing.TB) context.Context {
	ctx, cancel := context.WithCancel(tb.Context())
	cancel()
	return ctx
}

// excess is the share by which recovery with a spectrum and noise variance is worse than the oracle's.
func (t trial) excess(tb testing.TB, power func(float64) float64, noise float64) float64 {
	tb.Helper()
	return t.risk(tb, power, noise)/t.risk(tb, t.power, t.noise) - 1
}
