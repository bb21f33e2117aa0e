package pipeline_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
	"github.com/graft-gsp/graft/ratio"
	"github.com/graft-gsp/graft/solver"
)

func TestASpecMeansWhatTheBuilderDoes(t *testing.T) {
	fixture.Long(t)
	task := draw(t, 1).Task
	for spec, b := range map[string]pipeline.Builder{
		"drw":   pipeline.New(),
		"auto":  pipeline.Auto(),
		"armae": pipeline.New().Ratio(ratio.Uniform{}).Transfer(pipeline.OnHistoricalGraph),
		"drw:ratio=kliep, filter=polynomial,filter.order=5,solver=pg": pipeline.New().
			Ratio(ratio.KLIEP{}).Filter(filter.Polynomial{Order: 5}).Solver(solver.ProjectedGradient{}),
		"drw:filter.order=2,filter.denominator=0,filter.refine=off": pipeline.New().
			Filter(filter.ARMA{NumeratorOrder: 2, DenominatorOrder: filter.OrderZero, SingleSolve: true}),
		"drw:filter.order=cv,laplacian=normalised": pipeline.New().Filter(filter.ARMA{SelectOrder: true}).Laplacian(gsp.Normalised),
		"drw:refiner=likelihood":                   pipeline.New().Refiners(pipeline.Likelihood{}),
	} {
		model, err := fitBuilt(t, b, task)
		require.NoError(t, err, spec)
		assert.Equal(t, model.Report(), fitWith(t, spec, task).Report(), spec)
	}
}

func TestEveryEntryRunsAndAcceptsItsListedDefaults(t *testing.T) {
	fixture.Long(t)
	c := draw(t, 2)
	for _, entry := range baseline.NewRegistry().Entries() {
		spec, prefix := "drw:"+string(entry.Kind)+"="+entry.Name, ","+string(entry.Kind)+"."
		switch entry.Kind {
		case pipeline.KindMethod:
			spec, prefix = entry.Name+":", ","
		case pipeline.KindWrapper:
			prefix = "," + entry.Name + "."
		}
		want := recoverWith(t, spec, c.Task)
		for _, p := range entry.Parameters {
			if assert.NotEmpty(t, p.Help); p.Default != "" {
				spec += prefix + p.Name + "=" + p.Default
			}
		}
		assert.Equal(t, want, recoverWith(t, spec, c.Task), spec)
	}
}

func TestBadSpecsListWhatIsKnown(t *testing.T) {
	for _, c := range []struct {
		spec string
		kind error
		text string
	}{
		{"dwr", pipeline.ErrUnknownName, "auto, drw, armae"},
		{"drw:ratio=x", pipeline.ErrUnknownName, "ulsif, rulsif"},
		{"drw:filter.degree=3", pipeline.ErrUnknownName, "filter.order"},
		{"mean:x=1", pipeline.ErrUnknownName, "known: none"},
		{"drw:filter.order=three", pipeline.ErrInvalidSetting, "filter.order=three"},
		{"drw:ratio", pipeline.ErrInvalidSetting, "key=value"},
		{"drw:solver=pg,solver=admm", pipeline.ErrInvalidSetting, "twice"},
		{"tikhonov:strength=-1", pipeline.ErrInvalidSetting, "strength"},
		{"drw:filter.order=99", pipeline.ErrInvalidPipeline, "99"},
	} {
		_, err := baseline.NewRegistry().Method(c.spec)
		require.ErrorIs(t, err, c.kind, c.spec)
		assert.ErrorContains(t, err, c.text)
	}
}

func TestRegistriesAreSeparateAndRefuseDuplicates(t *testing.T) {
	mine := pipeline.NewRegistry()
	build := func(s *pipeline.Settings) ratio.RatioEstimator {
		return ratio.ULSIF{Centres: s.Int("size", 9, "the number of kernels")}
	}
	require.NoError(t, mine.AddRatio("small", "few kernels", build))
	_, err := mine.Method("auto:ratio=small,ratio.size=3")
	require.NoError(t, err)
	assert.True(t, slices.ContainsFunc(mine.Entries(), func(e pipeline.Entry) bool {
		return e.Name == "small" && slices.Equal(e.Parameters, []pipeline.Parameter{{Name: "size", Default: "9", Help: "the number of kernels"}})
	}))
	require.ErrorIs(t, mine.AddRatio("small", "", build), pipeline.ErrRegistration)
	require.ErrorIs(t, mine.AddRatio("a,b", "", build), pipeline.ErrRegistration)
	require.ErrorIs(t, mine.AddMethod("other", "", nil), pipeline.ErrRegistration)
	_, err = pipeline.NewRegistry().Method("auto:ratio=small")
	assert.ErrorIs(t, err, pipeline.ErrUnknownName)
}
