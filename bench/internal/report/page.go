package report

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"

	"github.com/graft-gsp/graft/bench/internal/page"
	"github.com/graft-gsp/graft/bench/internal/stats"
	"github.com/graft-gsp/graft/bench/internal/tabular"
)

const (
	// scenariosPerChart keeps a chart of intervals to about a screen's height.
	scenariosPerChart = 12
	// fewScenarios is the most for which every table and chart is shown unfolded.
	fewScenarios = 16
)

// WriteHTML writes the study's tables and figures as one self-contained page.
func (r Study) WriteHTML(w io.Writer) error {
	p := page.Page{Title: r.Manifest.Title, Lead: r.caption()}
	failures := r.failureTable()
	if count := Failures(r.Summaries); count > 0 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("Failed fits: %d. The last table says why.", count))
	}
	errors := page.Section{Title: "Errors", Tables: r.errorTables(), Charts: r.intervalCharts()}
	for i := range errors.Tables {
		errors.Tables[i].Note += " The shade deepens up to twice the best method's error."
	}
	comparisons := page.Section{Title: "Comparisons", Tables: r.comparisonTables()}
	if len(r.Manifest.Scenarios) > fewScenarios {
		errors.Sections, errors.Charts = []page.Section{{Title: "The same in charts", Folded: true, Charts: errors.Charts}}, nil
		for _, t := range comparisons.Tables {
			title := t.Title
			t.Title = ""
			comparisons.Sections = append(comparisons.Sections, page.Section{Title: title, Folded: true, Tables: []tabular.Table{t}})
		}
		comparisons.Tables = nil
	}
	overall := r.overallSection()
	if overall.Empty() {
		errors.Charts = append(errors.Charts, r.timeChart())
	}
	gaps, snapshots := r.sampleSections()
	p.Sections = []page.Section{overall, errors, gaps, snapshots, comparisons}
	if len(failures.Rows) > 0 {
		failures.Title = ""
		p.Sections = append(p.Sections, page.Section{Title: "Failures", Tables: []tabular.Table{failures}})
	}
	return p.Write(w)
}

// colour is the method's in every figure.
func (r Study) colour(method string) color.NRGBA {
	if method == r.Manifest.Oracle {
		return page.Black()
	}
	return page.Colour(max(slices.Index(r.Manifest.Methods, method), 0))
}

func (r Study) intervalCharts() (charts []page.Chart) {
	m := r.Manifest
	for summaries := range slices.Chunk(r.Summaries, scenariosPerChart*len(m.Methods)) {
		errors := r.intervalChart(summaries, func(s stats.Summary) (float64, float64) { return s.Score, stats.Margin95(s.ScoreStdErr, s.Trials) })
		errors.Title, errors.Note = r.metric().long, "Bars are 95% confidence intervals, often narrower than the dot."
		errors.X = page.Axis{Label: r.metric().short, Log: !slices.ContainsFunc(summaries, func(s stats.Summary) bool { return s.Score == 0 })}
		if charts = append(charts, errors); len(m.Methods) == 1 {
			continue
		}
		differences := r.intervalChart(summaries, r.relativeDifference)
		differences.Title, differences.Note = "Paired difference from "+m.Baseline, "Bars are 95% confidence intervals. Left of zero is better."
		differences.X = page.Axis{Label: "per cent of the baseline's " + r.metric().short}
		// Answering zero is often so far off that it would squeeze the others together.
		differences.Series = slices.DeleteFunc(differences.Series, func(s page.Series) bool { return s.Name == m.Baseline || s.Name == m.Zero })
		differences.Series = append(differences.Series,
			page.Series{Name: m.Baseline, Colour: r.colour(m.Baseline), Style: page.Dashes, X: []float64{0, 0}, Y: differences.Y.Cover})
		charts = append(charts, differences)
	}
	return charts
}

// intervalChart gives each scenario a row, in which the methods stand one under another.
func (r Study) intervalChart(summaries []stats.Summary, measure func(stats.Summary) (value, margin float64)) page.Chart {
	methods := len(r.Manifest.Methods)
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

// timeChart divides each error by its scenario's least, since scenarios differ in units.
func (r Study) timeChart() page.Chart {
	chart := page.Chart{
		Title: "Error against time", Note: "A small dot is a scenario, and a large one their geometric mean.",
		X: page.Axis{Label: "milliseconds to fit and recover", Log: true},
		Y: page.Axis{Label: r.metric().short + " over the best", Log: true},
	}
	var means []page.Series
	for k, method := range r.Manifest.Methods {
		each := page.Series{Colour: r.colour(method), Style: page.Dots}
		each.Colour.A = 130
		var logTime, logError stats.Moments
		for summaries := range slices.Chunk(r.Summaries, len(r.Manifest.Methods)) {
			s, ratio := summaries[k], 1.0
			for _, other := range summaries {
				if other.Score > 0 {
					ratio = max(ratio, s.Score/other.Score)
				}
			}
			if s.Score > 0 && s.Seconds > 0 {
				each.X, each.Y = append(each.X, 1000*s.Seconds), append(each.Y, ratio)
				logTime.Add(math.Log(1000 * s.Seconds))
				logError.Add(math.Log(ratio))
			}
		}
		chart.Series = append(chart.Series, each)
		means = append(means, page.Series{
			Name: method, Colour: r.colour(method), Style: page.Discs,
			X: []float64{math.Exp(logTime.Mean())}, Y: []float64{math.Exp(logError.Mean())},
		})
	}
	chart.Series = append(chart.Series, means...)
	return chart
}
