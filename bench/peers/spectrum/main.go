// Command spectrum is graft's side of the race with numpy.linalg.eigh. It decomposes the Laplacian of a graph
// file, and prints the seconds that took, the residual |LU - UΛ|/|L| and the loss of orthogonality |U'U - I|/|I|.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/gsp"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: spectrum GRAPH")
	}
	var g *gsp.Graph
	var spectrum *gsp.Spectrum
	var elapsed time.Duration
	// The first round warms up, as the rival's does. A graph keeps its spectrum, so each reads its own.
	for range 2 {
		network, err := dataset.ReadGraph(context.Background(), os.Args[1], dataset.Options{})
		if err != nil {
			log.Fatal(err)
		}
		g = network.Graph
		start := time.Now()
		if spectrum, err = g.Spectrum(context.Background()); err != nil {
			log.Fatal(err)
		}
		elapsed = time.Since(start)
	}

	modes, laplacian, frequencies := spectrum.Modes(), mat.DenseCopyOf(g.Laplacian()), spectrum.Frequencies()
	var residual, overlap mat.Dense
	residual.Mul(modes, laplacian)
	overlap.Mul(modes, modes.T())
	for k, frequency := range frequencies {
		overlap.Set(k, k, overlap.At(k, k)-1)
		for j := range frequencies {
			residual.Set(k, j, residual.At(k, j)-frequency*modes.At(k, j))
		}
	}
	fmt.Println(elapsed.Seconds(), mat.Norm(&residual, 2)/mat.Norm(laplacian, 2), mat.Norm(&overlap, 2)/math.Sqrt(float64(g.Len())))
}
