package pipeline_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/ratio"
	"github.com/graft-gsp/graft/solver"
)

// valley has three stations along a river. The middle one's reading is missing at noon.
func valley() pipeline.Task {
	graph, err := gsp.NewGraph(nil, []gsp.Edge{
		{Source: "upper", Target: "middle", Weight: 1},
		{Source: "middle", Target: "lower", Weight: 1},
	})
	if err != nil {
		log.Fatal(err)
	}
	return pipeline.Task{
		Graph:   graph,
		History: mat.NewDense(4, 3, []float64{8, 9, 10, 12, 13, 14, 15, 16, 17, 9, 10, 11}),
		Current: mat.NewDense(2, 3, []float64{10, 11, 12, 14, math.NaN(), 16}),
	}
}

func Example() {
	ctx, task := context.Background(), valley()
	p, err := pipeline.New().Ratio(ratio.KLIEP{}).Filter(filter.ARMA{}).Solver(solver.ADMM{}).Build()
	if err != nil {
		log.Fatal(err)
	}
	model, err := p.Fit(ctx, task)
	if err != nil {
		log.Fatal(err)
	}
	recovered, err := model.Recover(ctx, task.Current)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f\n", recovered.RawRowView(1))
	// Output: [14 15 16]
}

func ExampleSave() {
	ctx := context.Background()
	method, err := pipeline.NewRegistry().Method("auto")
	if err != nil {
		log.Fatal(err)
	}
	model, err := method.Fit(ctx, valley())
	if err != nil {
		log.Fatal(err)
	}
	var file bytes.Buffer
	if err := pipeline.Save(&file, model); err != nil {
		log.Fatal(err)
	}

	loaded, err := pipeline.Load(&file)
	if err != nil {
		log.Fatal(err)
	}
	recovered, err := loaded.Recover(ctx, mat.NewDense(1, 3, []float64{math.NaN(), 12, 13}))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.0f\n", loaded.Nodes()[0], recovered.At(0, 0))
	// Output: upper: 11
}
