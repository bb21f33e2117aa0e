package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/bench/internal/figure"
	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/bench/internal/layout"
	"github.com/graft-gsp/graft/bench/internal/page"
	"github.com/graft-gsp/graft/bench/internal/stats"
)

// MaxSnapshots is the number of scenarios that are drawn on their graphs, which takes many times the room of a gap.
const MaxSnapshots = 24

// sampleSections shows the first trial of each scenario: by one of its gaps, or by a snapshot.
func (r Study) sampleSections() (gaps, snapshots page.Section) {
	gaps = page.Section{Title: "One gap of each scenario", Text: "A gap of typical length in the first trial, chosen without regard to the methods."}
	snapshots = page.Section{Title: "Each scenario in detail", Text: "The first snapshot of the first trial, and what the methods learnt."}
	profiles := r.ReadLearnt()
	add := func(parent *page.Section, most int, name string, section page.Section) {
		if len(parent.Sections) == 0 && len(r.Manifest.Scenarios) > most {
			parent.Text += fmt.Sprintf(" Only the first %d scenarios are drawn.", most)
		}
		section.Title, section.Folded = name, len(parent.Sections) > 0
		parent.Sections = append(parent.Sections, section)
	}
	for i, scenario := range r.Manifest.Scenarios[:min(len(r.Manifest.Scenarios), folder.MaxSamples)] {
		s := r.ReadSample(i)
		if s == nil {
			continue
		}
		learnt := r.profileFigures(scenario.Name, profiles)
		if s.Gap != nil {
			add(&gaps, folder.MaxSamples, scenario.Name, page.Section{Figures: append([]figure.Figure{r.gapFigure(scenario.Name, s)}, learnt...)})
			continue
		}
		var methods []curves // which only the samples of formats 1 and 2 have
		for _, m := range s.Methods {
			methods = append(methods, curves{m.Name, r.look(m.Name), m.Learnt})
		}
		figures := slices.Concat([]figure.Figure{r.snapshotFigure(scenario.Name, s)}, learnt, learntFigures(scenario.Name, s.Frequencies, s.Power, methods))
		add(&snapshots, MaxSnapshots, scenario.Name, page.Section{Figures: figures})
	}
	return gaps, snapshots
}

// panel is a value for each node of a layout.
type panel struct {
	title, note string
	values      []float64
	// apart gives it a scale of its own, from zero. The others share one.
	apart bool
}

// onGraph sets panels side by side.
func onGraph(places layout.Layout, panels []panel) (art figure.Grid, note string) {
	var shared []float64
	for _, p := range panels {
		if !p.apart {
			shared = append(shared, p.values...)
		}
	}
	low, high := figure.Bulk(shared)
	art.Abreast = 3
	for _, p := range panels {
		g := figure.Graph{Layout: places, Values: p.values, Low: low, High: high}
		if p.apart {
			_, g.High = figure.Bulk(p.values)
			g.Low = 0
		}
		art.Panels = append(art.Panels, figure.Figure{Title: p.title, Note: p.note, Art: g})
	}
	if note = "A cross is a node without a value."; len(places.Nodes) < places.Total {
		note += fmt.Sprintf(" %d of the %d nodes are shown.", len(places.Nodes), places.Total)
	}
	return art, note
}

// shownMethods keeps those of a sample that the curves have, so that a large grid of methods does not fill pages.
func (r Study) shownMethods(s *folder.Sample) []folder.MethodSample {
	cast := slices.Concat(r.casts()...)
	return slices.DeleteFunc(slices.Clone(s.Methods), func(m folder.MethodSample) bool {
		return !slices.Contains(cast, slices.Index(r.Manifest.Methods, m.Name))
	})
}

func (r Study) snapshotFigure(scenario string, s *folder.Sample) figure.Figure {
	panels := []panel{{title: "Truth", values: s.Truth}}
	if len(s.Observed) > 0 {
		panels = append(panels, panel{title: "Observed", values: s.Observed})
	}
	for _, m := range r.shownMethods(s) {
		panels = append(panels, panel{title: m.Name, note: r.sampleScore(s, m), values: m.Recovered})
	}
	art, note := onGraph(s.Layout, panels)
	return figure.Figure{Name: "snapshot " + scenario, Title: "One snapshot: " + scenario, Note: note, Art: art}
}

// gapFigure gives each method a chart, all on one scale.
func (r Study) gapFigure(scenario string, s *folder.Sample) figure.Figure {
	times, ticks := timeTicks(s.Gap.Labels, 40)
	hidden := make([]float64, len(times))
	for k, v := range s.Truth {
		if hidden[k] = v; !math.IsNaN(s.Observed[k]) {
			hidden[k] = math.NaN()
		}
	}
	var cover []float64
	methods := r.shownMethods(s)
	for _, m := range methods {
		cover = append(cover, m.Recovered...)
	}
	art := figure.Grid{Abreast: 2}
	for _, m := range methods {
		art.Panels = append(art.Panels, figure.Figure{Title: m.Name, Note: r.sampleScore(s, m), Art: figure.Chart{
			Height: 60, X: figure.Axis{Ticks: ticks}, Y: figure.Axis{Cover: cover},
			Series: []figure.Series{
				{Look: figure.Grey(), Style: figure.Dots, X: times, Y: s.Observed},
				{Look: figure.Black(), Style: figure.Dots, X: times, Y: hidden},
				{Look: r.look(m.Name).Solid(), X: times, Y: m.Recovered},
			},
		}})
	}
	return figure.Figure{
		Name: "gap " + scenario, Title: "One gap: " + scenario, Art: art,
		Note: fmt.Sprintf("Node %s. Rows in the gap: %d. Grey dots were observed, black ones are the hidden truth, and the line is the method's fill.", s.Gap.Node, s.Gap.Length),
	}
}

// sampleScore is the study's metric over the values that a figure shows, if it is one of the errors.
func (r Study) sampleScore(s *folder.Sample, m folder.MethodSample) string {
	var all, squares, absolute stats.Moments
	for k, truth := range s.Truth {
		d := m.Recovered[k] - truth
		if all.Add(d * d); len(s.Observed) == 0 || math.IsNaN(s.Observed[k]) {
			squares.Add(d * d)
			absolute.Add(math.Abs(d))
		}
	}
	score := r.Manifest.Metric.Of(folder.Row{MSE: all.Mean(), HiddenMSE: squares.Mean(), HiddenMAE: absolute.Mean()})
	if math.IsNaN(score) {
		return ""
	}
	return r.metric().short + " " + estimate(score, math.NaN()) + " here"
}
