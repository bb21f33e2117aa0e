package graphgen_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
)

// A sensor network loses ten nodes and gains ten, and smooth signals are drawn on what it becomes.
func Example() {
	ctx, rng := context.Background(), rand.New(rand.NewPCG(1, 2))
	before, err := graphgen.Sensor{}.Generate(ctx, 100, rng)
	if err != nil {
		log.Fatal(err)
	}
	after, err := graphgen.NodeChange{Size: 10}.Apply(ctx, before, rng)
	if err != nil {
		log.Fatal(err)
	}
	process, err := graphgen.Stationary{PSD: graphgen.Inverse{}}.On(ctx, after.Graph)
	if err != nil {
		log.Fatal(err)
	}
	signals, err := process.Draw(ctx, 500, rng)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(gsp.Align(before.Graph, after.Graph).Added[:3])
	fmt.Println(signals.Dims())
	// Output:
	// [n100 n101 n102]
	// 500 100
}

func ExampleNearestNeighbours() {
	rule := graphgen.NearestNeighbours{Neighbours: 1, Scale: 500, Geographic: true}
	g, err := rule.Build(context.Background(), []string{"London", "Paris", "Lyon"},
		[]graphgen.Point{{X: -0.13, Y: 51.51}, {X: 2.35, Y: 48.86}, {X: 4.84, Y: 45.76}})
	if err != nil {
		log.Fatal(err)
	}
	for _, e := range g.Edges() {
		fmt.Printf("%s-%s %.2f\n", e.Source, e.Target, e.Weight)
	}
	// Output:
	// London-Paris 0.50
	// Paris-Lyon 0.46
}
