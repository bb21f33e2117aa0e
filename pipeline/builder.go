package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline/blend"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/psd"
	"github.com/graft-gsp/graft/ratio"
	"github.com/graft-gsp/graft/solver"
)

// Builder composes a Pipeline. It is a value: each method returns a changed copy, so a builder can be
// the base of several pipelines. Start from New or Auto.
type Builder struct{ stages stages }

// New starts from the paper's method: uLSIF weights, and an ARMA filter fitted by the active-set solver.
func New() Builder {
	return Builder{}.Ratio(ratio.ULSIF{}).Filter(filter.ARMA{}).Solver(solver.ActiveSet{})
}

// Blend makes the pipeline's graph model the lead of a blend. Nil leaves it on its own.
func (b Builder) Blend(with *Blending) Builder {
	if b.stages.blend = nil; with != nil {
		b.stages.blend = &Blending{Members: slices.Clone(with.Members), Settings: with.Settings, Also: slices.Clone(with.Also)}
	}
	return b
}

// Also adds a member to the blend, beside the built-in ones or those that Blend set.
func (b Builder) Also(name string, m Method) Builder {
	b = b.Blend(cmp.Or(b.stages.blend, &Blending{Members: []blend.Member{}}))
	b.stages.blend.Also = append(b.stages.blend.Also, blend.Member{Name: name, Method: m})
	return b
}

// Transport sets how the history is carried to the current graph before anything is learnt from it. Nil leaves it as it is.
func (b Builder) Transport(t Transport) Builder { b.stages.transport = t; return b }

// Shift sets whether a history, and a model's later rows, may lie at another level or scale. See package shift.
func (b Builder) Shift(allowed bool) Builder { b.stages.shift = allowed; return b }

// WeighSpectrumOnly keeps the history's weights from the means, and from all else but the spectrum, as in the paper.
func (b Builder) WeighSpectrumOnly(only bool) Builder {
	b.stages.graph.Transfer.SpectrumOnly = only
	return b
}

// Ratio sets how historical snapshots are weighted.
func (b Builder) Ratio(r ratio.RatioEstimator) Builder { b.stages.graph.Transfer.Ratio = r; return b }

// Tempering sets how uneven weights are flattened.
func (b Builder) Tempering(t ratio.Tempering) Builder {
	b.stages.graph.Transfer.Tempering = t
	return b
}

// Spectrum sets how the history's spectrum is measured. Nil, the default, is the periodogram on the
// dense path and the filter bank on the matrix-free one.
func (b Builder) Spectrum(e psd.Estimator) Builder { b.stages.graph.Transfer.Estimator = e; return b }

// Filter sets the family of responses that is fitted to the spectrum.
func (b Builder) Filter(f filter.GraphFilter) Builder { b.stages.graph.Transfer.Filter = f; return b }

// Solver sets the solver of the filter's quadratic programs.
func (b Builder) Solver(s solver.QPSolver) Builder { b.stages.graph.Transfer.Solver = s; return b }

// Refiners sets the stages that follow the transfer, in order, replacing any that were set.
func (b Builder) Refiners(r ...Refiner) Builder { b.stages.graph.Refiners = slices.Clone(r); return b }

// Transfer sets on which graph the history is measured.
func (b Builder) Transfer(t Transfer) Builder { b.stages.graph.Transfer.Basis = t; return b }

// Path forces the dense or the matrix-free path.
func (b Builder) Path(p Path) Builder { b.stages.path = p; return b }

// Laplacian overrides the kind of Laplacian that the task's graphs carry.
func (b Builder) Laplacian(kind gsp.LaplacianKind) Builder {
	b.stages.graph.Laplacian = &kind
	return b
}

// Build returns the pipeline, or says which stages do not fit together. A stage that has a
// Validate() error method is asked to check its settings.
func (b Builder) Build() (*Pipeline, error) {
	if problem := b.problem(); problem != "" {
		return nil, fmt.Errorf("%w: %s", ErrInvalidPipeline, problem)
	}
	if err := cmp.Or(b.stages.graph.Refiners.Check(), b.invalidSetting()); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalidPipeline, err)
	}
	return &Pipeline{b.stages}, nil
}

func (b Builder) problem() string {
	switch {
	case b.stages.graph.Transfer.Ratio == nil:
		return "the ratio estimator is nil; ratio.Uniform switches weighting off"
	case b.stages.graph.Transfer.Filter == nil:
		return "the filter is nil"
	case b.stages.graph.Transfer.Solver == nil:
		return "the solver is nil"
	case b.stages.graph.Transfer.Basis < OnCurrentGraph || b.stages.graph.Transfer.Basis > NoTransfer:
		return fmt.Sprintf("there is no transfer %d", b.stages.graph.Transfer.Basis)
	case b.stages.path < BySize || b.stages.path > MatrixFree:
		return fmt.Sprintf("there is no path %d", b.stages.path)
	case b.stages.graph.Laplacian != nil && *b.stages.graph.Laplacian != gsp.Combinatorial && *b.stages.graph.Laplacian != gsp.Normalised:
		return fmt.Sprintf("there is no Laplacian %d", *b.stages.graph.Laplacian)
	case b.stages.graph.Transfer.Basis == NoTransfer && len(b.stages.graph.Refiners) == 0:
		return "with no transfer and no refiner, nothing is learnt"
	case b.stages.path == MatrixFree && b.stages.graph.NeedsEigenvectors():
		return "the periodogram needs eigenvectors, which the matrix-free path lacks; use the filter bank"
	}
	return ""
}

// validator is a stage that can check its settings before any work.
type validator interface{ Validate() error }

func (b Builder) invalidSetting() error {
	stages := []validator{b.stages.graph.Transfer.Tempering}
	stages = appendValidator(stages, b.stages.transport)
	stages = appendValidator(stages, b.stages.graph.Transfer.Ratio)
	stages = appendValidator(stages, b.stages.graph.Transfer.Estimator)
	stages = appendValidator(stages, b.stages.graph.Transfer.Filter)
	stages = appendValidator(stages, b.stages.graph.Transfer.Solver)
	for _, r := range b.stages.graph.Refiners {
		stages = appendValidator(stages, r)
	}
	if b.stages.blend != nil {
		stages = append(stages, b.stages.blend)
	}
	for _, stage := range stages {
		if err := stage.Validate(); err != nil {
			return err
		}
	}
	return nil
}

func appendValidator[Stage any](list []validator, stage Stage) []validator {
	if v, ok := any(stage).(validator); ok {
		return append(list, v)
	}
	return list
}

// Pipeline is a Method made of stages. It is immutable and safe for concurrent use.
type Pipeline struct{ stages stages }

// Fit implements Method. The model is a *Fitted.
func (p *Pipeline) Fit(ctx context.Context, task Task) (Model, error) {
	t, err := p.TuneOn(ctx, task, nil)
	return t.Model, err
}

// TuneOn implements method.Tuner. A pipeline draws its own folds.
func (p *Pipeline) TuneOn(ctx context.Context, task Task, _ [][]Cell) (method.Tuned, error) {
	if p == nil || p.stages.graph.Transfer.Filter == nil {
		return method.Tuned{}, fmt.Errorf("%w: it was not made by Build", ErrInvalidPipeline)
	}
	t, err := method.Tune(ctx, p.stages.Wrap(p.stages.compose()), task, nil)
	if err == nil && len(p.stages.names) > 0 {
		t.Model = model.Of(task, t.Model).WithReport(p.stages.named(t.Model.Report()))
	}
	return t, err
}

// Wrap gives a method tasks with the path and the Laplacian that the builder was told.
func (s stages) Wrap(m Method) Method {
	return method.TuneFunc(func(ctx context.Context, task Task, folds [][]Cell) (method.Tuned, error) {
		task.Path = cmp.Or(s.path, task.Path)
		if kind := s.graph.Laplacian; kind != nil && s.transport != nil && task.Graph != nil && task.HistoryGraph != nil {
			task.Graph, task.HistoryGraph = task.Graph.WithLaplacian(*kind), task.HistoryGraph.WithLaplacian(*kind)
		}
		return method.Bypass(ctx, s, m, task, folds)
	})
}
