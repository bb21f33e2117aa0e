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

	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/bench/internal/grid"
	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/pipeline"
)

// Bounds on a study file, whose grids can multiply out of hand.
const (
	maxFileBytes     = 1 << 20
	maxFileScenarios = 5000
	maxFileMethods   = 200
)

// ErrCommandsNotAllowed reports a study file that names a program, read without StudyReader.AllowCommands.
var ErrCommandsNotAllowed = errors.New("running programs is not allowed")

// ReadStudy reads a YAML file of scenarios and methods, in which a list in place of any setting makes a grid.
// A fault in it, such as an unknown key, is an ErrInvalidStudy that names the line. The file may leave the
// methods to the caller, and may name no program. docs/studies.md describes the format.
func ReadStudy(ctx context.Context, path string, registry *pipeline.Registry) (Study, error) {
	return StudyReader{Registry: registry}.Read(ctx, path)
}

// StudyReader is ReadStudy with more settings.
type StudyReader struct {
	Registry *pipeline.Registry
	// Parts, if set, has graph families, changes, PSDs, patterns of gaps and metrics besides the built-in ones.
	Parts *Registry
	// Methods, unless empty, replaces the file's methods. Each is the name of one of those, or a spec.
	Methods []string
	// AllowCommands lets the file name programs as methods. They run with the caller's rights, in the file's
	// folder, from the first trial until Study.Close.
	AllowCommands bool
	// Notes, if set, is told what was decided or noticed in reading each data file.
	Notes func([]dataset.Note)
}

// Read reads a study file and the data that it names. It starts no program.
func (r StudyReader) Read(ctx context.Context, path string) (Study, error) {
	file, err := os.Open(path)
	if err != nil {
		return Study{}, err
	}
	text, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
	if err := errors.Join(err, file.Close()); err != nil {
		return Study{}, err
	}
	f := &studyFile{StudyReader: r, parts: r.Parts.complete(), dir: filepath.Dir(path), graphs: make(map[string]FixedGraph), data: make(map[string]Real)}
	f.study = Study{Title: strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), Trials: defaultTrials}
	f.study.ScenarioPoints, f.study.MethodPoints, f.study.parts = map[string]GridPoint{}, map[string]GridPoint{}, map[string]string{}
	if err := f.read(ctx, text); err != nil {
		return Study{}, cmp.Or(ctx.Err(), fmt.Errorf("%w: %s, %w", ErrInvalidStudy, path, err))
	}
	if err := f.replaceMethods(); err != nil {
		return Study{}, err
	}
	return f.study, nil
}

type studyFile struct {
	StudyReader
	dir    string
	parts  Registry
	paired bool
	// hasSynthetic says that some scenario is, and so has the defaults' counts of rows to itself.
	hasSynthetic bool
	// graphs and data are by their files and options, so that a grid reads each once.
	graphs map[string]FixedGraph
	data   map[string]Real
	study  Study
}

// path finds a file that the study file names.
func (f *studyFile) path(name string) string {
	if name == "" || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(f.dir, name)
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
		"baseline": field(&study.Baseline), "coverage": field(&study.Coverage), "metric": field(&study.Metric), "paired": field(&f.paired),
	}
	var defaults []grid.Setting
	for _, s := range top {
		switch s.Key {
		case "scenarios":
		case "defaults":
			defaults, err = grid.Settings(s.Value)
		case "methods":
			err = eachEntry(s, f.addMethods)
		case "metrics":
			err = eachEntry(s, f.addMetric)
		default:
			err = assign(s, scalars, "defaults", "methods", "metrics", "scenarios")
		}
		if err != nil {
			return err
		}
	}
	if err := f.check(top); err != nil {
		return err
	}
	scenarios, given := top.Find("scenarios")
	if !given {
		return grid.Errorf(root, "the file has no scenarios")
	}
	_ = eachEntry(scenarios, func(entry *yaml.Node) error { // a fault is found again below
		own, err := grid.Settings(entry)
		f.hasSynthetic = f.hasSynthetic || !describesReal(own, defaults)
		return err
	})
	err = eachEntry(scenarios, func(entry *yaml.Node) error { return f.addScenarios(ctx, entry, defaults) })
	if _, given := top.Find("trials"); !given && slices.ContainsFunc(study.Scenarios, isReal) {
		study.Trials = defaultRealTrials
	}
	return err
}

// check refuses top-level settings that are out of range or name nothing.
func (f *studyFile) check(top grid.Point) error {
	study := &f.study
	if s, given := top.Find("trials"); given && (study.Trials < 1 || study.Trials > folder.MaxTrials) {
		return s.Errorf("trials is %d; it must be from 1 to %d", study.Trials, folder.MaxTrials)
	}
	if s, given := top.Find("metric"); given && study.Metric != "" {
		if err := f.Parts.Record(study, study.Metric); err != nil {
			return s.Errorf("%v", err)
		}
	}
	if s, given := top.Find("baseline"); given && len(study.Methods) > 0 && !study.hasMethod(study.Baseline) {
		return s.Errorf("the baseline %q is not among the methods", study.Baseline)
	}
	return nil
}

func (f *studyFile) addMetric(entry *yaml.Node) error {
	if entry.Kind != yaml.ScalarNode {
		return grid.Errorf(entry, "a metric is a spec such as bias or mine:level=0.5, with no space after the colon")
	}
	if err := f.Parts.Record(&f.study, Metric(entry.Value)); err != nil {
		return grid.Errorf(entry, "%v", err)
	}
	return nil
}

// gridPoint keeps the settings of p that vary.
func gridPoint(name string, p grid.Point) GridPoint {
	point := GridPoint{Grid: name}
	for _, s := range p {
		if s.Varied {
			point.Settings = append(point.Settings, Setting{Key: s.Key, Value: strings.Join(grid.Values(s.Value), ",")})
		}
	}
	return point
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

// repeatableKeys take a list as their one value, as their flags can be repeated.
var repeatableKeys = []string{"data.missing", "data.where"}

// expandNamed returns an entry's name, which may be empty, and the grid of its other settings.
func expandNamed(settings []grid.Setting, limit int) (name string, points []grid.Point, err error) {
	if s, given := grid.Point(settings).Find("name"); given {
		if err := decode(s, field(&name)); err != nil {
			return "", nil, err
		}
	}
	points, err = grid.Expand(slices.DeleteFunc(settings, func(s grid.Setting) bool { return s.Key == "name" }), limit, repeatableKeys...)
	return name, points, err
}
