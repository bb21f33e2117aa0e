// Command study scores the ratio estimators against known Gaussian ratios, and prints the table of docs/stages.md.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/ratio"
)

type study struct {
	trials, historicalRows, currentRows int
	seed                                uint64
	columns                             []int
}

func main() {
	s := study{columns: []int{1, 5, 20, 100}}
	flag.IntVar(&s.trials, "trials", 10, "trials for each row of the table")
	flag.IntVar(&s.historicalRows, "historical", 1000, "rows of the historical sample")
	flag.IntVar(&s.currentRows, "current", 500, "rows of the current sample")
	flag.Uint64Var(&s.seed, "seed", 1, "seed of every draw")
	flag.Parse()
	if err := s.run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

type contestant struct {
	name string
	ratio.RatioEstimator
}

func contestants() []contestant {
	return []contestant{
		{"uniform", ratio.Uniform{}}, {"ulsif", ratio.ULSIF{}}, {"rulsif", ratio.RuLSIF{}}, {"lsif", ratio.LSIF{}},
		{"kliep", ratio.KLIEP{}}, {"kmm", ratio.KMM{}}, {"logistic", ratio.Logistic{}}, {"gaussian", ratio.Gaussian{}},
	}
}

// change moves a standard normal density. It is spread over all columns, so that the true ratio is about
// as uneven with many as with few.
type change struct {
	name string
	// distance is that between the means, and logScale the norm of the columns' log deviations.
	distance, logScale float64
}

func changes() []change {
	return []change{{"none", 0, 0}, {"mean by 0.5", 0.5, 0}, {"mean by 1", 1, 0}, {"mean by 2", 2, 0}, {"narrower", 0, -0.7}, {"wider", 0, 0.3}}
}

// density has independent, normal columns.
type density struct {
	columns         int
	mean, deviation float64
}

func (c change) in(columns int) density {
	root := math.Sqrt(float64(columns))
	return density{columns, c.distance / root, math.Exp(c.logScale / root)}
}

func (d density) draw(rows int, rng *rand.Rand) *mat.Dense {
	m := mat.NewDense(rows, d.columns, nil)
	m.Apply(func(_, _ int, _ float64) float64 { return d.mean + d.deviation*rng.NormFloat64() }, m)
	return m
}

// LogRatio is the true one, against the standard normal density.
func (d density) LogRatio(y mat.Matrix) ([]float64, error) {
	rows, _ := y.Dims()
	values := make([]float64, rows)
	for i := range values {
		for j := range d.columns {
			v := y.At(i, j)
			z := (v - d.mean) / d.deviation
			values[i] += (v*v-z*z)/2 - math.Log(d.deviation)
		}
	}
	return values, nil
}

// misplaced returns the share of the weight that an estimate puts on other points than the truth does.
func misplaced(estimate, truth ratio.Ratio, points mat.Matrix) (float64, error) {
	var weights [2]ratio.Weights
	for i, r := range []ratio.Ratio{estimate, truth} {
		logRatios, err := r.LogRatio(points)
		if err != nil {
			return 0, err
		}
		if weights[i], err = ratio.Weigh(logRatios, ratio.Tempering{Exponent: 1}); err != nil {
			return 0, err
		}
	}
	return floats.Distance(weights[0].Values, weights[1].Values, 1) / float64(2*len(weights[0].Values)), nil
}

// scores returns a row for each contestant and a column for each trial. All get the same samples.
func (s study) scores(ctx context.Context, current density) (*mat.Dense, error) {
	const freshRows = 5000
	historical, scores := change{}.in(current.columns), mat.NewDense(len(contestants()), s.trials, nil)
	for trial := range s.trials {
		rng := rand.New(rand.NewPCG(s.seed, uint64(trial)))
		samples := ratio.Samples{Historical: historical.draw(s.historicalRows, rng), Current: current.draw(s.currentRows, rng)}
		fresh := historical.draw(freshRows, rng)
		for i, c := range contestants() {
			fitted, err := c.Fit(ctx, samples)
			if err != nil {
				return nil, fmt.Errorf("%s, trial %d: %w", c.name, trial, err)
			}
			score, err := misplaced(fitted, current, fresh)
			if err != nil {
				return nil, fmt.Errorf("%s, trial %d: %w", c.name, trial, err)
			}
			scores.Set(i, trial, 100*score)
		}
	}
	return scores, nil
}

func (s study) run(ctx context.Context, w io.Writer) error {
	if s.trials < 2 || s.historicalRows < 1 || s.currentRows < 1 {
		return errors.New("the study needs at least 2 trials, and a row in each sample")
	}
	header, rule := []string{"Change", "Columns"}, []string{"---", "--:"}
	for _, c := range contestants() {
		header, rule = append(header, "`"+c.name+"`"), append(rule, "--:")
	}
	if err := errors.Join(writeRow(w, header), writeRow(w, rule)); err != nil {
		return err
	}
	for _, c := range changes() {
		for _, columns := range s.columns {
			scores, err := s.scores(ctx, c.in(columns))
			if err != nil {
				return fmt.Errorf("%s, %d columns: %w", c.name, columns, err)
			}
			cells := []string{c.name, strconv.Itoa(columns)}
			for i := range contestants() {
				mean, deviation := stat.MeanStdDev(scores.RawRowView(i), nil)
				cells = append(cells, fmt.Sprintf("%.1f ± %.1f", mean, stat.StdErr(deviation, float64(s.trials))))
			}
			if err := writeRow(w, cells); err != nil {
				return err
			}
		}
	}
	return nil
}

func writeRow(w io.Writer, cells []string) error {
	_, err := fmt.Fprintf(w, "| %s |\n", strings.Join(cells, " | "))
	return err
}
