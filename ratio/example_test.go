package ratio_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/ratio"
)

// Weights make a sample around 0 stand in for one around 1.
func Example() {
	rng := rand.New(rand.NewPCG(1, 2))
	before, now := make([]float64, 2000), make([]float64, 2000)
	for i := range before {
		before[i], now[i] = rng.NormFloat64(), 1+rng.NormFloat64()/2
	}
	samples := ratio.Samples{Historical: mat.NewVecDense(2000, before), Current: mat.NewVecDense(2000, now)}

	fitted, err := ratio.ULSIF{}.Fit(context.Background(), samples)
	if err != nil {
		log.Fatal(err)
	}
	logRatios, err := fitted.LogRatio(samples.Historical)
	if err != nil {
		log.Fatal(err)
	}
	weights, err := ratio.Weigh(logRatios, ratio.Tempering{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("weighted mean %.1f, worth %.0f rows\n", stat.Mean(before, weights.Values), weights.EffectiveSampleSize)
	// Output: weighted mean 1.0, worth 732 rows
}

func ExampleGaussian_knownMoments() {
	unit := mat.NewSymDense(1, []float64{1})
	known := ratio.Gaussian{
		Historical: &ratio.Moments{Mean: []float64{0}, Covariance: unit},
		Current:    &ratio.Moments{Mean: []float64{1}, Covariance: unit},
	}
	fitted, err := known.Fit(context.Background(), ratio.Samples{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(fitted.LogRatio(mat.NewVecDense(3, []float64{0, 0.5, 2})))
	// Output: [-0.5 0 1.5] <nil>
}

// One ratio dwarfs the others, so all are flattened until they are worth three rows.
func ExampleWeigh() {
	weights, err := ratio.Weigh([]float64{-900, -901, -902, -890}, ratio.Tempering{MinSampleSize: 3})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f, collapsed: %v, exponent %.2f\n", weights.Values, weights.Collapsed, weights.Exponent)
	// Output: [0.74 0.67 0.60 2.00], collapsed: true, exponent 0.10
}
