// Command powergrid opens breakers in a transmission grid, and recovers the voltage angles at buses that
// have no meter, from a history that was recorded with the breakers closed.
//
//	go run ./examples/powergrid [-open N] [-snapshots K] [-seed N] [CASE.m]
//
// Without a MATPOWER case file it uses a small built-in grid. In the DC approximation the angles are L⁺p, for the
// Laplacian L of the lines' susceptances and the power injections p. The injections outlive the switching and the
// angles do not, so the history is of most use once it has been carried to the new grid.
package main

import (
	"cmp"
	"context"
	_ "embed"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"strings"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/transfer"
)

//go:embed cases/case16.m
var builtInCase string

const (
	movedLabel  = "auto, fitted before and moved"
	oracleLabel = "the true distribution"
)

type experiment struct {
	path                string
	breakers, snapshots int
	seed                uint64
}

func main() {
	var e experiment
	flag.IntVar(&e.breakers, "open", 3, "number of lines to open")
	flag.IntVar(&e.snapshots, "snapshots", 24, "number of snapshots since then")
	flag.Uint64Var(&e.seed, "seed", 1, "seed of the injections, the lines that open and the buses that have meters")
	flag.Parse()
	log.SetFlags(0)
	if e.path = flag.Arg(0); flag.NArg() > 1 {
		log.Fatal("give the flags first, and then at most one case file")
	}
	if _, err := e.run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

// run returns each way's RMSE at the buses without a meter.
func (e experiment) run(ctx context.Context, w io.Writer) (map[string]float64, error) {
	network, err := dataset.ReadGraph(ctx, cmp.Or(e.path, "-"), dataset.Options{Stdin: strings.NewReader(builtInCase)})
	if err != nil {
		return nil, err
	}
	grid := network.Graph
	scenario := bench.NewDriven("grid")
	scenario.Family, scenario.Nodes = bench.FixedGraph{Graph: grid}, grid.Len()
	scenario.Change, scenario.CurrentRows = bench.Breakers{Size: e.breakers}, e.snapshots
	c, err := scenario.Draw(ctx, e.seed)
	if err != nil {
		return nil, err
	}

	var report strings.Builder
	fmt.Fprintf(&report, "%d buses and %d lines, of which %d open.\n", grid.Len(), grid.EdgeCount(), e.breakers)
	fmt.Fprintln(&report, "RMSE of the angles at the buses without a meter, where a bus's usual swing is 1:")
	scores, registry := map[string]float64{}, pipeline.NewRegistry()
	for _, label := range []string{"drw", "drw:transport=flow", "auto:transport=off", "auto", movedLabel, oracleLabel} {
		var model pipeline.Model
		switch label {
		case movedLabel:
			model, err = fitThenMove(ctx, c.Task)
		case oracleLabel:
			model, err = c.Oracle.Fit(ctx, c.Task)
		default:
			model, err = fit(ctx, registry, label, c.Task)
		}
		if err == nil {
			scores[label], err = hiddenRMSE(ctx, model, c)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", label, err)
		}
		fmt.Fprintf(&report, "  %-32s %7.3f\n", label, scores[label])
	}
	_, err = io.WriteString(w, report.String())
	return scores, err
}

func fit(ctx context.Context, registry *pipeline.Registry, spec string, task pipeline.Task) (pipeline.Model, error) {
	method, err := registry.Method(spec)
	if err != nil {
		return nil, err
	}
	return method.Fit(ctx, task)
}

// fitThenMove does what a control room would: it fits while all is quiet, and moves the model when the breakers open.
func fitThenMove(ctx context.Context, task pipeline.Task) (pipeline.Model, error) {
	fitted, err := fill.Fit(ctx, pipeline.Task{Graph: task.HistoryGraph, Current: task.History}, fill.Options{})
	if err != nil {
		return nil, err
	}
	return pipeline.Move(ctx, fitted, pipeline.Task{Graph: task.Graph, Current: task.Current}, transfer.AnyPhysics{})
}

func hiddenRMSE(ctx context.Context, model pipeline.Model, c *bench.Case) (float64, error) {
	recovered, err := model.Recover(ctx, c.Task.Current)
	if err != nil {
		return 0, err
	}
	rows, buses := c.Truth.Dims()
	var sum, count float64
	for r := range rows {
		for bus := range buses {
			if math.IsNaN(c.Task.Current.At(r, bus)) {
				sum, count = sum+math.Pow(recovered.At(r, bus)-c.Truth.At(r, bus), 2), count+1
			}
		}
	}
	return math.Sqrt(sum / max(count, 1)), nil
}
