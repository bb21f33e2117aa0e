// Command powergrid opens breakers in a transmission grid, and recovers the voltage angles at buses that
// have no meter, from a history that was recorded with the breakers closed.
//
//	go run ./examples/powergrid [-open N] [-snapshots K] [-seed N] [CASE.m]
//
// Without a MATPOWER case file it uses a small built-in grid. In the DC approximation the angles are L⁺p,
// for the Laplacian L of the lines' susceptances and the power injections p. So when the injections
// fluctuate independently, the angles are a stationary signal with spectrum 1/λ² on whichever grid is switched in.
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
	"math/rand/v2"
	"os"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
)

//go:embed cases/case16.m
var builtInCase string

const (
	historyRows = 1000
	// injection is the deviation of a bus's power, in thousandths of the base, which gives angles in milliradians.
	injection     = 100.0
	meterVariance = 0.25
	unmetered     = 0.3
)

type experiment struct {
	path                string
	breakers, snapshots int
	seed                uint64
}

func main() {
	var e experiment
	flag.IntVar(&e.breakers, "open", 3, "number of lines to open")
	flag.IntVar(&e.snapshots, "snapshots", 50, "number of snapshots since then")
	flag.Uint64Var(&e.seed, "seed", 1, "seed of the injections, and of which buses have meters")
	flag.Parse()
	log.SetFlags(0)
	if e.path = flag.Arg(0); flag.NArg() > 1 {
		log.Fatal("give the flags first, and then at most one case file")
	}
	if _, err := e.run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

// score is a method's RMSE at the buses without a meter.
type score struct {
	label string
	rmse  float64
}

func (e experiment) run(ctx context.Context, w io.Writer) ([]score, error) {
	network, err := dataset.ReadGraph(ctx, cmp.Or(e.path, "-"), dataset.Options{Stdin: strings.NewReader(builtInCase)})
	if err != nil {
		return nil, err
	}
	before := network.Graph
	after, opened, err := openBreakers(before, e.breakers)
	if err != nil {
		return nil, err
	}
	rng := rand.New(rand.NewPCG(e.seed, 0))
	history, err := angles(ctx, before, historyRows, rng)
	if err != nil {
		return nil, err
	}
	truth, err := angles(ctx, after, e.snapshots, rng)
	if err != nil {
		return nil, err
	}
	hidden := rng.Perm(after.Len())[:max(1, int(unmetered*float64(after.Len())))]
	task := pipeline.Task{
		HistoryGraph: before, History: history, Graph: after, Current: meter(truth, hidden, rng),
		NoiseVariance: new(meterVariance), Seed: e.seed,
	}
	unaware := task
	unaware.Graph = before

	var report strings.Builder
	fmt.Fprintf(&report, "%d buses and %d lines; opened %s.\n", before.Len(), before.EdgeCount(), cmp.Or(strings.Join(opened, ", "), "none"))
	fmt.Fprintf(&report, "RMSE of the angles at the %d buses without a meter, in milliradians:\n", len(hidden))
	var scores []score
	registry := baseline.NewRegistry()
	for _, entry := range []struct {
		label, spec string
		task        pipeline.Task
	}{
		{"mean", "mean", task},
		{"armae, not told of the breakers", "armae", unaware},
		{"armae", "armae", task},
		{"drw", "drw", task},
		{"auto", "auto", task},
	} {
		recovered, err := recoverWith(ctx, registry, entry.spec, entry.task)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", entry.label, err)
		}
		s := score{entry.label, rmse(recovered, truth, hidden)}
		scores = append(scores, s)
		fmt.Fprintf(&report, "  %-32s %7.2f\n", s.label, s.rmse)
	}
	_, err = io.WriteString(w, report.String())
	return scores, err
}

// openBreakers takes out the strongest lines whose loss leaves no bus on an island.
func openBreakers(grid *gsp.Graph, count int) (after *gsp.Graph, opened []string, err error) {
	lines := grid.Edges()
	slices.SortStableFunc(lines, func(a, b gsp.Edge) int { return cmp.Compare(b.Weight, a.Weight) })
	_, islands := grid.Components()
	after = grid
	for k := 0; k < len(lines) && len(opened) < count; {
		rest := slices.Delete(slices.Clone(lines), k, k+1)
		tried, err := gsp.NewGraph(grid.Nodes(), rest)
		if err != nil {
			return nil, nil, err
		}
		if _, n := tried.Components(); n > islands {
			k++
			continue
		}
		opened = append(opened, lines[k].Source+"-"+lines[k].Target)
		after, lines = tried, rest
	}
	if len(opened) != count {
		return nil, nil, fmt.Errorf("cannot open %d lines without islanding a bus", count)
	}
	return after, opened, nil
}

// angles draws the fluctuations of the voltage angles about their operating point.
func angles(ctx context.Context, grid *gsp.Graph, rows int, rng *rand.Rand) (*mat.Dense, error) {
	flow := graphgen.PSDFunc(func(frequency, _ float64) float64 {
		if frequency == 0 {
			return 0
		}
		return injection * injection / (frequency * frequency)
	})
	process, err := graphgen.Stationary{PSD: flow, ExactUpTo: grid.Len()}.On(ctx, grid)
	if err != nil {
		return nil, err
	}
	return process.Draw(ctx, rows, rng)
}

func meter(truth *mat.Dense, hidden []int, rng *rand.Rand) *mat.Dense {
	var readings mat.Dense
	readings.Apply(func(_, bus int, angle float64) float64 {
		if slices.Contains(hidden, bus) {
			return math.NaN()
		}
		return angle + math.Sqrt(meterVariance)*rng.NormFloat64()
	}, truth)
	return &readings
}

func recoverWith(ctx context.Context, registry *pipeline.Registry, spec string, task pipeline.Task) (*mat.Dense, error) {
	method, err := registry.Method(spec)
	if err != nil {
		return nil, err
	}
	model, err := method.Fit(ctx, task)
	if err != nil {
		return nil, err
	}
	return model.Recover(ctx, task.Current)
}

func rmse(recovered, truth *mat.Dense, buses []int) float64 {
	rows, _ := truth.Dims()
	sum := 0.0
	for i := range rows {
		for _, bus := range buses {
			d := recovered.At(i, bus) - truth.At(i, bus)
			sum += d * d
		}
	}
	return math.Sqrt(sum / float64(rows*len(buses)))
}
