package pipeline_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/baseline"
	"github.com/graft-gsp/graft/pipeline/refine"
	"github.com/graft-gsp/graft/psd"
	"github.com/graft-gsp/graft/ratio"
)

func TestBuildSeesThroughPointersToStages(t *testing.T) {
	_, err := pipeline.New().Spectrum(&psd.Periodogram{}).Path(pipeline.MatrixFree).Build()
	require.ErrorContains(t, err, "needs eigenvectors")
	_, err = pipeline.New().Refiners(&pipeline.Temporal{}, &pipeline.Scales{}).Build()
	assert.ErrorContains(t, err, "scales must come before temporal")
}

func TestBuildKeepsTheErrorOfAStage(t *testing.T) {
	for _, c := range []struct {
		builder pipeline.Builder
		cause   error
	}{
		{pipeline.New().Ratio(ratio.ULSIF{Centres: -1}), ratio.ErrInvalidSetting},
		{pipeline.New().Tempering(ratio.Tempering{Exponent: 2}), ratio.ErrInvalidSetting},
		{pipeline.New().Filter(filter.Polynomial{Order: -2}), filter.ErrInvalidSetting},
	} {
		_, err := c.builder.Build()
		require.ErrorIs(t, err, c.cause)
		require.ErrorIs(t, err, pipeline.ErrInvalidPipeline)
	}
	_, err := pipeline.NewRegistry().Method("drw:filter.order=99")
	assert.ErrorIs(t, err, filter.ErrInvalidSetting)
}

func TestASpecSetsEverySettingOfARefiner(t *testing.T) {
	shrinkage := refine.Shrinkage{PriorSnapshots: 5, Taper: refine.None, Decorrelation: 0.25, HistoryWeight: 2}
	const shrinkageSpec = "prior=5,taper=-1,decorrelation=0.25,history=2"
	registry, auto := pipeline.NewRegistry(), "auto:blend=off"
	var all []pipeline.Refiner
	for _, c := range []struct {
		refiner  pipeline.Refiner
		settings string
	}{
		{pipeline.Likelihood{MaxIterations: 3}, "iterations=3"},
		{pipeline.Scales{Shape: refine.MaternShape}, "shape=matern"},
		{pipeline.Covariance{Shrinkage: shrinkage}, shrinkageSpec},
		{refine.Weighted{Share: 0.25}, "share=0.25"},
		{pipeline.Temporal{Order: 2, Shrinkage: shrinkage}, "order=2," + shrinkageSpec},
		{pipeline.Outliers{Limit: 2.5}, "limit=2.5"},
		{pipeline.Correction{Trees: 9, Period: 24}, "trees=9,period=24"},
	} {
		name := refine.Name(c.refiner)
		under := func(prefix string) string { return strings.ReplaceAll(","+c.settings, ",", ","+prefix+".") }
		assert.Equal(t, refine.Chain{c.refiner}, pipeline.RefinersOf(methodOf(t, "drw:refiner="+name+under("refiner"))))
		assert.Zero(t, pipeline.RefinersOf(methodOf(t, "drw:refiner="+name))[0], name)
		assert.Len(t, entryOf(t, registry, pipeline.KindRefiner, name).Parameters, strings.Count(c.settings, "="), name)
		all, auto = append(all, c.refiner), auto+under(name)
	}
	assert.Equal(t, refine.Chain(all), pipeline.RefinersOf(methodOf(t, auto)))

	for _, spec := range []string{"auto:temporal.order=13", "auto:covariance.taper=-2", "auto:scales.shape=round", "auto:outliers.limit=-1"} {
		_, err := registry.Method(spec)
		assert.ErrorIs(t, err, pipeline.ErrInvalidSetting, spec)
	}
}

func entryOf(t *testing.T, r *pipeline.Registry, kind pipeline.Kind, name string) pipeline.Entry {
	t.Helper()
	found := slices.DeleteFunc(r.Entries(), func(e pipeline.Entry) bool { return e.Kind != kind || e.Name != name })
	require.Len(t, found, 1)
	return found[0]
}

func TestSettingsReadText(t *testing.T) {
	registry, got := pipeline.NewRegistry(), ""
	require.NoError(t, registry.AddMethod("mine", "", func(s *pipeline.Settings) (pipeline.Method, error) {
		got = s.String("file", "weights.csv", "where to look")
		return baseline.Mean{}, nil
	}))
	for spec, want := range map[string]string{"mine": "weights.csv", "mine:file=": "", `mine:file= C:\a b=c.csv` + " ": `C:\a b=c.csv`} {
		_, err := registry.Method(spec)
		require.NoError(t, err, spec)
		assert.Equal(t, want, got, spec)
	}
	assert.Contains(t, entryOf(t, registry, pipeline.KindMethod, "mine").Parameters, pipeline.Parameter{Name: "file", Default: "weights.csv", Help: "where to look"})
}

// A program written against the first release may have given any other name to an entry of its own.
func TestNamesAddedSinceTheFirstReleaseGiveWay(t *testing.T) {
	released := []string{"auto", "drw", "armae", "unweighted", "likelihood", "mean", "tikhonov"}
	registry, mine := baseline.NewRegistry(), baseline.Tikhonov{Strength: 7}
	for _, entry := range registry.Entries() {
		var add func() error
		switch entry.Kind {
		case pipeline.KindMethod:
			add = func() error {
				return registry.AddMethod(entry.Name, "mine", func(*pipeline.Settings) (pipeline.Method, error) { return mine, nil })
			}
		case pipeline.KindRefiner:
			add = func() error {
				return registry.AddRefiner(entry.Name, "mine", func(*pipeline.Settings) pipeline.Refiner { return pipeline.Outliers{Limit: 7} })
			}
		default:
			continue
		}
		if entry.Kind == pipeline.KindRefiner || !slices.Contains(released, entry.Name) {
			require.NoError(t, add(), entry.Name)
			assert.Equal(t, "mine", entryOf(t, registry, entry.Kind, entry.Name).Summary)
		}
		require.ErrorIs(t, add(), pipeline.ErrRegistration, entry.Name)
	}
	for _, spec := range []string{"linear", "blend"} {
		m, err := registry.Method(spec)
		require.NoError(t, err)
		assert.Equal(t, mine, m)
	}
	m, err := registry.Method("drw:refiner=temporal")
	require.NoError(t, err)
	assert.Equal(t, refine.Chain{pipeline.Outliers{Limit: 7}}, pipeline.RefinersOf(m))

	m, err = registry.Method("auto")
	require.NoError(t, err)
	assert.Equal(t, pipeline.RefinersOf(methodOf(t, "auto")), pipeline.RefinersOf(m), "auto keeps its own stages")
	assert.ErrorIs(t, registry.Yield("nothing"), pipeline.ErrUnknownName)
}
