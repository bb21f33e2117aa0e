package folder

import (
	"slices"

	"github.com/graft-gsp/graft/dataset"
)

// GridPoint places a scenario or a method among the others of its grid.
type GridPoint struct {
	// Grid names what they have in common, and Settings are those that vary.
	Grid     string    `json:"grid"`
	Settings []Setting `json:"settings"`
}

// Setting is a key of a study file with its value.
type Setting struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

// Value returns that of a key, or nothing.
func (p GridPoint) Value(key string) string {
	if k := slices.IndexFunc(p.Settings, func(s Setting) bool { return s.Key == key }); k >= 0 {
		return p.Settings[k].Value
	}
	return ""
}

// GridColumns give each setting that a study varies a column of a CSV file.
type GridColumns struct {
	// Header is the file's, with those columns at its end.
	Header []string

	manifest                 *Manifest
	scenarioKeys, methodKeys []string
}

// GridColumns extends a header. A key that is there already is prefixed with "scenario." or "method.".
func (m *Manifest) GridColumns(header []string) GridColumns {
	c := GridColumns{Header: slices.Clone(header), manifest: m}
	add := func(keys []string, prefix string, p GridPoint) []string {
		for _, s := range p.Settings {
			if slices.Contains(keys, s.Key) {
				continue
			}
			name := dataset.EscapeCell(s.Key)
			if slices.Contains(c.Header, name) {
				name = prefix + s.Key
			}
			keys, c.Header = append(keys, s.Key), append(c.Header, name)
		}
		return keys
	}
	for _, s := range m.Scenarios {
		c.scenarioKeys = add(c.scenarioKeys, "scenario.", m.ScenarioPoints[s.Name])
	}
	for _, name := range m.Methods {
		c.methodKeys = add(c.methodKeys, "method.", m.MethodPoints[name])
	}
	return c
}

// Append adds the cells of a scenario and a method to a record.
func (c GridColumns) Append(record []string, scenario, method string) []string {
	for _, key := range c.scenarioKeys {
		record = append(record, dataset.EscapeCell(c.manifest.ScenarioPoints[scenario].Value(key)))
	}
	for _, key := range c.methodKeys {
		record = append(record, dataset.EscapeCell(c.manifest.MethodPoints[method].Value(key)))
	}
	return record
}
