package wiener_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/wiener"
)

func ExampleGaussian() {
	prior := wiener.Gaussian{Mean: []float64{10, 10}, Covariance: mat.NewSymDense(2, []float64{1, 0.8, 0.8, 1})}
	posterior, err := prior.Posterior(context.Background(), wiener.Observations{
		Values: mat.NewDense(1, 2, []float64{12, math.NaN()}),
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f ± %.1f\n", posterior.Mean.At(0, 1), posterior.Std.At(0, 1))
	// Output: 11.6 ± 0.6
}
