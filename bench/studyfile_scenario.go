package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench/internal/grid"
	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/pipeline"
)

var (
	// generatorKeys choose a generator, whose own settings stand under them.
	generatorKeys = []string{"graph", "change", "history_psd", "current_psd", "physics"}
	// syntheticKeys and realKeys belong to one kind of scenario, but that a synthetic one may name gaps of its own.
	syntheticKeys = append([]string{"nodes", "degradation", "missing", "noise_variance", "hide_noise", "switching"}, generatorKeys...)
	realKeys      = []string{"data", "gaps", "quantity", "screen", "split"}
	rowKeys       = []string{"history_rows", "current_rows"}
)

// fileScenario is a scenario that a study file can describe.
type fileScenario interface {
	Scenario
	// probe finds a setting that would fail in every trial.
	probe(context.Context) error
}

func (f *studyFile) addScenarios(ctx context.Context, entry *yaml.Node, defaults []grid.Setting) error {
	own, err := grid.Settings(entry)
	if err != nil {
		return err
	}
	// Each kind of scenario passes over the defaults that are meant for the other.
	build, foreign := f.synthetic, realKeys
	if describesReal(own, defaults) {
		if build, foreign = f.real, syntheticKeys; f.hasSynthetic {
			foreign = slices.Concat(foreign, rowKeys)
		}
		if givesTruth(own) {
			foreign = append([]string{"gaps"}, foreign...)
		}
	} else if hasKey(own, "gaps") {
		foreign = append([]string{"degradation", "missing"}, foreign...)
	}
	defaults = slices.DeleteFunc(slices.Clone(defaults), func(s grid.Setting) bool { return s.Under(foreign...) })
	name, points, err := expandNamed(grid.Override(defaults, own), maxFileScenarios)
	if err != nil {
		return err
	}
	sweep := sweep{name: cmp.Or(name, f.nameGrid(points[0])), points: points}
	for _, p := range points {
		count := len(f.study.Scenarios)
		if count == maxFileScenarios {
			return grid.Errorf(entry, "there are more than %d scenarios", maxFileScenarios)
		}
		label := cmp.Or(p.Label(name), "scenario-"+strconv.Itoa(count+1))
		s, err := build(ctx, sweptPoint{Point: p, label: label, sweep: sweep})
		if err != nil {
			return err
		}
		if slices.ContainsFunc(f.study.Scenarios, func(other Scenario) bool { return other.Name() == label }) {
			return grid.Errorf(entry, "scenario %q is listed twice", label)
		}
		if err := s.probe(ctx); err != nil {
			return grid.Errorf(entry, "scenario %q: %s", label, strings.TrimPrefix(err.Error(), ErrInvalidStudy.Error()+": "))
		}
		if f.study.Scenarios = append(f.study.Scenarios, s); len(points) > 1 {
			f.study.ScenarioPoints[label] = gridPoint(sweep.name, p)
		}
	}
	return nil
}

func describesReal(own, defaults []grid.Setting) bool {
	return hasKey(own, "data") || (hasKey(defaults, "data") && !hasKey(own, syntheticKeys...))
}

// sweep is the grid of one entry among the scenarios.
type sweep struct {
	name   string
	points []grid.Point
}

// sweptPoint is the settings of one scenario.
type sweptPoint struct {
	grid.Point
	label string
	sweep sweep
}

// nameGrid calls a grid that has no name by the keys that vary, and by a number if those are not its own.
func (f *studyFile) nameGrid(p grid.Point) string {
	var keys []string
	for _, s := range gridPoint("", p).Settings {
		keys = append(keys, s.Key)
	}
	name, taken := strings.Join(keys, " "), slices.Collect(maps.Values(f.study.ScenarioPoints))
	for number := 2; slices.ContainsFunc(taken, func(other GridPoint) bool { return other.Grid == name }); number++ {
		name = strings.Join(keys, " ") + " " + strconv.Itoa(number)
	}
	return name
}

// pairing returns what a scenario is paired as. Its own key overrides the study's.
func (f *studyFile) pairing(p sweptPoint) (name string, err error) {
	paired := f.paired
	if s, given := p.Find("paired"); given {
		err = decode(s, field(&paired))
	}
	if paired {
		name = cmp.Or(p.sweep.name, p.label)
	}
	return name, err
}

func hasKey(settings []grid.Setting, keys ...string) bool {
	return slices.ContainsFunc(settings, func(s grid.Setting) bool { return s.Under(keys...) })
}

func (f *studyFile) synthetic(ctx context.Context, p sweptPoint) (fileScenario, error) {
	s, driven := NewSynthetic(p.label), NewDriven(p.label)
	isDriven := hasKey(p.Point, "physics")
	if isDriven {
		s = driven.Synthetic
	}
	scalars := map[string]reflect.Value{
		"nodes": field(&s.Nodes), "history_rows": field(&s.HistoryRows), "current_rows": field(&s.CurrentRows),
		"degradation": field(&s.Degradation), "missing": field(&s.Missing),
		"noise_variance": field(&s.NoiseVariance), "hide_noise": field(&s.HideNoise),
	}
	others := append([]string{"paired", "faults", "switching"}, generatorKeys...)
	// Gaps with nothing else that is synthetic are more likely those of a real scenario that lacks its data.
	if hasKey(p.Point, syntheticKeys...) && !hasKey(p.Point, "degradation", "missing") {
		others = append(others, "gaps")
	}
	for _, setting := range p.Point {
		if setting.Under("gaps") && hasKey(p.Point, "degradation", "missing") {
			return s, setting.Errorf("a scenario has gaps, or a degradation with its missing, not both")
		}
		if setting.Under("history_psd", "current_psd") && isDriven {
			return s, setting.Errorf("a scenario has a physics or PSDs, not both")
		}
		if !setting.Under(others...) {
			if err := assign(setting, scalars, append([]string{"name", "data"}, others...)...); err != nil {
				return s, err
			}
		}
	}
	var err, errPairing error
	if _, fromFile := p.Find("graph.file"); fromFile {
		var fixed FixedGraph
		if fixed, err = f.graph(ctx, p.Point); err == nil {
			s.Family, s.Nodes = fixed, fixed.Graph.Len()
		}
	} else {
		err = choose(f, &s.Family, p, "graph", f.parts.graphs)
	}
	s.Pairing, errPairing = f.pairing(p)
	err = cmp.Or(err, errPairing, choose(f, &s.Change, p, "change", f.parts.changes), choose(f, &s.Gaps, p, "gaps", f.parts.gaps),
		choose(f, &s.Faults, p, "faults", f.parts.faults), choose(f, &s.HistoryPSD, p, "history_psd", f.parts.psds), choose(f, &s.CurrentPSD, p, "current_psd", f.parts.psds))
	if isDriven {
		driven.Synthetic = s
		err = cmp.Or(err, choose(f, &driven.Physics, p, "physics", f.parts.physics), driven.readSwitching(p.Point))
		return driven, err
	}
	if k := slices.IndexFunc(p.Point, func(s grid.Setting) bool { return s.Under("switching") }); k >= 0 {
		return s, p.Point[k].Errorf("switching needs a physics, by which the graph causes the signal")
	}
	return s, err
}

// graph reads graph.file, with the reader's command-line flags as the other keys under graph.
func (f *studyFile) graph(ctx context.Context, p grid.Point) (FixedGraph, error) {
	if s, given := p.Find("graph"); given {
		return FixedGraph{}, s.Errorf("a graph has a kind or a file, not both")
	}
	options, identity, err := readingOptions(p, "graph", "file")
	if err != nil {
		return FixedGraph{}, err
	}
	if fixed, ok := f.graphs[identity]; ok {
		return fixed, nil
	}
	file, _ := p.Find("graph.file")
	network, err := dataset.ReadGraph(ctx, f.path(file.Value.Value), options)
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
		fixed.Points = append(fixed.Points, point)
	}
	f.graphs[identity] = fixed
	return fixed, nil
}

// probe tries the generators once.
func (s Synthetic) probe(ctx context.Context) error {
	if err := s.Validate(); err != nil {
		return err
	}
	for _, psd := range []graphgen.PSD{s.HistoryPSD, s.CurrentPSD} {
		for _, frequency := range []float64{0, 0.5, 1} {
			if power := psd.Power(frequency, 1); power < 0 || math.IsNaN(power-power) {
				return errors.New("the settings of a PSD make it negative or not finite")
			}
		}
	}
	rng := s.streams(0, 0)
	_, after, err := s.networks(ctx, rng)
	if err != nil || s.Gaps == nil {
		return err
	}
	return s.hide(&Case{Task: pipeline.Task{Graph: after.Graph, Current: mat.NewDense(s.CurrentRows, after.Graph.Len(), nil)}}, rng.gaps)
}
