package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
	"github.com/graft-gsp/graft/pipeline/blend"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/transfer"
	"github.com/graft-gsp/graft/pipeline/wrappers/patch"
	"github.com/graft-gsp/graft/pipeline/wrappers/timetable"
	"github.com/graft-gsp/graft/pipeline/wrappers/transport"
	"github.com/graft-gsp/graft/pipeline/wrappers/unseen"
	"github.com/graft-gsp/graft/ratio"
	"github.com/graft-gsp/graft/solver"
)

// river has eight gauges in a row, which read 10 to 17 on average and rise and fall together.
// The fourth misses every fifth reading, from the first, which is 14.
func river() pipeline.Task {
	const gauges, rows = 8, 100
	var edges []gsp.Edge
	for i := range gauges - 1 {
		edges = append(edges, gsp.Edge{Source: fmt.Sprint(i), Target: fmt.Sprint(i + 1), Weight: 1})
	}
	graph, err := gsp.NewGraph(nil, edges)
	if err != nil {
		log.Fatal(err)
	}
	rng, readings := rand.New(rand.NewPCG(1, 1)), mat.NewDense(rows, gauges, nil)
	readings.Apply(func(r, i int, _ float64) float64 {
		if i == 3 && r%5 == 0 {
			return math.NaN()
		}
		return 10 + float64(i) + math.Cos(float64(r*r)) + 0.1*rng.NormFloat64()
	}, readings)
	return pipeline.Task{Graph: graph, Current: readings}
}

// show prints the first missing reading as the method recovers it, and returns the method's choices.
func show(method pipeline.Method, task pipeline.Task) []pipeline.Choice {
	model, err := method.Fit(context.Background(), task)
	if err != nil {
		log.Fatal(err)
	}
	recovered, err := model.Recover(context.Background(), task.Current)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f\n", recovered.At(0, 3))
	return model.Report().Choices
}

func ExampleSmooth() {
	show(Smooth{}, river())
	// Output: 14
}

// A history in which one gauge once read 500 misleads the paper's method, and held-out values keep the refiner.
func ExampleMedians() {
	task := river()
	history := mat.DenseCopyOf(task.Current)
	history.Set(1, 3, 500)
	task.History = history

	method, err := pipeline.New().Refiners(pipeline.Likelihood{}, Medians{}).Build()
	if err != nil {
		log.Fatal(err)
	}
	choices := show(method, task)
	last := choices[len(choices)-1]
	fmt.Println(last.Stage+":", strings.Split(last.Detail, ";")[0])
	// Output:
	// 14
	// medians: moved the means 100% of the way to the medians
}

func Example_blend() {
	method := blend.Blend{Members: []blend.Member{
		{Name: "smooth", Method: Smooth{}},
		{Name: "linear", Method: baseline.Linear{}},
	}}
	show(method, river())
	// Output: 14
}

// The paper's method with all three of its stages named, and one of them swapped for this module's.
func Example_builder() {
	drw := pipeline.New().Ratio(ratio.KLIEP{}).Filter(filter.ARMA{}).Solver(solver.ADMM{})
	mine, err := drw.Ratio(Tilt{}).Build() // Tilt is your own ratio.RatioEstimator
	if err != nil {
		log.Fatal(err)
	}
	task := river()
	task.History = task.Current
	show(mine, task)
	// Output: 14
}

// A method of your own inside the wrappers that auto has.
func Example_wrappers() {
	mine := method.Wrap(Twin{},
		transport.Wrapper{Transport: transfer.AnyPhysics{}},
		patch.Wrapper{},
		unseen.Wrapper{Graph: baseline.Tikhonov{}},
		timetable.Wrapper{},
	)
	show(mine, river())
	// Output: 14
}
