package pipeline_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// BenchmarkAutoOnGappyWeather is auto's hardest dense job: every stage applies, and every snapshot of both periods has its own gaps.
func BenchmarkAutoOnGappyWeather(b *testing.B) {
	for _, nodes := range []int{300, 1000} {
		b.Run(fmt.Sprintf("nodes=%d", nodes), func(b *testing.B) {
			task, truth := weatherOn(b, nodes, 1, 1000, 400)
			rng := rand.New(rand.NewPCG(1, 2))
			task.History = blanked(task.History, func(int, int) bool { return rng.Float64() < 0.3 })
			var recovered *mat.Dense
			for b.Loop() {
				recovered = recoverWith(b, "auto", task)
			}
			b.ReportMetric(gapError(task, truth, recovered), "rmse")
		})
	}
}
