package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/bench/internal/tabular"
)

// buildsOf lists the builds behind a method's rows.
func (r Study) buildsOf(method int) (builds []folder.Build) {
	var ids []string
	for k := method; k < len(r.Summaries); k += len(r.Manifest.Methods) {
		ids = append(ids, r.Summaries[k].Builds...)
	}
	slices.Sort(ids)
	for _, id := range slices.Compact(ids) {
		builds = append(builds, r.Manifest.BuildOf(id))
	}
	return builds
}

// Warnings names the methods that have rows from another program than the one that last wrote to the folder.
func (r Study) Warnings() []string {
	m := r.Manifest
	var stale []string
	example, program := "", m.BuildOf(m.Build).Program
	for k, name := range m.Methods {
		if !slices.ContainsFunc(r.buildsOf(k), func(b folder.Build) bool { return b.Program != program }) {
			continue
		}
		if stale = append(stale, strconv.Quote(name)); example == "" || example == m.Zero || example == m.Oracle {
			example = name
		}
	}
	if len(stale) == 0 {
		return nil
	}
	return []string{fmt.Sprintf("rows of %s come from another build of the program; if a method's code has changed, "+
		"redo its rows with --rerun NAME, as in --rerun %s, or use --rerun all", strings.Join(stale, ", "), folder.ShellWord(example))}
}

func (r Study) buildTable() tabular.Table {
	t := tabular.Table{
		Header: []string{"method", "build", "program", "Go", "processor"}, Labels: 5,
		Note: "trials.csv has the build of each row, and manifest.json the versions of its modules.",
	}
	for k, name := range r.Manifest.Methods {
		for _, b := range r.buildsOf(k) {
			if b.ID == "" {
				b.ID = "not recorded"
			}
			t.Rows = append(t.Rows, []string{name, b.ID, b.Main, b.Go, b.Processor})
		}
	}
	return t
}
