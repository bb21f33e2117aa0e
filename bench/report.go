package bench

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"

	"github.com/graft-gsp/graft/bench/internal/page"
)

// scenariosPerChart keeps a chart of intervals to about a screen's height.
const scenariosPerChart = 16

// WriteHTML writes the study's tables and figures as one self-contained page.
func (r *Results) WriteHTML(w io.Writer) error {
	p := page.Page{Title: r.manifest.Title, Lead: r.caption()}
	if failures := r.Failures(); failures > 0 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("Failed fits: %d. The last table says why.", failures))
	}
	p.Sections = []page.Section{
		{Title: "Errors", Tables: r.errorTables(), Charts: append(r.intervalCharts(), r.timeChart())},
		r.trialSection(),
		{Title: "Comparisons", Tables: r.comparisonTables()},
	}
	return p.Write(w)
}

// colour is the method's in every figure.
func (r *Results) colour(method string) color.NRGBA {
	if method == r.manifest.Oracle {
		return page.Black()
	}
	return page.Colour(max(slices.Index(r.manifest.Methods, method), 0))
}

func (r *Results) intervalCharts() (charts []page.Chart) {
	m := r.manifest
	for summaries := range slices.Chunk(r.Summaries, scenariosPerChart*len(m.Methods)) {
		errors := r.intervalChart(summaries, func(s Summary) (float64, float64) { return s.MSE, margin95(s.StdErr, s.Trials) })
		errors.Title, errors.Note = "Mean squared error", "Bars are 95% confidence intervals, often narrower than the dot."
		errors.X = page.Axis{Label: "MSE", Log: !slices.ContainsFunc(summaries, func(s Summary) bool { return s.MSE == 0 })}
		if charts = append(charts, errors); len(m.Methods) == 1 {
			continue
		}
		differences := r.intervalChart(summaries, r.relativeDifference)
		differences.Title, differences.Note = "Paired difference from "+m.Baseline, "Bars are 95% confidence intervals. Left of zero is better."
		differences.X = page.Axis{Label: "per cent of the baseline's MSE"}
		// Answering zero is often so far off that it would squeeze the others together.
		differences.Series = slices.DeleteFunc(differences.Series, func(s page.Series) bool { return s.Name == m.Baseline || s.Name == m.Zero })
		differences.Series = append(differences.Series,
			page.Series{Name: m.Baseline, Colour: r.colour(m.Baseline), Style: page.Dashes, X: []float64{0, 0}, Y: differences.Y.Cover})
		charts = append(charts, differences)
	}
	return charts
}

// intervalChart gives each scenario a row, in which the methods stand one under another.
func (r *Results) intervalChart(summaries []Summary, measure func(Summary) (value, margin float64)) page.Chart {
	methods := len(r.manifest.Methods)
	rows := float64(len(summaries) / methods)
	chart := page.Chart{
		Series: make([]page.Series, methods), Y: page.Axis{Cover: []float64{0.5 - rows, 0.5}},
		Height: 60 + rows*max(20, 5*float64(methods)),
	}
	for i, s := range summaries {
		row, k := -float64(i/methods), i%methods
		if k == 0 {
			chart.Y.Ticks = append(chart.Y.Ticks, page.Tick{Value: row, Label: s.Scenario})
		}
		value, margin := measure(s)
		line := &chart.Series[k]
		line.Name, line.Colour, line.Style = s.Method, r.colour(s.Method), page.Intervals
		line.X, line.Margin = append(line.X, value), append(line.Margin, margin)
		line.Y = append(line.Y, row+0.6*(0.5-(float64(k)+0.5)/float64(methods)))
	}
	return chart
}

func (r *Results) timeChart() page.Chart {
	chart := page.Chart{
		Title: "Error against time", Note: "A small dot is a scenario, and a large one their geometric mean.",
		X: page.Axis{Label: "milliseconds to fit and recover", Log: true}, Y: page.Axis{Label: "MSE", Log: true},
	}
	var means []page.Series
	for k, method := range r.manifest.Methods {
		each := page.Series{Colour: r.colour(method), Style: page.Dots}
		each.Colour.A = 130
		var logTime, logError moments
		for summaries := range slices.Chunk(r.Summaries, len(r.manifest.Methods)) {
			if s := summaries[k]; s.MSE > 0 && s.Seconds > 0 {
				each.X, each.Y = append(each.X, 1000*s.Seconds), append(each.Y, s.MSE)
				logTime.add(math.Log(1000 * s.Seconds))
				logError.add(math.Log(s.MSE))
			}
		}
		chart.Series = append(chart.Series, each)
		means = append(means, page.Series{
			Name: method, Colour: r.colour(method), Style: page.Discs,
			X: []float64{math.Exp(logTime.mean())}, Y: []float64{math.Exp(logError.mean())},
		})
	}
	chart.Series = append(chart.Series, means...)
	return chart
}

func (r *Results) trialSection() page.Section {
	section := page.Section{Title: "One trial of each scenario", Text: "The first snapshot of the first trial, and what the methods learnt in it."}
	if len(r.manifest.Scenarios) > maxSamples {
		section.Text += fmt.Sprintf(" Only the first %d scenarios are drawn.", maxSamples)
	}
	for i, scenario := range r.manifest.Scenarios[:min(len(r.manifest.Scenarios), maxSamples)] {
		s := readSample(r.dir, i)
		if s == nil {
			continue
		}
		drawing := &page.Drawing{Layout: s.Layout, Panels: []page.Panel{{Title: "Truth", Values: s.Truth}}}
		if len(s.Observed) > 0 {
			drawing.Panels = append(drawing.Panels, page.Panel{Title: "Observed", Values: s.Observed})
		}
		var methods []curves
		for _, m := range s.Methods {
			drawing.Panels = append(drawing.Panels, page.Panel{Title: m.Name, Note: "MSE " + estimate(m.MSE, math.NaN()), Values: m.Recovered})
			methods = append(methods, curves{m.Name, r.colour(m.Name), m.learnt})
		}
		section.Sections = append(section.Sections, page.Section{
			Title: scenario.Name, Folded: len(section.Sections) > 0, Drawing: drawing, Charts: learntCharts(s.Frequencies, s.Power, methods),
		})
	}
	return section
}
