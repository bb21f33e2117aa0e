package pipeline

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Parameter describes one setting of a registry entry.
type Parameter struct{ Name, Default, Help string }

// Settings are the values of a method spec. A constructor reads every setting that it has, in the manner
// of package flag, and the registry learns the entry's parameters from those calls. A malformed value or
// a setting that nothing read fails the whole spec, so constructors need no error handling.
type Settings struct {
	prefix string
	spec   *parsedSpec
}

type parsedSpec struct {
	registry *Registry
	// given holds the spec's key=value pairs in order, and read the parameters that constructors asked for.
	given    []assignment
	read     []Parameter
	problems []error
}

type assignment struct{ key, value string }

func (r *Registry) parse(spec string) (name string, settings *Settings, err error) {
	name, rest, _ := strings.Cut(spec, ":")
	parsed := &parsedSpec{registry: r}
	for pair := range strings.SplitSeq(rest, ",") {
		key, value, ok := strings.Cut(pair, "=")
		key, value = strings.TrimSpace(key), strings.TrimSpace(value)
		if key == "" && !ok {
			continue
		}
		if !ok || key == "" {
			return "", nil, fmt.Errorf("%w: %q is not of the form key=value", ErrInvalidSetting, pair)
		}
		if _, twice := parsed.lookUp(key); twice {
			return "", nil, fmt.Errorf("%w: %s is given twice", ErrInvalidSetting, key)
		}
		parsed.given = append(parsed.given, assignment{key, value})
	}
	return strings.TrimSpace(name), &Settings{spec: parsed}, nil
}

// Read gives a spec's name and settings to a constructor that the registry does not hold, such as a study's. It
// reports a malformed value, and a setting that the constructor did not read.
func (r *Registry) Read(spec string, construct func(name string, s *Settings)) error {
	name, settings, err := r.parse(spec)
	if err != nil {
		return err
	}
	construct(name, settings)
	return settings.spec.err()
}

func (p *parsedSpec) lookUp(key string) (string, bool) {
	for _, a := range p.given {
		if a.key == key {
			return a.value, true
		}
	}
	return "", false
}

// err reports bad values, or else the first setting that no constructor read.
func (p *parsedSpec) err() error {
	if len(p.problems) > 0 {
		return errors.Join(p.problems...)
	}
	known := make([]string, len(p.read))
	for k, parameter := range p.read {
		known[k] = parameter.Name
	}
	for _, a := range p.given {
		if !slices.Contains(known, a.key) {
			return unknown("setting", a.key, known)
		}
	}
	return nil
}

func unknown(what, name string, known []string) error {
	if len(known) == 0 {
		known = []string{"none"}
	}
	return fmt.Errorf("%w: there is no %s %q; known: %s", ErrUnknownName, what, name, strings.Join(known, ", "))
}

// read records a parameter and returns its parsed value, or the fallback if it is absent or malformed.
func read[T int | float64 | bool | string](s *Settings, name string, fallback T, help, want string, parse func(string) (T, bool)) T {
	key := s.prefix + name
	s.spec.read = append(s.spec.read, Parameter{Name: key, Default: fmt.Sprint(fallback), Help: help})
	text, given := s.spec.lookUp(key)
	if !given {
		return fallback
	}
	value, ok := parse(text)
	if !ok {
		s.spec.problems = append(s.spec.problems, fmt.Errorf("%w: %s=%s; it must be %s", ErrInvalidSetting, key, text, want))
		return fallback
	}
	return value
}

// Int reads a whole number.
func (s *Settings) Int(name string, fallback int, help string) int {
	return read(s, name, fallback, help, "a whole number", func(text string) (int, bool) {
		v, err := strconv.Atoi(text)
		return v, err == nil
	})
}

// Float reads a finite number.
func (s *Settings) Float(name string, fallback float64, help string) float64 {
	return s.number(name, fallback, help, "a finite number", func(float64) bool { return true })
}

// Bool reads true or false, which may also be written on or off.
func (s *Settings) Bool(name string, fallback bool, help string) bool {
	return read(s, name, fallback, help, "true or false", parseSwitch)
}

func parseSwitch(text string) (on, ok bool) {
	if text == "on" || text == "off" {
		return text == "on", true
	}
	on, err := strconv.ParseBool(text)
	return on, err == nil
}

// String reads any text. A spec's commas separate its settings, so the text has none.
func (s *Settings) String(name, fallback, help string) string {
	return read(s, name, fallback, help, "text", func(text string) (string, bool) { return text, true })
}

// Choice reads one of the options.
func (s *Settings) Choice(name, fallback string, options []string, help string) string {
	list := strings.Join(options, ", ")
	return read(s, name, fallback, help+": "+list, "one of "+list, func(text string) (string, bool) {
		return text, slices.Contains(options, text)
	})
}

// count reads a whole number from one up. It suits fields whose zero means "default".
func (s *Settings) count(name string, fallback int, help string) int {
	return read(s, name, fallback, help, "a whole number from 1 up", func(text string) (int, bool) {
		v, err := strconv.Atoi(text)
		return v, err == nil && (v > 0 || v == fallback)
	})
}

// positive reads a number above zero.
func (s *Settings) positive(name string, fallback float64, help string) float64 {
	return s.number(name, fallback, help, "a number above 0", func(v float64) bool { return v > 0 || v == fallback })
}

// share reads a number in (0, 1].
func (s *Settings) share(name string, fallback float64, help string) float64 {
	return s.number(name, fallback, help, "above 0 and at most 1", func(v float64) bool { return (v > 0 && v <= 1) || v == fallback })
}

func (s *Settings) number(name string, fallback float64, help, want string, valid func(float64) bool) float64 {
	return read(s, name, fallback, help, want, func(text string) (float64, bool) {
		v, err := strconv.ParseFloat(text, 64)
		return v, err == nil && !math.IsNaN(v-v) && valid(v)
	})
}

// under returns the settings whose keys start with name and a dot.
func (s *Settings) under(name string) *Settings {
	return &Settings{prefix: s.prefix + name + ".", spec: s.spec}
}
