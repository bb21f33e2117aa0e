package bench

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/graft-gsp/graft/bench/internal/grid"
	"github.com/graft-gsp/graft/pipeline"
)

// Bounds on a study file, whose grids can multiply out of hand.
const (
	maxFileBytes     = 1 << 20
	maxFileScenarios = 5000
	maxFileMethods   = 200
)

// ReadStudy reads a YAML file of scenarios and methods, in which a list in place of any setting makes a grid.
// A fault in it, such as an unknown key, is an ErrInvalidStudy that names the line. The file may leave the
// methods to the caller. docs/studies.md describes the format.
func ReadStudy(ctx context.Context, path string, registry *pipeline.Registry) (Study, error) {
	file, err := os.Open(path)
	if err != nil {
		return Study{}, err
	}
	text, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
	if err := errors.Join(err, file.Close()); err != nil {
		return Study{}, err
	}
	f := &studyFile{dir: filepath.Dir(path), registry: registry, graphs: make(map[string]FixedGraph)}
	f.study = Study{Title: strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), Trials: defaultTrials}
	if err := f.read(ctx, text); err != nil {
		return Study{}, cmp.Or(ctx.Err(), fmt.Errorf("%w: %s, %w", ErrInvalidStudy, path, err))
	}
	return f.study, nil
}

type studyFile struct {
	dir      string
	registry *pipeline.Registry
	graphs   map[string]FixedGraph // by file and options, so that a grid reads each once
	study    Study
}

func parseDocument(text []byte) (*yaml.Node, error) {
	if len(text) > maxFileBytes {
		return nil, fmt.Errorf("which is over %d bytes, is too large for a study file", maxFileBytes)
	}
	var document, another yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return nil, &grid.Error{Line: 1, Message: "the file is empty"}
	} else if err != nil {
		return nil, errors.New(strings.TrimPrefix(err.Error(), "yaml: "))
	}
	if err := decoder.Decode(&another); !errors.Is(err, io.EOF) {
		return nil, grid.Errorf(cmp.Or(slices.Concat(another.Content, document.Content)...), "a study file holds one document")
	}
	return document.Content[0], nil
}

func (f *studyFile) read(ctx context.Context, text []byte) error {
	root, err := parseDocument(text)
	if err != nil {
		return err
	}
	settings, err := grid.Settings(root)
	if err != nil {
		return err
	}
	top, study := grid.Point(settings), &f.study
	scalars := map[string]reflect.Value{
		"title": field(&study.Title), "trials": field(&study.Trials), "seed": field(&study.Seed),
		"baseline": field(&study.Baseline), "coverage": field(&study.Coverage),
	}
	var defaults []grid.Setting
	for _, s := range top {
		switch s.Key {
		case "scenarios":
		case "defaults":
			defaults, err = grid.Settings(s.Value)
		case "methods":
			err = eachEntry(s, f.addMethods)
		default:
			err = assign(s, scalars, "defaults", "methods", "scenarios")
		}
		if err != nil {
			return err
		}
	}
	if s, given := top.Find("trials"); given && (study.Trials < 1 || study.Trials > maxTrials) {
		return s.Errorf("trials is %d; it must be from 1 to %d", study.Trials, maxTrials)
	}
	if s, given := top.Find("baseline"); given && len(study.Methods) > 0 && !study.hasMethod(study.Baseline) {
		return s.Errorf("the baseline %q is not among the methods", study.Baseline)
	}
	scenarios, given := top.Find("scenarios")
	if !given {
		return grid.Errorf(root, "the file has no scenarios")
	}
	return eachEntry(scenarios, func(entry *yaml.Node) error { return f.addScenarios(ctx, entry, defaults) })
}

func (s Study) hasMethod(name string) bool {
	return slices.ContainsFunc(s.Methods, func(m NamedMethod) bool { return m.Name == name })
}

// eachEntry visits a list's entries, or a lone entry that stands in its place.
func eachEntry(list grid.Setting, visit func(*yaml.Node) error) error {
	entries := list.Value.Content
	if list.Value.Kind != yaml.SequenceNode && list.Value.ShortTag() != "!!null" {
		entries = []*yaml.Node{list.Value}
	}
	if len(entries) == 0 {
		return list.Errorf("the list of %s is empty", list.Key)
	}
	for _, entry := range entries {
		if err := visit(grid.Resolve(entry)); err != nil {
			return err
		}
	}
	return nil
}

// expandNamed returns an entry's name, which may be empty, and the grid of its other settings.
func expandNamed(settings []grid.Setting, limit int) (name string, points []grid.Point, err error) {
	if s, given := grid.Point(settings).Find("name"); given {
		if err := decode(s, field(&name)); err != nil {
			return "", nil, err
		}
	}
	points, err = grid.Expand(slices.DeleteFunc(settings, func(s grid.Setting) bool { return s.Key == "name" }), limit)
	return name, points, err
}

func (f *studyFile) addMethods(entry *yaml.Node) error {
	if entry.Kind == yaml.ScalarNode {
		return f.addMethod(entry, entry.Value, entry.Value)
	}
	settings, err := grid.Settings(entry)
	if err != nil {
		return err
	}
	name, points, err := expandNamed(settings, maxFileMethods)
	if err != nil {
		return err
	}
	for _, p := range points {
		base, given := p.Find("method")
		if !given {
			return grid.Errorf(entry, "a method is a spec such as drw:ratio=kliep, with no space after the colon, or settings with a key \"method\"")
		}
		spec := base.Value.Value
		for _, s := range p {
			if s.Key != "method" && strings.Contains(spec, ":") {
				spec += "," + s.Key + "=" + s.Value.Value
			} else if s.Key != "method" {
				spec += ":" + s.Key + "=" + s.Value.Value
			}
		}
		label := spec
		if name != "" {
			label = p.Label(name)
		}
		if err := f.addMethod(entry, label, spec); err != nil {
			return err
		}
	}
	return nil
}

func (f *studyFile) addMethod(entry *yaml.Node, name, spec string) error {
	if f.study.hasMethod(name) {
		return grid.Errorf(entry, "method %q is listed twice", name)
	}
	if len(f.study.Methods) == maxFileMethods {
		return grid.Errorf(entry, "there are more than %d methods", maxFileMethods)
	}
	methods, err := Methods(f.registry, spec)
	if err != nil {
		return fmt.Errorf("line %d: %w", entry.Line, err)
	}
	methods[0].Name = name
	f.study.Methods = append(f.study.Methods, methods[0])
	return nil
}
