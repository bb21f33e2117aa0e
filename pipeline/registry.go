package pipeline

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/psd"
	"github.com/graft-gsp/graft/ratio"
	"github.com/graft-gsp/graft/solver"
)

// Kind is the role of a registry entry. A stage's kind is also the key that selects it in a spec.
type Kind string

// The kinds of entry.
const (
	KindMethod    Kind = "method"
	KindRatio     Kind = "ratio"
	KindSpectrum  Kind = "spectrum"
	KindFilter    Kind = "filter"
	KindSolver    Kind = "solver"
	KindRefiner   Kind = "refiner"
	KindTransport Kind = "transport"
	KindWrapper   Kind = "wrap"
)

// Entry describes a registered method or stage.
type Entry struct {
	Kind          Kind
	Name, Summary string
	// Parameters of a stage are set in a spec under its kind, as in filter.order=5.
	Parameters []Parameter
}

// Registry maps names to constructors, so that a spec such as "drw:ratio=kliep,filter.order=5" gives a
// method. Start from NewRegistry, and finish adding before sharing it between goroutines.
type Registry struct {
	methods    catalogue[builtMethod]
	ratios     catalogue[ratio.RatioEstimator]
	estimators catalogue[psd.Estimator]
	filters    catalogue[filter.GraphFilter]
	solvers    catalogue[solver.QPSolver]
	refiners   catalogue[Refiner]
	transports catalogue[Transport]
	wrappers   catalogue[method.Wrapper]
	decoders   model.Decoders
}

type builtMethod struct {
	method Method
	err    error
}

type constructor[T any] struct {
	name, summary string
	build         func(*Settings) T
	// yields lets a later entry of the same name replace this one.
	yields bool
}

type catalogue[T any] []constructor[T]

var validName = regexp.MustCompile(`^[^\s:,=]+$`)

func (c *catalogue[T]) add(kind Kind, name, summary string, build func(*Settings) T) error {
	switch {
	case !validName.MatchString(name):
		return fmt.Errorf("%w %s %q: a name has no spaces, colons, commas or equals signs", ErrRegistration, kind, name)
	case build == nil:
		return fmt.Errorf("%w %s %q: the constructor is nil", ErrRegistration, kind, name)
	case slices.ContainsFunc(*c, func(e constructor[T]) bool { return e.name == name && !e.yields }):
		return fmt.Errorf("%w %s %q: the name is taken", ErrRegistration, kind, name)
	}
	*c = slices.DeleteFunc(slices.Clone(*c), func(e constructor[T]) bool { return e.name == name })
	*c = append(*c, constructor[T]{name: name, summary: summary, build: build})
	return nil
}

func (c catalogue[T]) names() []string {
	names := make([]string, len(c))
	for k, entry := range c {
		names[k] = entry.name
	}
	return names
}

// choose reads the setting that names a stage, and builds it. With no name it returns nil.
func (c catalogue[T]) choose(s *Settings, kind Kind, fallback, help string) (stage T) {
	name := read(s, string(kind), fallback, help, "a name", func(text string) (string, bool) { return text, text != "" })
	if k := slices.Index(c.names(), name); k >= 0 {
		return c[k].build(s.under(string(kind)))
	}
	if name != "" {
		s.spec.problems = append(s.spec.problems, unknown(string(kind), name, c.names()))
	}
	return stage
}

func (c catalogue[T]) entries(r *Registry, kind Kind) []Entry {
	entries := make([]Entry, len(c))
	for k, entry := range c {
		spec := &parsedSpec{registry: r}
		entry.build(&Settings{spec: spec})
		// The settings of a method's stages are listed with those stages.
		own := slices.DeleteFunc(spec.read, func(p Parameter) bool { return kind == KindMethod && strings.Contains(p.Name, ".") })
		entries[k] = Entry{Kind: kind, Name: entry.name, Summary: entry.summary, Parameters: own}
	}
	return entries
}

// AddMethod registers a whole method.
func (r *Registry) AddMethod(name, summary string, build func(*Settings) (Method, error)) error {
	if build == nil {
		return r.methods.add(KindMethod, name, summary, nil)
	}
	return r.methods.add(KindMethod, name, summary, func(s *Settings) builtMethod {
		m, err := build(s)
		return builtMethod{m, err}
	})
}

// Yield lets a later AddMethod take over a method's name. A library that adds methods to its registry in a new
// version calls it, so that programs which already use the name for their own keep working.
func (r *Registry) Yield(name string) error {
	k := slices.Index(r.methods.names(), name)
	if k < 0 {
		return unknown("method", name, r.methods.names())
	}
	r.methods = slices.Clone(r.methods)
	r.methods[k].yields = true
	return nil
}

// AddRatio registers a ratio estimator, which specs select with ratio=NAME.
func (r *Registry) AddRatio(name, summary string, build func(*Settings) ratio.RatioEstimator) error {
	return r.ratios.add(KindRatio, name, summary, build)
}

// AddSpectrum registers a spectrum estimator, which specs select with spectrum=NAME.
func (r *Registry) AddSpectrum(name, summary string, build func(*Settings) psd.Estimator) error {
	return r.estimators.add(KindSpectrum, name, summary, build)
}

// AddFilter registers a graph filter, which specs select with filter=NAME.
func (r *Registry) AddFilter(name, summary string, build func(*Settings) filter.GraphFilter) error {
	return r.filters.add(KindFilter, name, summary, build)
}

// AddSolver registers a solver, which specs select with solver=NAME.
func (r *Registry) AddSolver(name, summary string, build func(*Settings) solver.QPSolver) error {
	return r.solvers.add(KindSolver, name, summary, build)
}

// AddRefiner registers a refiner, which refiner=NAME puts after a method's own.
func (r *Registry) AddRefiner(name, summary string, build func(*Settings) Refiner) error {
	return r.refiners.add(KindRefiner, name, summary, build)
}

// Method builds the method that a spec describes: a name, then optionally a colon and key=value settings
// separated by commas.
func (r *Registry) Method(spec string) (Method, error) {
	name, settings, err := r.parse(spec)
	if err != nil {
		return nil, fmt.Errorf("method %q: %w", spec, err)
	}
	k := slices.Index(r.methods.names(), name)
	if k < 0 {
		return nil, unknown("method", name, r.methods.names())
	}
	built := r.methods[k].build(settings)
	built.method = settings.transported(settings.wrapped(built.method))
	if err = settings.spec.err(); err == nil {
		err = built.err
	}
	if err == nil && built.method == nil {
		err = fmt.Errorf("%w: its constructor returned nil", ErrInvalidPipeline)
	}
	if err != nil {
		return nil, fmt.Errorf("method %q: %w", spec, err)
	}
	return built.method, nil
}

// Entries lists everything that is registered, by kind and then in order of registration.
func (r *Registry) Entries() []Entry {
	return slices.Concat(
		r.methods.entries(r, KindMethod), r.ratios.entries(r, KindRatio), r.estimators.entries(r, KindSpectrum),
		r.filters.entries(r, KindFilter), r.solvers.entries(r, KindSolver), r.refiners.entries(r, KindRefiner),
		r.transports.entries(r, KindTransport), r.wrappers.entries(r, KindWrapper),
	)
}
