package pipeline

import (
	"errors"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline/blend"
	"github.com/graft-gsp/graft/ratio"
)

// NewRegistry returns a registry of this package's methods and of every built-in stage.
// baseline.NewRegistry adds the simple rivals.
func NewRegistry() *Registry {
	r := &Registry{refiners: builtInRefiners()}
	for k := range r.refiners {
		r.refiners[k].yields = true // programs may have had refiners of these names before the registry did
	}
	err := errors.Join(
		r.AddMethod("auto", "a graph model refined by what the data show, blended with joint, lowrank, knn, seasonal and linear on held-out values", buildAuto),
		r.AddMethod("drw", "the paper's method: the history's spectrum on the current graph, weighted by a density ratio",
			func(s *Settings) (Method, error) { return s.pipeline(New(), "ulsif") }),
		r.AddMethod("armae", "the paper's baseline: the history's spectrum on its own graph",
			func(s *Settings) (Method, error) { return s.pipeline(New().Transfer(OnHistoricalGraph), "uniform") }),
		r.AddMethod("unweighted", "drw with equal weights",
			func(s *Settings) (Method, error) { return s.pipeline(New(), "uniform") }),
		r.AddMethod("likelihood", "drw, refined by the likelihood of the current values",
			func(s *Settings) (Method, error) { return s.pipeline(New().Refiners(Likelihood{}), "ulsif") }),
		r.addTransports(), r.addWrappers(), r.addRatios(), r.addSpectra(), r.addFilters(), r.addSolvers(),
	)
	if err != nil {
		panic(err) // the built-in names are constants, and a test builds them
	}
	return r
}

func buildAuto(s *Settings) (Method, error) {
	var stages []Refiner
	for _, entry := range builtInRefiners() {
		if s.Bool(entry.name, true, entry.summary) {
			stages = append(stages, entry.build(s.under(entry.name)))
		}
	}
	with := &Blending{Settings: s.Blend(), Also: s.Members("also", "", "further members of the blend, joined by +")}
	efforts := []string{"normal", "quick"}
	effort := blend.Effort(slices.Index(efforts, s.Choice("effort", efforts[0], efforts, "how much work a fit may do; quick is for a first look")))
	if !s.Bool("blend", true, "blend the graph model with other methods") {
		if with.Settings == (blend.Settings{}) && with.Also == nil && effort == blend.Normal {
			return s.pipeline(Auto().Blend(nil).Refiners(stages...), "ulsif")
		}
		with.Members = []blend.Member{} // a loss, a transform or an effort needs a blend, if only of one
	}
	with.Effort = effort
	// A correction that follows the blend makes one within the chain needless, unless it is given a period.
	with.NoCorrection = true
	if last := len(stages) - 1; last >= 0 {
		if c, ok := stages[last].(Correction); ok && c.Period == 0 {
			stages, with.NoCorrection, with.Trees = stages[:last], false, c.Trees
		}
	}
	return s.pipeline(Auto().Refiners(stages...).Blend(with), "ulsif")
}

// Blend reads the loss and the transform of a blend.
func (s *Settings) Blend() blend.Settings {
	losses, transforms := []string{"squared", "absolute"}, []string{"auto", "off", "sqrt"}
	return blend.Settings{
		Loss:      blend.Loss(slices.Index(losses, s.Choice("loss", losses[0], losses, "whether to aim at the RMSE or the MAE"))),
		Transform: blend.Transform(slices.Index(transforms, s.Choice("transform", transforms[0], transforms, "of skewed or counted values"))),
	}
}

// pipeline reads the settings that all pipelines share.
func (s *Settings) pipeline(b Builder, defaultRatio string) (Method, error) {
	r := s.spec.registry
	b = b.Transport(s.transport(b.stages.transport != nil)).
		Ratio(r.ratios.choose(s, KindRatio, defaultRatio, "the density ratio estimator")).
		Tempering(ratio.Tempering{Exponent: s.share("temper", 0, "the power to raise weights to; 0 tempers only collapsed weights")}).
		WeighSpectrumOnly(s.Choice("weights", "all", []string{"all", "spectrum"}, "what the history's weights reach") == "spectrum").
		Spectrum(r.estimators.choose(s, KindSpectrum, "", "the spectrum estimator; by default the path's own")).
		Filter(r.filters.choose(s, KindFilter, "arma", "the family of responses")).
		Solver(r.solvers.choose(s, KindSolver, "activeset", "the solver of the filter's programs"))
	if b.stages.shift {
		b = b.Shift(s.Bool("shift", true, "allow for a history, or later rows, at another level or scale"))
	}
	if extra := r.refiners.choose(s, KindRefiner, "", "a further stage, run last"); extra != nil {
		b = b.Refiners(append(b.stages.graph.Refiners, extra)...)
	}
	switch s.Choice("path", "auto", []string{"auto", "dense", "matrix-free"}, "whether to decompose the graph") {
	case "dense":
		b = b.Path(Dense)
	case "matrix-free":
		b = b.Path(MatrixFree)
	}
	switch s.Choice("laplacian", "", []string{"combinatorial", "normalised"}, "overrides the graph's own") {
	case "combinatorial":
		b = b.Laplacian(gsp.Combinatorial)
	case "normalised":
		b = b.Laplacian(gsp.Normalised)
	}
	b.stages.names = s.stageNames()
	p, err := b.Build()
	if err != nil {
		return nil, err
	}
	return p, nil
}
