package bench_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/pipeline/baseline"
)

func ExampleStudy_Run() {
	scenario := bench.NewSynthetic("small")
	scenario.Nodes, scenario.HistoryRows, scenario.CurrentRows = 30, 200, 100
	scenario.Change = graphgen.NodeChange{Size: 5}
	methods, err := bench.Methods(baseline.NewRegistry(), "armae", "oracle")
	if err != nil {
		log.Fatal(err)
	}
	dir, err := os.MkdirTemp("", "study")
	if err != nil {
		log.Fatal(err)
	}

	study := bench.Study{Scenarios: []bench.Scenario{scenario}, Methods: methods, Trials: 20}
	results, err := study.Run(context.Background(), dir, bench.Options{})
	if err != nil {
		log.Fatal(err)
	}
	armae, _ := results.Summary("small", "armae")
	gap, _ := armae.Versus("oracle")
	fmt.Printf("%d trials; worse than the oracle, with 95%% confidence: %t\n", armae.Trials, gap.Low > 0)

	if err := os.RemoveAll(dir); err != nil {
		log.Fatal(err)
	}
	// Output: 20 trials; worse than the oracle, with 95% confidence: true
}
