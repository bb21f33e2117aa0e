package pipeline

import (
	"errors"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/pipeline/blend"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/wrappers/patch"
	"github.com/graft-gsp/graft/pipeline/wrappers/screen"
	"github.com/graft-gsp/graft/pipeline/wrappers/shift"
	"github.com/graft-gsp/graft/pipeline/wrappers/switching"
	"github.com/graft-gsp/graft/pipeline/wrappers/timetable"
	"github.com/graft-gsp/graft/pipeline/wrappers/unseen"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

// AddWrapper registers a wrapper, which wrap=NAME puts around any method. Its settings are given as NAME.key=value.
func (r *Registry) AddWrapper(name, summary string, build func(*Settings) method.Wrapper) error {
	return r.wrappers.add(KindWrapper, name, summary, build)
}

func (r *Registry) addWrappers() error {
	return errors.Join(
		r.AddWrapper("patch", "fit a large graph in overlapping patches", func(s *Settings) method.Wrapper {
			core := s.count("core", budget.PatchCore, "the most nodes in a patch, without its halo")
			return patch.Wrapper{Sizes: patch.Sizes{
				Core: core, Halo: s.count("halo", max(1, core*budget.PatchHalo/budget.PatchCore), "the most nodes that surround those"),
				Whole: s.count("whole", core*budget.WholeNodes/budget.PatchCore, "the most nodes that are fitted in one piece"),
			}}
		}),
		r.AddWrapper("unseen", "leave the nodes that never have a value to the graph model", func(*Settings) method.Wrapper {
			return unseen.Wrapper{Graph: Auto().stages.graph.Stationary()}
		}),
		r.AddWrapper("shift", "allow for a history, or later rows, at another level or scale", func(*Settings) method.Wrapper { return shift.Wrapper{} }),
		r.AddWrapper("timetable", "show only the times that ever have readings, and interpolate the rest", func(*Settings) method.Wrapper {
			return timetable.Wrapper{}
		}),
		r.AddWrapper("counter", "fill meters that count up through their rates", func(*Settings) method.Wrapper { return quantity.Counter }),
		r.AddWrapper("angle", "fill directions through their sines and cosines", func(*Settings) method.Wrapper { return quantity.Angle }),
		r.AddWrapper("screen", "find faulty readings, and keep them from the method", func(s *Settings) method.Wrapper {
			return screen.Wrapper{Angles: s.Bool("angles", false, "the values are directions")}
		}),
		r.AddWrapper("switching", "follow the edges that open and close, where the graph causes the signal", func(s *Settings) method.Wrapper {
			return switching.Wrapper{Find: s.Bool("find", false, "also look for changes that are not in the log")}
		}),
		r.AddWrapper("variables", "fill each of several variables with the help of the others, and of covariates", func(*Settings) method.Wrapper {
			return variables.Wrapper{}
		}),
	)
}

// asked reports whether a spec gives a setting that applies to any method, and that its constructor has not read.
func (s *Settings) asked(key string) bool {
	_, given := s.spec.lookUp(key)
	return given && !slices.ContainsFunc(s.spec.read, func(p Parameter) bool { return p.Name == key })
}

// wrapped puts the spec's wrappers around a method.
func (s *Settings) wrapped(m Method) Method {
	if m == nil || !s.asked(string(KindWrapper)) {
		return m
	}
	var wrappers []method.Wrapper
	known := s.spec.registry.wrappers
	for name := range strings.SplitSeq(s.String(string(KindWrapper), "", "wrappers joined by +, the outermost first"), "+") {
		if k := slices.Index(known.names(), name); k < 0 {
			s.spec.problems = append(s.spec.problems, unknown("wrapper", name, known.names()))
		} else if w := known[k].build(s.under(name)); w != nil {
			wrappers = append(wrappers, w)
		}
	}
	return method.Wrap(m, wrappers...)
}

// Members reads a list of method specs joined by +, each with at most one setting, as the members of a blend.
func (s *Settings) Members(name, fallback, help string) (members []blend.Member) {
	for spec := range strings.SplitSeq(s.String(name, fallback, help), "+") {
		if spec == "" {
			continue
		}
		m, err := s.spec.registry.Method(spec)
		if err != nil {
			s.spec.problems = append(s.spec.problems, err)
		}
		members = append(members, blend.Member{Name: spec, Method: m})
	}
	return members
}
