package solver_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/solver"
)

// The point nearest to (1, 2) with x + y <= 2 and x >= 0.
func Example() {
	problem := solver.Problem{
		P:     mat.NewDiagDense(2, []float64{1, 1}),
		Q:     []float64{-1, -2},
		A:     mat.NewDense(2, 2, []float64{1, 1, 1, 0}),
		Lower: []float64{math.Inf(-1), 0},
		Upper: []float64{2, math.Inf(1)},
	}
	result, err := solver.ActiveSet{}.Solve(context.Background(), problem)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: x = %.3f, multipliers = %.3f\n", result.Status, result.X, result.Y)
	// Output: solved: x = [0.500 1.500], multipliers = [0.500 0.000]
}
