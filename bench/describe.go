package bench

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"unicode"

	"github.com/graft-gsp/graft/bench/internal/identity"
)

// MarshalJSON records the settings for a study's manifest, under the keys of a study file.
func (s Synthetic) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Graph         string      `json:"graph"`
		Nodes         int         `json:"nodes"`
		Change        string      `json:"change"`
		HistoryPSD    string      `json:"history_psd"`
		CurrentPSD    string      `json:"current_psd"`
		HistoryRows   int         `json:"history_rows"`
		CurrentRows   int         `json:"current_rows"`
		Degradation   Degradation `json:"degradation"`
		Missing       float64     `json:"missing"`
		NoiseVariance float64     `json:"noise_variance"`
		HideNoise     bool        `json:"hide_noise,omitempty"`
		Gaps          string      `json:"gaps,omitempty"`
		Faults        string      `json:"faults,omitempty"`
		Pairing       string      `json:"paired,omitempty"`
	}{
		describe(reflect.ValueOf(s.Family)), s.Nodes, describe(reflect.ValueOf(s.Change)),
		describe(reflect.ValueOf(s.HistoryPSD)), describe(reflect.ValueOf(s.CurrentPSD)),
		s.HistoryRows, s.CurrentRows, s.Degradation, s.Missing, s.NoiseVariance, s.HideNoise, identity.Of(s.Gaps), identity.Of(s.Faults), s.Pairing,
	})
}

// describe names a generator's type and the settings that are not zero, so that a later version with
// more settings still recognises an earlier folder.
func describe(generator reflect.Value) string {
	if generator = reflect.Indirect(generator); !generator.IsValid() {
		return "none"
	}
	if fixed, ok := generator.Interface().(FixedGraph); ok && fixed.Graph != nil {
		g, digest := fixed.Graph, sha256.New()
		_, _ = fmt.Fprintf(digest, "%q %v %d", g.Nodes(), g.Links(), g.LaplacianKind()) // a hash cannot fail
		return fmt.Sprintf("FixedGraph edges=%d sha256=%.8x", g.EdgeCount(), digest.Sum(nil))
	}
	words := []string{generator.Type().Name()}
	add := func(prefix string, value reflect.Value) {
		if text, err := json.Marshal(value.Interface()); err == nil && !value.IsZero() {
			words = append(words, prefix+string(text))
		}
	}
	if generator.Kind() != reflect.Struct {
		add("", generator)
		return strings.Join(words, " ")
	}
	for field, value := range generator.Fields() {
		if field.IsExported() {
			add(settingKey(field.Name)+"=", value)
		}
	}
	return strings.Join(words, " ")
}

// settingKey turns a field's name, such as MinWeight or HistoryPSD, into min_weight or history_psd.
func settingKey(field string) string {
	var key strings.Builder
	previous := 'A'
	for _, r := range field {
		if unicode.IsUpper(r) && unicode.IsLower(previous) {
			key.WriteByte('_')
		}
		key.WriteRune(unicode.ToLower(r))
		previous = r
	}
	return key.String()
}
