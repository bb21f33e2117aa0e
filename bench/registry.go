package bench

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/pipeline"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Registry names the parts of a study other than its methods: graph families, changes, PSDs, patterns of gaps,
// faults and metrics. A constructor reads its settings as a method's does. An entry takes over the name of a built-in one.
// The zero value has the built-in parts. Finish adding before sharing it between goroutines.
type Registry struct {
	graphs  catalogue[graphgen.Family]
	changes catalogue[graphgen.Change]
	psds    catalogue[graphgen.PSD]
	gaps    catalogue[crossval.Pattern]
	faults  catalogue[Spoiler]
	physics catalogue[filter.Response]
	metrics catalogue[Scorer]
}

// part is an entry of a catalogue: a constructor, or else a value whose exported fields are its settings.
type part[T any] struct {
	name  string
	value T
	build func(*pipeline.Settings) (T, error)
}

type catalogue[T any] []part[T]

// paperChange is the size of the smallest change in the paper's experiment.
const paperChange = 10

// complete returns the registry's entries, each kind followed by the built-in ones. A nil registry has only those.
func (r *Registry) complete() Registry {
	own := cmp.Or(r, &Registry{})
	return Registry{
		graphs: slices.Concat(own.graphs, namedBy(graphgen.FamilyNamed, "er", "sensor", "grid", "ring", "block", "barabasi-albert")),
		psds:   slices.Concat(own.psds, namedBy(graphgen.PSDNamed, "linear", "inverse", "heat", "band-pass", "high-pass", "step")),
		changes: slices.Concat(own.changes, catalogue[graphgen.Change]{
			{name: "none"},
			{name: "edges", value: graphgen.EdgeChange{Size: paperChange}},
			{name: "nodes", value: graphgen.NodeChange{Size: paperChange}},
			{name: "breakers", value: Breakers{Size: paperChange}},
		}),
		gaps: slices.Concat(own.gaps, catalogue[crossval.Pattern]{
			{name: "points", value: crossval.Points{}},
			{name: "sparse", value: crossval.Points{Share: 0.85}},
			{name: "blocks", value: crossval.Blocks{}},
			{name: "blackouts", value: crossval.Blackouts{}},
			{name: "thinned", value: crossval.Thinned{}},
			{name: "outage", value: crossval.Outage{}},
			{name: "change", value: crossval.Change{}},
			{name: "high", value: crossval.High{}},
			{name: "neighbours", value: crossval.HighNeighbours{}},
		}),
		faults: slices.Concat(own.faults, catalogue[Spoiler]{
			{name: "none"},
			{name: "spike", value: Faults{Kind: method.Spike}},
			{name: "stuck", value: Faults{Kind: method.Stuck}},
			{name: "offset", value: Faults{Kind: method.Offset}},
			{name: "drift", value: Faults{Kind: method.Drift}},
			{name: "gain", value: Faults{Kind: method.Gain}},
		}),
		physics: catalogue[filter.Response]{{name: "flow", value: PowerFlow{}}, {name: "diffusion", value: LeakyDiffusion{}}},
		metrics: slices.Concat(own.metrics, catalogue[Scorer]{
			{name: "bias", value: bias{}},
			{name: string(CRPS), value: drawMetric{}},
			{name: string(SumCRPS), value: drawMetric{ofSums: true}},
		}),
	}
}

func namedBy[T any](lookUp func(string) (T, error), names ...string) (c catalogue[T]) {
	for _, name := range names {
		if value, err := lookUp(name); err == nil {
			c = append(c, part[T]{name: name, value: value})
		}
	}
	return c
}

// AddGraph registers a family of graphs, for a scenario's key graph.
func (r *Registry) AddGraph(name string, build func(*pipeline.Settings) (graphgen.Family, error)) error {
	return r.graphs.add(name, build)
}

// AddChange registers a change of topology, for a scenario's key change.
func (r *Registry) AddChange(name string, build func(*pipeline.Settings) (graphgen.Change, error)) error {
	return r.changes.add(name, build)
}

// AddPSD registers a power spectral density, for a scenario's keys history_psd and current_psd.
func (r *Registry) AddPSD(name string, build func(*pipeline.Settings) (graphgen.PSD, error)) error {
	return r.psds.add(name, build)
}

// AddGaps registers a pattern of gaps, for a scenario's key gaps.
func (r *Registry) AddGaps(name string, build func(*pipeline.Settings) (crossval.Pattern, error)) error {
	return r.gaps.add(name, build)
}

// AddFaults registers a kind of fault, for a scenario's key faults.
func (r *Registry) AddFaults(name string, build func(*pipeline.Settings) (Spoiler, error)) error {
	return r.faults.add(name, build)
}

// AddMetric registers a metric, for a study's keys metrics and metric.
func (r *Registry) AddMetric(name string, build func(*pipeline.Settings) (Scorer, error)) error {
	if err := folder.CheckMetrics([]string{name}); err != nil {
		return fmt.Errorf("%w: %w", pipeline.ErrRegistration, err)
	}
	return r.metrics.add(name, build)
}

var validName = regexp.MustCompile(`^[^\s:,=]+$`)

func (c *catalogue[T]) add(name string, build func(*pipeline.Settings) (T, error)) error {
	switch _, taken := c.find("", name); {
	case !validName.MatchString(name) || build == nil:
		return fmt.Errorf("%w %q: it needs a constructor, and a name without spaces, colons, commas or equals signs", pipeline.ErrRegistration, name)
	case taken == nil:
		return fmt.Errorf("%w %q: the name is taken", pipeline.ErrRegistration, name)
	}
	*c = append(slices.Clip(*c), part[T]{name: name, build: build})
	return nil
}

func (c catalogue[T]) names() (names []string) {
	for _, p := range c {
		if !slices.Contains(names, p.name) {
			names = append(names, p.name)
		}
	}
	return names
}

func (c catalogue[T]) find(kind, name string) (part[T], error) {
	if k := slices.IndexFunc(c, func(p part[T]) bool { return p.name == name }); k >= 0 {
		return c[k], nil
	}
	return part[T]{}, fmt.Errorf("there is no %s %q; known: %s", kind, name, strings.Join(c.names(), ", "))
}

// construct gives the constructor a spec's settings. Stages that it names are those of methods, which may be nil.
func (p part[T]) construct(methods *pipeline.Registry, spec string) (value T, err error) {
	if methods == nil {
		methods = pipeline.NewRegistry()
	}
	errSettings := methods.Read(spec, func(_ string, s *pipeline.Settings) { value, err = p.build(s) })
	if err = cmp.Or(errSettings, err); err == nil && field(&value).IsNil() {
		err = fmt.Errorf("the constructor of %q returned nil", p.name)
	}
	return value, err
}

// Record makes a study record a metric, given by a spec such as "bias" or "mine:level=0.5", which is also its
// column's name. It does nothing for one that the study records already. A nil registry has the built-in metrics.
func (r *Registry) Record(study *Study, spec Metric) error {
	if folder.Metric(spec).Check(study.metricNames()) == nil {
		return nil
	}
	name, _, _ := strings.Cut(string(spec), ":")
	metrics := r.complete().metrics
	p, err := metrics.find("metric", name)
	if err != nil {
		return cmp.Or(folder.Metric(spec).Check(metrics.names()), err)
	}
	scorer, err := p.parse("metric", string(spec))
	if err != nil {
		return fmt.Errorf("metric %q: %w", spec, err)
	}
	study.Metrics = append(slices.Clip(study.Metrics), NamedMetric{string(spec), scorer})
	return nil
}
