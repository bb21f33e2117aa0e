package psd_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/psd"
)

// smoothSignals draws signals whose power is 1/λ on a sensor graph.
func smoothSignals(nodes, rows int, rng *rand.Rand) (*gsp.Graph, *mat.Dense) {
	ctx := context.Background()
	network, err := graphgen.Sensor{}.Generate(ctx, nodes, rng)
	if err != nil {
		log.Fatal(err)
	}
	process, err := graphgen.Stationary{PSD: graphgen.Inverse{}}.On(ctx, network.Graph)
	if err != nil {
		log.Fatal(err)
	}
	signals, err := process.Draw(ctx, rows, rng)
	if err != nil {
		log.Fatal(err)
	}
	return network.Graph, signals
}

func ExamplePeriodogram() {
	graph, err := gsp.NewGraph([]string{"a", "b"}, []gsp.Edge{{Source: "a", Target: "b", Weight: 1}})
	if err != nil {
		log.Fatal(err)
	}
	// A constant signal and an alternating one, the first counted three times.
	signals := mat.NewDense(2, 2, []float64{1, 1, 1, -1})
	density, err := psd.Periodogram{}.Estimate(context.Background(), psd.Samples{Graph: graph, Signals: signals, Weights: []float64{3, 1}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("power %.1f at frequencies %.0f\n", density.Power, density.Frequencies)
	// Output: power [1.5 0.5] at frequencies [0 2]
}

func ExampleFilterBank() {
	graph, signals := smoothSignals(200, 500, rand.New(rand.NewPCG(1, 2)))
	density, err := psd.FilterBank{}.Estimate(context.Background(), psd.Samples{Graph: graph, Signals: signals})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("power %.1f at λ = 2 and %.1f at λ = 5\n", density.At(2), density.At(5))
	// Output: power 0.5 at λ = 2 and 0.2 at λ = 5
}

func ExampleBandEnergies() {
	graph, err := gsp.NewGraph([]string{"a", "b", "c"}, []gsp.Edge{{Source: "a", Target: "b", Weight: 1}, {Source: "b", Target: "c", Weight: 1}})
	if err != nil {
		log.Fatal(err)
	}
	// A constant signal, and one that alternates.
	signals := mat.NewDense(2, 3, []float64{1, 1, 1, 1, -2, 1})
	energies, err := psd.BandEnergies(context.Background(), graph, signals, 2)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f %.0f\n", energies.RawRowView(0), energies.RawRowView(1))
	// Output: [3 0] [0 6]
}

func ExampleLikelihood() {
	rng := rand.New(rand.NewPCG(1, 2))
	graph, values := smoothSignals(100, 500, rng)
	values.Apply(func(_, _ int, v float64) float64 {
		if rng.Float64() < 0.3 {
			return math.NaN()
		}
		return v + 0.3*rng.NormFloat64()
	}, values)

	// The history wrongly says that power rises with frequency.
	history := psd.Density{Frequencies: []float64{0, 10}, Power: []float64{1, 5}}
	refined, err := psd.Likelihood{}.Refine(context.Background(), history, psd.Observations{
		Graph: graph, Values: values, NoiseVariance: new(0.09),
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("power %.1f at λ = 2 and %.1f at λ = 5\n", refined.Density.At(2), refined.Density.At(5))
	// Output: power 0.5 at λ = 2 and 0.2 at λ = 5
}

func ExampleStationarity() {
	graph, signals := smoothSignals(50, 2000, rand.New(rand.NewPCG(1, 2)))
	report := func(name string) {
		ratio, err := psd.Stationarity(context.Background(), psd.Samples{Graph: graph, Signals: signals})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: %.1f\n", name, ratio)
	}
	report("as drawn")
	for i := range 2000 {
		signals.Set(i, 0, 100*signals.At(i, 0))
	}
	report("with one node in other units")
	// Output:
	// as drawn: 1.0
	// with one node in other units: 0.3
}
