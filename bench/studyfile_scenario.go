package bench

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/graft-gsp/graft/bench/internal/grid"
	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/graphgen"
)

// generatorKeys choose a generator, whose own settings stand under them.
var generatorKeys = []string{"graph", "change", "history_psd", "current_psd"}

func (f *studyFile) addScenarios(ctx context.Context, entry *yaml.Node, defaults []grid.Setting) error {
	own, err := grid.Settings(entry)
	if err != nil {
		return err
	}
	name, points, err := expandNamed(grid.Override(defaults, own), maxFileScenarios)
	if err != nil {
		return err
	}
	for _, p := range points {
		count := len(f.study.Scenarios)
		if count == maxFileScenarios {
			return grid.Errorf(entry, "there are more than %d scenarios", maxFileScenarios)
		}
		s, err := f.scenario(ctx, cmp.Or(p.Label(name), "scenario-"+strconv.Itoa(count+1)), p)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(f.study.Scenarios, func(other Scenario) bool { return other.Name() == s.Label }) {
			return grid.Errorf(entry, "scenario %q is listed twice", s.Label)
		}
		if err := s.probe(ctx); err != nil {
			return grid.Errorf(entry, "scenario %q: %s", s.Label, strings.TrimPrefix(err.Error(), ErrInvalidStudy.Error()+": "))
		}
		f.study.Scenarios = append(f.study.Scenarios, s)
	}
	return nil
}

func (f *studyFile) scenario(ctx context.Context, label string, p grid.Point) (Synthetic, error) {
	s := NewSynthetic(label)
	scalars := map[string]reflect.Value{
		"nodes": field(&s.Nodes), "history_rows": field(&s.HistoryRows), "current_rows": field(&s.CurrentRows),
		"degradation": field(&s.Degradation), "missing": field(&s.Missing),
		"noise_variance": field(&s.NoiseVariance), "hide_noise": field(&s.HideNoise),
	}
	for _, setting := range p {
		if head, _, _ := strings.Cut(setting.Key, "."); !slices.Contains(generatorKeys, head) {
			if err := assign(setting, scalars, append([]string{"name"}, generatorKeys...)...); err != nil {
				return s, err
			}
		}
	}
	var err error
	if _, fromFile := p.Find("graph.file"); fromFile {
		var fixed FixedGraph
		if fixed, err = f.graph(ctx, p); err == nil {
			s.Family, s.Nodes = fixed, fixed.Graph.Len()
		}
	} else {
		err = configure(&s.Family, p, "graph", graphgen.FamilyNamed)
	}
	return s, cmp.Or(err, configure(&s.Change, p, "change", changeNamed),
		configure(&s.HistoryPSD, p, "history_psd", graphgen.PSDNamed), configure(&s.CurrentPSD, p, "current_psd", graphgen.PSDNamed))
}

func changeNamed(name string) (graphgen.Change, error) {
	const size = 10
	change, known := map[string]graphgen.Change{
		"none": nil, "edges": graphgen.EdgeChange{Size: size}, "nodes": graphgen.NodeChange{Size: size},
	}[name]
	if !known {
		return nil, fmt.Errorf("there is no change %q; known: none, edges, nodes", name)
	}
	return change, nil
}

// configure sets a generator to the kind that p names under key, and then fills its exported fields from the keys below that.
func configure[T any](generator *T, p grid.Point, key string, named func(string) (T, error)) (err error) {
	if kind, given := p.Find(key); given {
		if *generator, err = named(kind.Value.Value); err != nil {
			if key == "graph" {
				return kind.Errorf("%v; your own graph is {file: PATH}", err)
			}
			return kind.Errorf("%v", err)
		}
	}
	fields := make(map[string]reflect.Value)
	if held := field(generator); !held.IsNil() {
		settable := reflect.New(held.Elem().Type()).Elem()
		settable.Set(held.Elem())
		for f, value := range settable.Fields() {
			fields[key+"."+settingKey(f.Name)] = value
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
		if fields[s.Key].IsZero() && !slices.Contains([]string{"size", "floor", "min_weight"}, name) {
			return s.Errorf("%s cannot be 0; leave it out for its default", s.Key)
		}
	}
	return nil
}

// graph reads graph.file, with the reader's command-line flags as the other keys under graph.
func (f *studyFile) graph(ctx context.Context, p grid.Point) (FixedGraph, error) {
	var options dataset.Options
	flags, known, identity := flag.NewFlagSet("", flag.ContinueOnError), []string{"graph.file"}, ""
	options.Bind(flags)
	flags.VisitAll(func(f *flag.Flag) { known = append(known, "graph."+strings.ReplaceAll(f.Name, "-", "_")) })
	for _, s := range p {
		name, under := strings.CutPrefix(s.Key, "graph.")
		switch {
		case s.Key == "graph":
			return FixedGraph{}, s.Errorf("a graph has a kind or a file, not both")
		case !under:
			continue
		case !slices.Contains(known, s.Key):
			return FixedGraph{}, unknownKey(s, known)
		case name != "file":
			if err := flags.Set(strings.ReplaceAll(name, "_", "-"), s.Value.Value); err != nil {
				return FixedGraph{}, s.Errorf("%s is %q: %v", s.Key, s.Value.Value, err)
			}
		}
		identity += fmt.Sprintf("%s=%q", name, s.Value.Value)
	}
	if fixed, ok := f.graphs[identity]; ok {
		return fixed, nil
	}
	file, _ := p.Find("graph.file")
	path := file.Value.Value
	if !filepath.IsAbs(path) {
		path = filepath.Join(f.dir, path)
	}
	network, err := dataset.ReadGraph(ctx, path, options)
	if err != nil {
		return FixedGraph{}, fmt.Errorf("line %d: %w", file.Line, err)
	}
	fixed := FixedGraph{Graph: network.Graph}
	for _, id := range network.Graph.Nodes() {
		point, placed := network.Coordinates[id]
		if !placed {
			fixed.Points = nil
			break
		}
		fixed.Points = append(fixed.Points, graphgen.Point{X: point.X, Y: point.Y})
	}
	f.graphs[identity] = fixed
	return fixed, nil
}

// probe tries the generators once, so that a setting which they refuse is found before a study fails on it in every trial.
func (s Synthetic) probe(ctx context.Context) error {
	if err := s.Validate(); err != nil {
		return err
	}
	for _, psd := range []graphgen.PSD{s.HistoryPSD, s.CurrentPSD} {
		for _, frequency := range []float64{0, 0.5, 1} {
			if power := psd.Power(frequency, 1); power < 0 || !isFinite(power) {
				return errors.New("the settings of a PSD make it negative or not finite")
			}
		}
	}
	_, _, err := s.networks(ctx, rand.New(rand.NewPCG(0, 0)))
	return err
}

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
	return s.Errorf("unknown key %q; known here: %s", s.Key, strings.Join(slices.Sorted(slices.Values(known)), ", "))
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
	if !fits || s.Value.Decode(target.Addr().Interface()) != nil || (target.CanFloat() && !isFinite(target.Float())) {
		return s.Errorf("%s is %q; it must be %s", s.Key, s.Value.Value, want)
	}
	return nil
}
