package filter_test

import (
	"context"
	"fmt"
	"log"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/solver"
)

// Six samples of 2 / (1 + λ/2) give back the function.
func ExampleARMA() {
	target := filter.Target{
		Frequencies: []float64{0, 0.5, 2, 3, 6, 8},
		Amplitudes:  []float64{2, 1.6, 1, 0.8, 0.5, 0.4},
	}
	response, err := filter.ARMA{NumeratorOrder: filter.OrderZero, DenominatorOrder: 1}.Fit(context.Background(), target, solver.ADMM{})
	if err != nil {
		log.Fatal(err)
	}
	numerator, denominator := response.(*filter.Rational).Coefficients()
	fmt.Printf("%.2f over %.2f\n", numerator, denominator)
	fmt.Printf("%.3f at 1, %.3f beyond the range\n", response.At(1), response.At(100))
	// Output:
	// [2.00] over [1.00 0.50]
	// 1.333 at 1, 0.400 beyond the range
}

func ExamplePolynomial_selectOrder() {
	var target filter.Target
	for i := range 20 {
		frequency := float64(i) / 2
		target.Frequencies = append(target.Frequencies, frequency)
		target.Amplitudes = append(target.Amplitudes, 1+(frequency-4)*(frequency-4))
	}
	response, err := filter.Polynomial{SelectOrder: true}.Fit(context.Background(), target, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(response)
	// Output: polynomial of order 2
}
