package gsp_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
)

// A constant signal has all its energy at frequency zero.
func Example() {
	g, err := gsp.NewGraph(nil, []gsp.Edge{{Source: "a", Target: "b", Weight: 1}, {Source: "b", Target: "c", Weight: 1}})
	if err != nil {
		log.Fatal(err)
	}
	spectrum, err := g.Spectrum(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	coefficients, err := spectrum.GFT(mat.NewDense(1, 3, []float64{2, 2, 2}))
	if err != nil {
		log.Fatal(err)
	}
	for k, frequency := range spectrum.Frequencies() {
		fmt.Printf("frequency %.0f: energy %.0f\n", frequency, coefficients.At(0, k)*coefficients.At(0, k))
	}
	// Output:
	// frequency 0: energy 12
	// frequency 1: energy 0
	// frequency 3: energy 0
}

func ExampleAlign() {
	before, err := gsp.NewGraph([]string{"north", "mill", "south"}, nil)
	if err != nil {
		log.Fatal(err)
	}
	after, err := gsp.NewGraph([]string{"south", "north", "bridge"}, nil)
	if err != nil {
		log.Fatal(err)
	}
	alignment := gsp.Align(before, after)
	moved, err := alignment.Transfer(mat.NewDense(1, 3, []float64{1, 2, 3}), 0)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(alignment.Removed, alignment.Added, moved.RawRowView(0))
	// Output: [mill] [bridge] [3 1 0]
}
