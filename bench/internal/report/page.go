package report

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/graft-gsp/graft/bench/internal/figure"
	"github.com/graft-gsp/graft/bench/internal/page"
	"github.com/graft-gsp/graft/bench/internal/stats"
	"github.com/graft-gsp/graft/bench/internal/tabular"
)

const (
	// scenariosPerChart keeps a chart of intervals to about a screen's height.
	scenariosPerChart = 12
	// fewScenarios is the most for which every table and chart is shown unfolded.
	fewScenarios = 16
	// dotOpacity sets single values behind their summary.
	dotOpacity = 0.4
)

// WriteHTML writes the study's tables and figures as one self-contained page.
func (r Study) WriteHTML(w io.Writer) error { return r.page().Write(w) }

func (r Study) page() page.Page {
	p := page.Page{Title: r.Manifest.Title, Lead: r.caption(), Warnings: r.notices()}
	failures := r.failureTable()
	if count := Failures(r.Summaries); count > 0 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("Failed fits: %d. The last table says why.", count))
	}
	errors := page.Section{Title: "Errors", Tables: r.errorTables(), Figures: r.intervalFigures()}
	for i := range errors.Tables {
		errors.Tables[i].Note += " The shade deepens up to twice the best method's error."
	}
	comparisons := page.Section{Title: "Comparisons", Tables: slices.Concat(r.comparisonTables(), r.measureTables(r.measures()))}
	if len(r.Manifest.Scenarios) > fewScenarios {
		errors.Sections, errors.Figures = []page.Section{{Title: "The same in charts", Folded: true, Figures: errors.Figures}}, nil
		for _, t := range comparisons.Tables {
			title := t.Title
			t.Title = ""
			comparisons.Sections = append(comparisons.Sections, page.Section{Title: title, Folded: true, Tables: []tabular.Table{t}})
		}
		comparisons.Tables = nil
	}
	overall := r.overallSection()
	if overall.Empty() {
		errors.Figures = append(errors.Figures, r.timeFigure())
	}
	gaps, snapshots := r.sampleSections()
	p.Sections = []page.Section{
		r.curveSection(), overall, errors, gaps, snapshots, comparisons, {Title: "Builds", Tables: []tabular.Table{r.buildTable()}},
	}
	if len(failures.Rows) > 0 {
		failures.Title = ""
		p.Sections = append(p.Sections, page.Section{Title: "Failures", Tables: []tabular.Table{failures}})
	}
	return p
}

// look is the method's in every figure.
func (r Study) look(method string) figure.Look {
	if method == r.Manifest.Oracle {
		return figure.Black()
	}
	return figure.Nth(max(slices.Index(r.Manifest.Methods, method), 0))
}

// mostMarks is the number of methods' marks, one under another, that keeps a chart of intervals within a page.
const mostMarks = 100

func (r Study) intervalFigures() (figures []figure.Figure) {
	m := r.Manifest
	for summaries := range slices.Chunk(r.Summaries, min(max(mostMarks/len(m.Methods), 1), scenariosPerChart)*len(m.Methods)) {
		errors := r.intervalChart(summaries, scoreOf)
		errors.X = figure.Axis{Label: r.metric().short, Log: !slices.ContainsFunc(summaries, func(s stats.Summary) bool { return s.Score <= 0 })}
		figures = append(figures, figure.Figure{
			Name: "errors", Title: r.metric().long, Note: "Bars are 95% confidence intervals, often narrower than the marker.", Art: errors,
		})
		if len(m.Methods) == 1 {
			continue
		}
		differences := r.intervalChart(summaries, r.relativeDifference)
		differences.X = figure.Axis{Label: "per cent of the baseline's " + r.metric().short}
		// Answering zero is often so far off that it would squeeze the others together.
		differences.Series = slices.DeleteFunc(differences.Series, func(s figure.Series) bool { return s.Name == m.Baseline || s.Name == m.Zero })
		differences.Series = append(differences.Series, figure.Series{Name: m.Baseline, Look: figure.Grey(), X: []float64{0, 0}, Y: differences.Y.Cover})
		figures = append(figures, figure.Figure{
			Name: "differences", Title: "Paired difference from " + m.Baseline, Note: "Bars are 95% confidence intervals. Left of zero is better.", Art: differences,
		})
	}
	return figures
}

// intervalChart gives each scenario a row, in which the methods stand one under another.
func (r Study) intervalChart(summaries []stats.Summary, measure func(stats.Summary) (value, margin float64)) figure.Chart {
	const markHeight = 4 // in points, about that of a marker
	methods := len(r.Manifest.Methods)
	rows := float64(len(summaries) / methods)
	chart := figure.Chart{
		Series: make([]figure.Series, methods), Y: figure.Axis{Cover: []float64{0.5 - rows, 0.5}},
		Height: figure.RowHeight + rows*max(figure.RowHeight, markHeight*float64(methods)),
	}
	for i, s := range summaries {
		row, k := -float64(i/methods), i%methods
		if k == 0 {
			chart.Y.Ticks = append(chart.Y.Ticks, figure.Tick{Value: row, Label: s.Scenario})
		}
		value, margin := measure(s)
		line := &chart.Series[k]
		line.Name, line.Look, line.Style = s.Method, r.look(s.Method), figure.Intervals
		line.X, line.Low, line.High = append(line.X, value), append(line.Low, value-margin), append(line.High, value+margin)
		line.Y = append(line.Y, row+0.8*(0.5-(float64(k)+0.5)/float64(methods)))
	}
	return chart
}

// timeFigure divides each error by its scenario's least, since scenarios differ in units.
func (r Study) timeFigure() figure.Figure {
	chart := figure.Chart{
		X: figure.Axis{Label: "milliseconds to fit and recover", Log: true},
		Y: figure.Axis{Label: r.metric().short + " over the best", Log: true},
	}
	var means []figure.Series
	for k, method := range r.Manifest.Methods {
		each := figure.Series{Look: r.look(method).Faint(dotOpacity), Style: figure.Dots}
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
		means = append(means, figure.Series{
			Name: method, Look: r.look(method), Style: figure.Markers,
			X: []float64{math.Exp(logTime.Mean())}, Y: []float64{math.Exp(logError.Mean())},
		})
	}
	chart.Series = append(chart.Series, means...)
	return figure.Figure{Name: "time", Title: "Error against time", Note: "A small dot is a scenario, and a marker their geometric mean.", Art: chart}
}
