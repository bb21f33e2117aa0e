package solver_test

import (
	"context"
	"errors"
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

// A linear program needs no P: maximise 3x + 5y within three limits.
func ExampleInteriorPoint() {
	problem := solver.Problem{
		Q:     []float64{-3, -5},
		A:     mat.NewDense(3, 2, []float64{1, 0, 0, 2, 3, 2}),
		Lower: []float64{0, 0, math.Inf(-1)},
		Upper: []float64{4, 12, 18},
	}
	result, err := solver.InteriorPoint{Tolerance: 1e-9}.Solve(context.Background(), problem)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("x = %.6f, profit = %.6f\n", result.X, -result.Objective)
	// Output: x = [2.000000 6.000000], profit = 36.000000
}

// Portfolios of two assets as the reward for return grows, each begun from the last.
func ExampleADMM_SolveFrom() {
	problem := solver.Problem{
		P:     mat.NewSymDense(2, []float64{4, 1, 1, 2}),
		A:     mat.NewDense(3, 2, []float64{1, 1, 1, 0, 0, 1}),
		Lower: []float64{1, 0, 0},
		Upper: []float64{1, 0.9, 0.9},
	}
	var start solver.Start
	for _, reward := range []float64{0, 1, 4} {
		problem.Q = []float64{-2 * reward, -reward}
		result, err := solver.ADMM{}.SolveFrom(context.Background(), problem, start)
		if err != nil {
			log.Fatal(err)
		}
		start = solver.Start{X: result.X, Y: result.Y}
		fmt.Printf("%.2f\n", result.X)
	}
	// Output:
	// [0.25 0.75]
	// [0.50 0.50]
	// [0.90 0.10]
}

// The point of the unit square nearest to (2, 0.5).
func ExampleProjectedGradient() {
	identity := mat.NewDiagDense(2, []float64{1, 1})
	problem := solver.Problem{P: identity, Q: []float64{-2, -0.5}, A: identity, Lower: []float64{0, 0}, Upper: []float64{1, 1}}
	result, err := solver.ProjectedGradient{}.Solve(context.Background(), problem)
	fmt.Printf("%.3f %v\n", result.X, err)
	// Output: [1.000 0.500] <nil>
}

// The rising sequence nearest to some data.
func ExampleNewSparse() {
	data := []float64{1, 3, 2, 4}
	n := len(data)
	var problem solver.Problem
	var identity, differences []solver.Entry
	for i, value := range data {
		identity = append(identity, solver.Entry{Row: i, Col: i, Value: 1})
		problem.Q = append(problem.Q, -value)
	}
	for i := range n - 1 {
		differences = append(differences, solver.Entry{Row: i, Col: i, Value: -1}, solver.Entry{Row: i, Col: i + 1, Value: 1})
		problem.Lower, problem.Upper = append(problem.Lower, 0), append(problem.Upper, math.Inf(1))
	}
	var err error
	if problem.P, err = solver.NewSparseSymmetric(n, identity); err != nil {
		log.Fatal(err)
	}
	if problem.A, err = solver.NewSparse(n-1, n, differences); err != nil {
		log.Fatal(err)
	}
	result, err := solver.InteriorPoint{}.Solve(context.Background(), problem)
	fmt.Printf("%.3f %v\n", result.X, err)
	// Output: [1.000 2.500 2.500 4.000] <nil>
}

// A certificate weights the rows that contradict each other: here x + y >= 2 and x + y <= 1.
func ExampleResult_certificate() {
	problem := solver.Problem{
		P:     mat.NewDiagDense(2, []float64{1, 1}),
		Q:     []float64{0, 0},
		A:     mat.NewDense(3, 2, []float64{1, 1, 1, 0, 1, 1}),
		Lower: []float64{2, 0, math.Inf(-1)},
		Upper: []float64{math.Inf(1), 5, 1},
	}
	result, err := solver.ActiveSet{}.Solve(context.Background(), problem)
	fmt.Println(errors.Is(err, solver.ErrInfeasible), err)
	fmt.Printf("%.1f\n", result.Certificate)
	// Output:
	// true quadratic program is infeasible: no point meets rows [0 2] of A
	// [-1.0 0.0 1.0]
}
