package bench

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/bench/internal/grid"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/fill"
	"github.com/graft-gsp/graft/pipeline/quantity"
)

func (f *studyFile) real(ctx context.Context, swept sweptPoint) (fileScenario, error) {
	p, known := swept.Point, slices.Concat(realKeys, rowKeys, []string{"paired", "faults"})
	for _, s := range p {
		if !s.Under(known...) {
			return nil, unknownKey(s, append(known, "name"))
		}
	}
	r, err := f.readData(ctx, p)
	if err != nil {
		return nil, err
	}
	var errPairing, errWindow error
	r.Label = swept.label
	r.Pairing, errPairing = f.pairing(swept)
	r.Window, errWindow = readWindow(swept, dense.Of(r.Task.Current).Rows)
	if err := cmp.Or(r.readQuantities(p), r.readScreen(p), errPairing, errWindow, choose(f, &r.Faults, swept, "faults", f.parts.faults)); err != nil {
		return nil, err
	}
	truth, hasTruth := p.Find("data.truth")
	if !hasTruth {
		if kind, _ := p.Find("gaps"); kind.Value != nil && kind.Value.Value == "given" {
			return nil, kind.Errorf("given gaps need a data.truth")
		}
		err = choose(f, &r.Gaps, swept, "gaps", f.parts.gaps)
		return r, err
	}
	for _, s := range p {
		if s.Under("gaps") && (s.Key != "gaps" || s.Value.Value != "given") {
			return nil, truth.Errorf("with a truth the gaps are those of the current signals, so the scenario takes no %s (line %d)", s.Key, s.Line)
		}
	}
	return r, nil
}

// readWindow reads the keys that choose rows from a record of so many.
func readWindow(p sweptPoint, rows int) (*Window, error) {
	if !hasKey(p.Point, "history_rows", "current_rows", "split") {
		return nil, nil
	}
	w, history := new(Window), 0
	fields := map[string]reflect.Value{"history_rows": field(&history), "current_rows": field(&w.CurrentRows), "split": field(&w.Split)}
	for _, s := range p.Point {
		if !s.Under("history_rows", "current_rows", "split") {
			continue
		}
		if err := assign(s, fields); err != nil {
			return nil, err
		}
		if s.Key == "history_rows" {
			w.HistoryRows = &history
		} else if fields[s.Key].IsZero() {
			return nil, s.Errorf("%s cannot be 0; leave it out for its default", s.Key)
		}
	}
	// All of a sweep is split where its longest history needs it, so that the scored rows stay.
	longest := 0
	for _, other := range p.sweep.points {
		var asked int
		if s, given := other.Find("history_rows"); given && decode(s, field(&asked)) == nil {
			longest = max(longest, asked)
		}
	}
	if w.Split == 0 && longest > defaultSplit(rows) {
		w.Split = longest
	}
	return w, nil
}

// readQuantities reads the kind of all values under quantity, and those of single variables below it.
func (r *Real) readQuantities(p grid.Point) error {
	kinds := []quantity.Kind{quantity.Level, quantity.Counter, quantity.Angle}
	for _, s := range p {
		if !s.Under("quantity") {
			continue
		}
		k := slices.IndexFunc(kinds, func(kind quantity.Kind) bool { return kind.String() == s.Value.Value })
		switch name, single := strings.CutPrefix(s.Key, "quantity."); {
		case k < 0:
			return s.Errorf("quantity is one of level, counter and angle")
		case !single:
			r.Quantity, r.Task.Levels = kinds[k], kinds[k] == quantity.Level
		case r.Quantities == nil:
			r.Quantities = map[string]quantity.Kind{name: kinds[k]}
		default:
			r.Quantities[name] = kinds[k]
		}
	}
	return nil
}

func (r *Real) readScreen(p grid.Point) error {
	for _, s := range p {
		if s.Under("screen") {
			mode, known := map[string]fill.Screening{"warn": fill.ScreenWarn, "replace": fill.ScreenReplace, "off": fill.ScreenOff}[s.Value.Value]
			if r.Screen = &mode; !known || s.Key != "screen" {
				return s.Errorf("screen is one of warn, replace and off")
			}
		}
	}
	return nil
}

// givesTruth tells whether a scenario's own settings name a truth, and so take no default pattern.
func givesTruth(own []grid.Setting) bool {
	points, _ := grid.Expand(own, maxFileScenarios, repeatableKeys...) // a fault is found again with the defaults
	return slices.ContainsFunc(points, func(p grid.Point) bool {
		_, given := p.Find("data.truth")
		return given
	})
}

// readData reads the files under data, with the readers' command-line flags as the other keys there.
func (f *studyFile) readData(ctx context.Context, p grid.Point) (_ Real, err error) {
	if s, given := p.Find("data"); given {
		return Real{}, s.Errorf("data names its files, as in {signals: signals.csv, graph: graph.csv}")
	}
	var files RealFiles
	paths := map[string]*string{
		"signals": &files.Current, "current": &files.Current, "truth": &files.Truth,
		"graph": &files.Graph, "history": &files.History, "history_graph": &files.HistoryGraph,
	}
	var identity string
	if files.Options, identity, err = readingOptions(p, "data", slices.Collect(maps.Keys(paths))...); err != nil {
		return Real{}, err
	}
	if r, ok := f.data[identity]; ok {
		return r, nil
	}
	first := p[slices.IndexFunc(p, func(s grid.Setting) bool { return s.Under("data") })]
	for name, path := range paths {
		if s, given := p.Find("data." + name); given {
			if *path != "" {
				return Real{}, first.Errorf("data has signals or current, not both")
			}
			*path = f.path(s.Value.Value)
		}
	}
	switch {
	case files.Current == "":
		return Real{}, first.Errorf("data needs signals, or current and truth")
	case files.History == "" && files.HistoryGraph != "":
		return Real{}, first.Errorf("data.history_graph needs data.history")
	}
	r, notes, err := ReadReal(ctx, "", files)
	if err != nil {
		return Real{}, fmt.Errorf("line %d: %w", first.Line, err)
	}
	if f.data[identity] = r; f.Notes != nil {
		f.Notes(notes)
	}
	return r, nil
}
