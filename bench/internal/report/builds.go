package report

import (
	"fmt"
	"slices"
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
	var stale []string
	program := r.Manifest.BuildOf(r.Manifest.Build).Program
	for k, name := range r.Manifest.Methods {
		if slices.ContainsFunc(r.buildsOf(k), func(b folder.Build) bool { return b.Program != program }) {
			stale = append(stale, name)
		}
	}
	if len(stale) == 0 {
		return nil
	}
	return []string{fmt.Sprintf("rows of %s come from another build of the program; if a method's code has changed, "+
		"redo its rows with --rerun NAME, as in --rerun %s, or use --rerun all", strings.Trim(strings.ReplaceAll(fmt.Sprintf("%q", stale), `" "`, `", "`), "[]"), folder.ShellWord(stale[0]))}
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
