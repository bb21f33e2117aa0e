package bench

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/graft-gsp/graft/bench/internal/grid"
	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/internal/timestep"
)

func field[T any](pointer *T) reflect.Value { return reflect.ValueOf(pointer).Elem() }

// assign decodes a setting into the field of its key. The others are keys that are read elsewhere.
func assign(s grid.Setting, fields map[string]reflect.Value, others ...string) error {
	target, known := fields[s.Key]
	if !known {
		return unknownKey(s, slices.AppendSeq(slices.Clone(others), maps.Keys(fields)))
	}
	return decode(s, target)
}

func unknownKey(s grid.Setting, known []string) error {
	return s.Errorf("unknown key %q; known here: %s", s.Key, strings.Join(slices.Compact(slices.Sorted(slices.Values(known))), ", "))
}

func decode(s grid.Setting, target reflect.Value) error {
	if s.Value.Kind != yaml.ScalarNode || s.Value.ShortTag() == "!!null" {
		return s.Errorf("%s takes a single value", s.Key)
	}
	want, fits := "a number", true
	switch {
	case target.Kind() == reflect.Bool:
		want = "true or false"
	case target.CanInt() || target.CanUint():
		// The decoder would round a fraction down.
		var number float64
		want, fits = "a whole number, not negative", s.Value.Decode(&number) == nil && number == math.Trunc(number) && number >= 0
	}
	if !fits || s.Value.Decode(target.Addr().Interface()) != nil || (target.CanFloat() && math.IsNaN(target.Float()-target.Float())) {
		return s.Errorf("%s is %q; it must be %s", s.Key, s.Value.Value, want)
	}
	return nil
}

// kindNames say what the keys that choose a part choose.
var kindNames = map[string]string{
	"graph": "graph family", "change": "change", "history_psd": "PSD", "current_psd": "PSD", "physics": "physics", "gaps": "pattern of gaps",
	"faults": "kind of fault",
}

// choose sets a generator to the part that p names under key, if any, with the settings below that key.
func choose[T any](f *studyFile, generator *T, p sweptPoint, key string, parts catalogue[T]) error {
	kind, given := p.Find(key)
	if !given {
		return configure(generator, p.Point, key)
	}
	chosen, err := parts.find(kindNames[key], kind.Value.Value)
	switch {
	case err != nil && key == "graph":
		return kind.Errorf("%v; your own graph is {file: PATH}", err)
	case err != nil:
		return kind.Errorf("%v", err)
	case chosen.build == nil:
		*generator = chosen.value
		return configure(generator, p.Point, key)
	}
	var settings []string
	for _, s := range p.Point {
		if name, under := strings.CutPrefix(s.Key, key+"."); under {
			settings = append(settings, name+"="+s.Value.Value)
		}
	}
	slices.Sort(settings)
	spec := strings.TrimSuffix(chosen.name+":"+strings.Join(settings, ","), ":")
	if *generator, err = chosen.construct(f.Registry, spec); err != nil {
		return kind.Errorf("%s %s: %v", key, chosen.name, err)
	}
	f.study.parts[p.label] = strings.TrimSpace(f.study.parts[p.label] + " " + key + "=" + spec)
	return nil
}

// parse builds a part from a spec such as "blocks:share=0.1,longest=24".
func (p part[T]) parse(key, spec string) (T, error) {
	if p.build != nil {
		return p.construct(nil, spec)
	}
	_, rest, _ := strings.Cut(spec, ":")
	var point grid.Point
	for pair := range strings.FieldsFuncSeq(rest, func(r rune) bool { return r == ',' }) {
		name, value, _ := strings.Cut(pair, "=")
		point = append(point, grid.Setting{Key: key + "." + strings.TrimSpace(name), Value: &yaml.Node{Kind: yaml.ScalarNode, Value: strings.TrimSpace(value)}})
	}
	if fault, found := errors.AsType[*grid.Error](configure(&p.value, point, key)); found {
		return p.value, errors.New(strings.NewReplacer(key+".kind, ", "", key+".kind", "none", key+".", "").Replace(fault.Message))
	}
	return p.value, nil
}

// configure fills a generator's exported fields from the keys below key.
func configure[T any](generator *T, p grid.Point, key string) error {
	fields := make(map[string]reflect.Value)
	if held := field(generator); !held.IsNil() {
		settable := reflect.New(held.Elem().Type()).Elem()
		settable.Set(held.Elem())
		for f, value := range settable.Fields() {
			if f.IsExported() {
				fields[key+"."+settingKey(f.Name)] = value
			}
		}
		defer held.Set(settable)
	}
	for _, s := range p {
		name, under := strings.CutPrefix(s.Key, key+".")
		if !under {
			continue
		}
		if err := assign(s, fields, key+".kind"); err != nil {
			return err
		}
		// Generators read most zeros as "the default", which in a grid would mislabel a result.
		if fields[s.Key].IsZero() && (key == "faults" || !slices.Contains([]string{"size", "floor", "min_weight"}, name)) {
			return s.Errorf("%s cannot be 0; leave it out for its default", s.Key)
		}
	}
	return nil
}

// readingOptions takes the keys under head, other than those of files, as the reading flags of the command line.
// The identity is the same for settings that read the same data.
func readingOptions(p grid.Point, head string, files ...string) (options dataset.Options, identity string, err error) {
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	options.Bind(flags)
	if head == "data" {
		flags.BoolVar(&options.Unordered, "unordered", false, "")
		flags.Func("step", "", func(text string) (err error) {
			options.Step, err = timestep.Parse(text)
			return err
		})
	}
	var known []string
	for _, name := range files {
		known = append(known, head+"."+name)
	}
	flags.VisitAll(func(f *flag.Flag) { known = append(known, head+"."+strings.ReplaceAll(f.Name, "-", "_")) })
	for _, s := range p {
		name, under := strings.CutPrefix(s.Key, head+".")
		switch {
		case !under:
			continue
		case !slices.Contains(known, s.Key):
			return options, "", unknownKey(s, known)
		case !slices.Contains(files, name):
			for _, value := range grid.Values(s.Value) {
				if err := flags.Set(strings.ReplaceAll(name, "_", "-"), value); err != nil {
					return options, "", s.Errorf("%s is %q: %v", s.Key, value, err)
				}
			}
		}
		identity += fmt.Sprintf("%s=%q", name, grid.Values(s.Value))
	}
	options.Stdin = strings.NewReader("") // a study must be able to read its files again
	return options, identity, nil
}
