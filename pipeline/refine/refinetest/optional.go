package refinetest

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/conformance"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/internal/kit"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/refine"
	"github.com/graft-gsp/graft/psd"
	"github.com/graft-gsp/graft/ratio"
	"github.com/graft-gsp/graft/wiener"
)

// suited checks a task that a Conditional may rule out.
func suited(c kit.Case) func(context.Context, refine.Refiner) error {
	return func(ctx context.Context, r refine.Refiner) error {
		s := start(c.Task())
		if conditional, ok := r.(refine.Conditional); ok && conditional.Needs().Unmet(s.Evidence) != "" {
			return nil
		}
		s, err := s.refined(ctx, r)
		if err != nil {
			return err
		}
		separate, err := s.rowByRow(ctx)
		switch s.draft.Prior.(type) {
		case wiener.Gaussian, wiener.Autoregressive:
			if s.MatrixFree {
				return errors.New("its prior holds a matrix of nodes by nodes")
			}
		}
		if err == nil && s.Unordered && !separate {
			return errors.New("its prior links each row to the others")
		}
		if err == nil {
			_, _, err = fitPipeline(ctx, r, c.Task())
		}
		return err
	}
}

// fitPipeline runs r after the transfer, where a Tunable is tuned, and recovers the task's rows.
func fitPipeline(ctx context.Context, r refine.Refiner, task method.Task) (*mat.Dense, method.Report, error) {
	p, err := pipeline.New().Ratio(ratio.Uniform{}).Refiners(r).Build()
	if err != nil {
		return nil, method.Report{}, err
	}
	unchanged := conformance.Watch(func() []float64 { return kit.Values(task.Current, task.History, task.Degradation) })
	model, err := p.Fit(ctx, task)
	switch {
	case !unchanged():
		return nil, method.Report{}, errors.New("it changed the task")
	case err != nil:
		return nil, method.Report{}, err
	}
	estimate, err := model.Recover(ctx, task.Current)
	return estimate, model.Report(), err
}

func checkPipeline(ctx context.Context, r refine.Refiner) error {
	task, _ := kit.Ordinary(13)
	first, firstReport, err := fitPipeline(ctx, r, task)
	if err != nil {
		return err
	}
	second, secondReport, err := fitPipeline(ctx, r, task)
	if err == nil && (!mat.Equal(first, second) || !slices.Equal(firstReport.Choices, secondReport.Choices)) {
		return errors.New("two fits of the same task differ")
	}
	return err
}

// checkHeldOut tunes on independent noise of unit variance, which nothing can predict without having seen it.
func checkHeldOut(ctx context.Context, r refine.Refiner) error {
	if _, ok := r.(refine.Tunable); !ok {
		return nil
	}
	task, _ := kit.Ordinary(14)
	rng := rand.New(rand.NewPCG(task.Seed, 2))
	noise := func(_, _ int, v float64) float64 { return 0*v + rng.NormFloat64() }
	task.History, task.Current = kit.Map(task.History, noise), kit.Map(task.Current, noise)
	_, report, err := fitPipeline(ctx, r, task)
	if err == nil && report.ExpectedError < 0.6 {
		return fmt.Errorf("it predicts unit noise with an error of %.2g; a candidate must learn only from the evidence that it is given", report.ExpectedError)
	}
	return err
}

func checkName(_ context.Context, r refine.Refiner) error {
	if name := refine.Name(r); strings.TrimSpace(name) == "" || strings.ContainsAny(name, "\r\n") {
		return fmt.Errorf("%q cannot label a line of the report", name)
	}
	return nil
}

func checkPhase(ctx context.Context, r refine.Refiner) error {
	phase, before := refine.PhaseOf(r), ordinary(15)
	switch {
	case phase == 0:
		return nil
	case phase < refine.PhaseSpectrum || phase > refine.PhaseOutput:
		return fmt.Errorf("there is no phase %d", phase)
	case phase == refine.PhaseSpectrum:
		before.draft.Density, before.draft.NoiseVariance = psd.Density{}, 0
	}
	after, err := before.refined(ctx, r)
	if err != nil {
		return err
	}
	separate, err := after.rowByRow(ctx)
	switch d := after.draft; {
	case err != nil:
		return err
	case phase == refine.PhaseSpectrum && (d.Scale != nil || !floats.Same(d.Mean, before.draft.Mean)):
		return errors.New("it changed the means or the scales, and PhaseSpectrum sets the spectrum and the noise alone")
	case phase < refine.PhaseCovariance && d.Prior != nil:
		return errors.New("it put in a prior before PhaseCovariance")
	case phase < refine.PhaseTime && !separate:
		return errors.New("its prior links each row to the others before PhaseTime")
	}
	return nil
}

func checkPreprocessor(_ context.Context, r refine.Refiner) error {
	p, ok := r.(refine.Preprocessor)
	if !ok {
		return nil
	}
	for _, c := range kit.AwkwardValues() {
		if err := checkPreprocessed(p, c.Task().Current); err != nil {
			return fmt.Errorf("with %s: %w", c.Name, err)
		}
	}
	return nil
}

func checkPreprocessed(p refine.Preprocessor, values mat.Matrix) error {
	unchanged := conformance.Watch(func() []float64 { return kit.Values(values) })
	result := p.Preprocess(values)
	switch {
	case !unchanged():
		return errors.New("it changed the values that it was given")
	case result.Values == nil && len(result.Changed) == 0:
		return nil
	case result.Values == nil:
		return errors.New("it returned no values")
	}
	rows, columns := values.Dims()
	if r, c := result.Values.Dims(); r != rows || c != columns {
		return fmt.Errorf("it returned %d by %d values for %d by %d", r, c, rows, columns)
	}
	var differing []int
	for i := range columns {
		if !floats.Same(mat.Col(nil, i, values), mat.Col(nil, i, result.Values)) {
			differing = append(differing, i)
		}
	}
	if !slices.Equal(differing, slices.Sorted(slices.Values(result.Changed))) {
		return fmt.Errorf("it changed the columns %v, and lists %v", differing, result.Changed)
	}
	return nil
}
