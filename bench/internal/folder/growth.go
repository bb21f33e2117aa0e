package folder

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// obstacle names the first thing that keeps m's rows from being part of want, with its remedy, or returns nothing.
// A study may gain trials, methods and scenarios. The title, baseline and metric only shape the report, and may change.
func (m *Manifest) obstacle(want *Manifest, rerun []string) string {
	const repeat = "; repeat its settings"
	if found := m.otherCases(want); found != "" {
		return found + repeat
	}
	if m.Shard != want.Shard {
		return differing("shard", m.Shard.String(), want.Shard.String()) + repeat
	}
	if m.Trials > want.Trials {
		return fmt.Sprintf("trials %d, not %d; ask for at least as many", m.Trials, want.Trials)
	}
	for _, name := range m.Methods {
		if !slices.Contains(want.Methods, name) {
			return fmt.Sprintf("method %q, which this one lacks; list it too", name)
		}
		if found := m.otherMethod(want, name); found != "" && !slices.Contains(rerun, name) {
			return fmt.Sprintf("%s; redo its rows with --rerun %s", found, ShellWord(name))
		}
	}
	if found := m.otherScores(want); found != "" && !m.allAmong(rerun) {
		return found + "; redo its rows with --rerun all"
	}
	return ""
}

func (m *Manifest) allAmong(methods []string) bool {
	return !slices.ContainsFunc(m.Methods, func(name string) bool { return !slices.Contains(methods, name) })
}

func differing(setting, have, want string) string {
	if have == want {
		return ""
	}
	return fmt.Sprintf("%s %s, not %s", setting, cmp.Or(have, "unset"), cmp.Or(want, "unset"))
}

// otherCases names the first thing by which want would not draw all of m's cases.
func (m *Manifest) otherCases(want *Manifest) string {
	if m.Seed != want.Seed {
		return fmt.Sprintf("seed %d, not %d", m.Seed, want.Seed)
	}
	scenarios := want.scenariosByName()
	for _, s := range m.Scenarios {
		other, kept := scenarios[s.Name]
		if !kept {
			return fmt.Sprintf("scenario %q, which this one lacks", s.Name)
		}
		have, wanted := s.fields(), other.fields()
		keys := slices.AppendSeq(slices.Collect(maps.Keys(have)), maps.Keys(wanted))
		slices.Sort(keys)
		// The digest of all the data goes last, since a file's says more.
		for _, key := range append(slices.DeleteFunc(keys, func(key string) bool { return key == "data" }), "data") {
			if have[key] != wanted[key] {
				return differing(fmt.Sprintf("scenario %q with %s", s.Name, key), have[key], wanted[key])
			}
		}
	}
	return ""
}

// otherMethod says how a method of both studies differs.
func (m *Manifest) otherMethod(want *Manifest, name string) string {
	have, wanted := m.Specs[slices.Index(m.Methods, name)], want.Specs[slices.Index(want.Methods, name)]
	if have == wanted && m.Settings[name] != "" && want.Settings[name] != "" {
		have, wanted = m.Settings[name], want.Settings[name]
	}
	return differing(fmt.Sprintf("method %q set to", name), have, wanted)
}

// otherScores says how the studies differ in what their rows record.
func (m *Manifest) otherScores(want *Manifest) string {
	list := func(names []string) string { return strings.Join(slices.Sorted(slices.Values(names)), " and ") }
	return cmp.Or(differing("coverage", fmt.Sprint(m.Coverage), fmt.Sprint(want.Coverage)), differing("metrics", list(m.Metrics), list(want.Metrics)))
}

// inherit takes over what a folder's earlier manifest knows of its rows and files.
func (m *Manifest) inherit(stored *Manifest, rerun []string) {
	m.HasFormat1Trials = m.HasFormat1Trials || (stored.HasFormat1Trials && !stored.allAmong(rerun))
	m.addBuilds(stored.Builds)
	earlier, count := stored.scenariosByName(), len(stored.Scenarios)
	for k := range m.Scenarios {
		s := &m.Scenarios[k]
		if old, found := earlier[s.Name]; found {
			s.Number, s.Deal = old.Number, old.Deal
		} else {
			s.Number, s.Deal, count = count, count*m.Trials, count+1
		}
	}
}

func (m *Manifest) scenariosByName() map[string]Scenario {
	scenarios := make(map[string]Scenario, len(m.Scenarios))
	for _, s := range m.Scenarios {
		scenarios[s.Name] = s
	}
	return scenarios
}

// fields returns each setting as compact JSON, with dots in the keys of nested ones.
func (s Scenario) fields() map[string]string {
	fields := map[string]string{"registered parts": s.Parts}
	var add func(prefix string, value json.RawMessage)
	add = func(prefix string, value json.RawMessage) {
		var object map[string]json.RawMessage
		if json.Unmarshal(value, &object) != nil || len(object) == 0 {
			var compact bytes.Buffer
			_ = json.Compact(&compact, value) // it has been parsed already
			fields[cmp.Or(strings.TrimSuffix(prefix, "."), "settings")] = compact.String()
		}
		for key, nested := range object {
			add(prefix+key+".", nested)
		}
	}
	add("", s.Settings)
	return fields
}

// ShellWord quotes a name, if it must be, for a command that a message suggests.
func ShellWord(name string) string {
	if strings.Trim(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.,:=+/") == "" {
		return name
	}
	return "'" + strings.ReplaceAll(name, "'", `'\''`) + "'"
}
