package folder

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/graft-gsp/graft/dataset"
)

// MaxLearnt is the number of each scenario's trials whose spectra and weights are kept: enough for a band of quantiles.
const MaxLearnt = 30

// Profile is what a method learnt in one trial, on scales that all trials share.
type Profile struct {
	Scenario string `json:"scenario"`
	Trial    int    `json:"trial"`
	Method   string `json:"method"`
	// Power and TruePower are at evenly spaced shares of the highest frequency, from above 0 up to 1.
	Power     Series `json:"power,omitempty"`
	TruePower Series `json:"true_power,omitempty"`
	// Weights are the shares of the historical snapshots in bins of their weight.
	Weights Series `json:"weights,omitempty"`
}

func (f Folder) learntPath() string { return filepath.Join(f.Dir, samplesDir, "learnt.jsonl") }

func encodeProfiles(w io.Writer, profiles []Profile) (err error) {
	for _, p := range profiles {
		err = cmp.Or(err, json.NewEncoder(w).Encode(p))
	}
	return err
}

// AppendLearnt stores profiles. It goes before their rows, so that no row lacks its profile after a kill.
func (f Folder) AppendLearnt(profiles []Profile) error {
	if len(profiles) == 0 {
		return nil
	}
	var text bytes.Buffer
	if err := errors.Join(encodeProfiles(&text, profiles), os.MkdirAll(filepath.Dir(f.learntPath()), 0o777)); err != nil {
		return err
	}
	file, err := os.OpenFile(f.learntPath(), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	_, err = text.WriteTo(file)
	return errors.Join(err, file.Close())
}

// ReadLearnt returns the stored profiles. One that is damaged costs a figure one trial and nothing more.
func (f Folder) ReadLearnt() (profiles []Profile) {
	text, _ := os.ReadFile(f.learntPath())
	for line := range bytes.Lines(text) {
		var p Profile
		if json.Unmarshal(line, &p) == nil {
			profiles = append(profiles, p)
		}
	}
	return profiles
}

// gatherLearnt rewrites the profiles in order, one for each row. As with rows the first source counts, and in it
// the last that was written.
func (f Folder) gatherLearnt(sources []Folder, skipped []string) error {
	var profiles []Profile
	for _, source := range sources {
		own := source.ReadLearnt()
		slices.Reverse(own)
		profiles = append(profiles, slices.DeleteFunc(own, func(p Profile) bool { return slices.Contains(skipped, p.Method) })...)
	}
	if _, err := os.Stat(f.learntPath()); len(profiles) == 0 && errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	order := func(a, b Profile) int {
		return cmp.Or(cmp.Compare(a.Scenario, b.Scenario), a.Trial-b.Trial, cmp.Compare(a.Method, b.Method))
	}
	slices.SortStableFunc(profiles, order)
	profiles = slices.CompactFunc(profiles, func(a, b Profile) bool { return order(a, b) == 0 })
	if err := os.MkdirAll(filepath.Dir(f.learntPath()), 0o777); err != nil {
		return err
	}
	return dataset.WriteFile(f.learntPath(), func(w io.Writer) error { return encodeProfiles(w, profiles) })
}
