package bench

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/graft-gsp/graft/bench/internal/grid"
	"github.com/graft-gsp/graft/pipeline/external"
)

func (f *studyFile) addMethods(entry *yaml.Node) error {
	if entry.Kind == yaml.ScalarNode {
		return f.addSpec(entry, entry.Value, entry.Value)
	}
	settings, err := grid.Settings(entry)
	if err != nil {
		return err
	}
	if _, given := grid.Point(settings).Find("command"); given {
		return f.addCommand(entry, settings)
	}
	name, points, err := expandNamed(settings, maxFileMethods)
	if err != nil {
		return err
	}
	for _, p := range points {
		base, given := p.Find("method")
		if !given {
			return grid.Errorf(entry, "a method is a spec such as drw:ratio=kliep, with no space after the colon, or settings with a key \"method\" or \"command\"")
		}
		spec := specOf(base.Value.Value, p)
		label := spec
		if name != "" {
			label = p.Label(name)
		}
		if err := f.addSpec(entry, label, spec); err != nil {
			return err
		}
		// A grid without a name goes by the part of its spec that does not vary.
		fixed := slices.DeleteFunc(slices.Clone(p), func(s grid.Setting) bool { return s.Varied })
		base, _ = fixed.Find("method")
		common := strings.TrimPrefix(specOf(cmp.Or(base.Value, new(yaml.Node)).Value, fixed), ":")
		if point := gridPoint(cmp.Or(name, common), p); len(point.Settings) > 0 {
			f.study.MethodPoints[label] = point
		}
	}
	return nil
}

// specOf adds a point's settings to a spec.
func specOf(spec string, p grid.Point) string {
	for _, s := range p {
		if s.Key != "method" && strings.Contains(spec, ":") {
			spec += "," + s.Key + "=" + s.Value.Value
		} else if s.Key != "method" {
			spec += ":" + s.Key + "=" + s.Value.Value
		}
	}
	return spec
}

func (f *studyFile) addSpec(entry *yaml.Node, name, spec string) error {
	methods, err := Methods(f.Registry, spec)
	if err != nil {
		return fmt.Errorf("line %d: %w", entry.Line, err)
	}
	methods[0].Name = name
	return f.add(entry, methods[0])
}

func (f *studyFile) add(entry *yaml.Node, m NamedMethod) error {
	if f.study.hasMethod(m.Name) {
		return grid.Errorf(entry, "method %q is listed twice", m.Name)
	}
	if len(f.study.Methods) == maxFileMethods {
		return grid.Errorf(entry, "there are more than %d methods", maxFileMethods)
	}
	f.study.Methods = append(f.study.Methods, m)
	return nil
}

// addCommand reads a method that is another program. Its list of arguments is no grid.
func (f *studyFile) addCommand(entry *yaml.Node, settings []grid.Setting) (err error) {
	var name string
	command := external.Command{Dir: f.dir}
	for _, s := range settings {
		switch s.Key {
		case "command":
			command.Args, err = readArguments(s)
		case "env":
			command.Env, err = readEnvironment(s)
		case "timeout":
			if command.Timeout, err = time.ParseDuration(s.Value.Value); err != nil || command.Timeout <= 0 {
				err = s.Errorf("timeout is %q; it must be a time with its unit, such as 90s or 2h", s.Value.Value)
			}
		default:
			err = assign(s, map[string]reflect.Value{"name": field(&name)}, "command", "env", "timeout")
		}
		if err != nil {
			return err
		}
	}
	m := NamedMethod{Name: cmp.Or(name, strings.Join(command.Args, " "))}
	switch {
	case len(f.Methods) > 0 && !slices.Contains(f.Methods, m.Name): // replaceMethods drops it
	case !f.AllowCommands:
		return fmt.Errorf("line %d: method %q would run %q: %w", entry.Line, m.Name, command.Args, ErrCommandsNotAllowed)
	default:
		if m, err = External(m.Name, command); err != nil {
			return fmt.Errorf("line %d: %w", entry.Line, err)
		}
	}
	return f.add(entry, m)
}

func readArguments(s grid.Setting) (arguments []string, err error) {
	if s.Value.Kind != yaml.SequenceNode || len(s.Value.Content) == 0 {
		return nil, s.Errorf("a command is a list of the program and its arguments, such as [python3, forest.py]; no shell reads it")
	}
	for _, item := range s.Value.Content {
		if item = grid.Resolve(item); item.Kind != yaml.ScalarNode {
			return nil, grid.Errorf(item, "an argument of a command is a single value; quote it if it has brackets or a colon")
		}
		arguments = append(arguments, item.Value)
	}
	return arguments, nil
}

func readEnvironment(s grid.Setting) (entries []string, err error) {
	variables, err := grid.Settings(s.Value)
	for _, v := range variables {
		if v.Value.Kind != yaml.ScalarNode || v.Key == "" || strings.Contains(v.Key, "=") {
			return nil, v.Errorf("env takes entries of the form NAME: value")
		}
		entries = append(entries, v.Key+"="+v.Value.Value)
	}
	return entries, err
}

// replaceMethods applies StudyReader.Methods.
func (f *studyFile) replaceMethods() error {
	if len(f.Methods) == 0 {
		return nil
	}
	var methods []NamedMethod
	for _, name := range f.Methods {
		if k := slices.IndexFunc(f.study.Methods, func(m NamedMethod) bool { return m.Name == name }); k >= 0 {
			methods = append(methods, f.study.Methods[k])
			continue
		}
		built, err := Methods(f.Registry, name)
		if err != nil {
			return err
		}
		methods = append(methods, built...)
	}
	if f.study.Methods = methods; !f.study.hasMethod(f.study.Baseline) {
		f.study.Baseline = ""
	}
	return nil
}
