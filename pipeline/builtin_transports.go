package pipeline

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/graft-gsp/graft/pipeline/transfer"
)

func (r *Registry) addTransports() error {
	err := errors.Join(
		r.AddTransport("auto", "the filter that best explains the current values, or none", func(*Settings) Transport { return transfer.AnyPhysics{} }),
		r.AddTransport("flow", "a conserved flow, such as the DC power flow", func(*Settings) Transport { return transfer.Flow{} }),
		r.AddTransport("pipes", "a flow under a power law, as of water or gas", func(s *Settings) Transport {
			return transfer.Pipes{Exponent: s.positive("exponent", 0, "the power of the drop that a flow follows; 0 chooses it")}
		}),
		r.AddTransport("diffusion", "the steady state of a leaky diffusion", func(s *Settings) Transport {
			return transfer.Diffusion{
				Leak:  s.positive("leak", 0, "what a node loses, in mean degrees; 0 chooses it"),
				Order: s.positive("order", 1, "the power that the filter is raised to"),
			}
		}),
		r.AddTransport("heat", "a diffusion from initial values", func(s *Settings) Transport {
			return transfer.Heat{Time: s.positive("time", 0, "how long it has run, times the mean degree; 0 chooses it")}
		}),
		r.AddTransport("off", "leave the history as it is", func(*Settings) Transport { return nil }),
	)
	// A program may have had a transport of this name before it was built in.
	r.transports[slices.Index(r.transports.names(), "pipes")].yields = true
	return err
}

// AddTransport registers a transport, which transport=NAME puts before any method.
func (r *Registry) AddTransport(name, summary string, build func(*Settings) Transport) error {
	return r.transports.add(KindTransport, name, summary, build)
}

// Transport builds the transport that a spec such as "diffusion:leak=0.1" describes. That of "off" is nil.
func (r *Registry) Transport(spec string) (Transport, error) {
	name, settings, err := r.parse(spec)
	if err != nil {
		return nil, fmt.Errorf("transport %q: %w", spec, err)
	}
	k := slices.Index(r.transports.names(), name)
	if k < 0 {
		return nil, unknown(string(KindTransport), name, r.transports.names())
	}
	t := r.transports[k].build(settings)
	if err := cmp.Or(settings.spec.err(), validateTransport(t)); err != nil {
		return nil, fmt.Errorf("transport %q: %w", spec, err)
	}
	return t, nil
}

func validateTransport(t Transport) error {
	if v, ok := t.(validator); ok {
		return v.Validate()
	}
	return nil
}

// transport reads the setting that names a transport, which may also be switched like any stage.
func (s *Settings) transport(byDefault bool) Transport {
	fallback := "off"
	if byDefault {
		fallback = "auto"
	}
	for k, a := range s.spec.given {
		if on, isSwitch := parseSwitch(a.value); isSwitch && a.key == s.prefix+string(KindTransport) {
			s.spec.given[k].value = map[bool]string{true: "auto", false: "off"}[on]
		}
	}
	return s.spec.registry.transports.choose(s, KindTransport, fallback, "how the history is carried to the current graph")
}

// transported puts the spec's transport before a method that has no such setting of its own.
func (s *Settings) transported(m Method) Method {
	if m == nil || !s.asked(string(KindTransport)) {
		return m
	}
	t := s.transport(false)
	if err := validateTransport(t); err != nil {
		s.spec.problems = append(s.spec.problems, err)
	}
	if t == nil {
		return m
	}
	return Transported{Transport: t, Method: m}
}
