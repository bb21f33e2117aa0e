// Command picture redraws the picture in the README. It makes up a week of temperatures at twelve stations, hides
// two days of one, fills them with the default method, and prints that station's chart from graft's report.
//
//	go run ./examples/picture > docs/gap.svg
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/method"
)

const (
	stations, hours         = 12, 7 * 24
	broken, gapFrom, gapEnd = 5, 62, 110
)

func main() {
	log.SetFlags(0)
	recovery, err := fill(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	svg, err := chart(recovery)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(svg)
}

// temperatures are a daily cycle, weather that takes an hour from each station to the next, and noise.
func temperatures() *mat.Dense {
	rng := rand.New(rand.NewPCG(1, 1))
	weather := make([]float64, hours+stations)
	for t := 2; t < len(weather); t++ {
		weather[t] = 1.5*weather[t-1] - 0.56*weather[t-2] + 0.55*rng.NormFloat64()
	}
	truth := mat.NewDense(hours, stations, nil)
	truth.Apply(func(t, station int, _ float64) float64 {
		day := math.Sin(2 * math.Pi * float64(t-9) / 24)
		return 12 + 0.3*float64(station) + 3*day + weather[t+stations-station] + 0.4*rng.NormFloat64()
	}, truth)
	return truth
}

func fill(ctx context.Context) (bench.Recovery, error) {
	r := bench.Recovery{Truth: temperatures()}
	observed, axis := mat.DenseCopyOf(r.Truth), &gsp.TimeAxis{Start: time.Date(2024, 5, 6, 0, 0, 0, 0, time.UTC), Step: time.Hour}
	for t := range hours {
		axis.Positions = append(axis.Positions, float64(t))
		r.RowLabels = append(r.RowLabels, axis.At(t).Format("Mon 15:04"))
		if gapFrom <= t && t < gapEnd {
			observed.Set(t, broken, math.NaN())
		}
	}
	var edges []gsp.Edge
	for s := 1; s < stations; s++ {
		edges = append(edges, gsp.Edge{Source: strconv.Itoa(s - 1), Target: strconv.Itoa(s), Weight: 1})
	}
	graph, err := gsp.NewGraph(nil, edges)
	if err != nil {
		return r, err
	}
	auto, err := pipeline.Auto().Build()
	if err != nil {
		return r, err
	}
	model, err := auto.Fit(ctx, pipeline.Task{Graph: graph, Current: observed, Time: axis})
	if err != nil {
		return r, err
	}
	posterior, err := model.(method.UncertainModel).Posterior(ctx, observed)
	if err != nil {
		return r, err
	}
	r.Graph, r.Observed, r.Recovered, r.Std = graph, observed, posterior.Mean, posterior.Std
	return r, nil
}

// chart cuts the broken station's chart out of the report, and makes it a file of its own on a white ground.
func chart(r bench.Recovery) (string, error) {
	var page strings.Builder
	if err := r.WriteHTML(&page); err != nil {
		return "", err
	}
	parts := regexp.MustCompile(fmt.Sprintf(`(?s)<svg (viewBox="[^"]*") role="img" aria-label="%d">(.*?</svg>)`, broken)).FindStringSubmatch(page.String())
	if parts == nil {
		return "", errors.New("the report has no chart of the broken station")
	}
	const root = `<svg xmlns="http://www.w3.org/2000/svg" width="840" %s>`
	return fmt.Sprintf(root, parts[1]) + parts[2], nil
}
