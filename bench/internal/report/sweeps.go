package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/bench/internal/figure"
	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/bench/internal/page"
	"github.com/graft-gsp/graft/bench/internal/stats"
)

const (
	// mostLines is what one column's width keeps apart, and mostCurves what anyone looks through.
	mostLines, mostCurves = 8, 60
	// logSpan is the ratio of the largest value to the least from which an axis is logarithmic: the lesser ones would crowd.
	logSpan = 15
)

// sweep is scenarios or methods that differ in one number alone.
type sweep struct {
	// label names what they have in common.
	grid, label, key string
	points           []sweepPoint
}

// sweepPoint is a setting's value, and the index of the scenario or method that has it.
type sweepPoint struct {
	value float64
	index int
}

// sweepsOf finds the sweeps among some names, and tells which of the names are in any.
func sweepsOf(names []string, points map[string]folder.GridPoint) (sweeps []sweep, swept []bool) {
	found := make(map[[2]string]int)
	for index, name := range names {
		p := points[name]
		for _, s := range p.Settings {
			value, err := strconv.ParseFloat(s.Value, 64)
			if err != nil || !isFinite(value) {
				continue
			}
			label := p.Grid
			for _, other := range p.Settings {
				if other.Key != s.Key {
					label += " " + other.Key + "=" + other.Value
				}
			}
			identity := [2]string{label, s.Key}
			if _, known := found[identity]; !known {
				found[identity], sweeps = len(sweeps), append(sweeps, sweep{grid: p.Grid, label: strings.TrimSpace(label), key: s.Key})
			}
			sweeps[found[identity]].points = append(sweeps[found[identity]].points, sweepPoint{value, index})
		}
	}
	sweeps, swept = slices.DeleteFunc(sweeps, func(s sweep) bool { return len(s.points) < 2 }), make([]bool, len(names))
	for _, s := range sweeps {
		slices.SortStableFunc(s.points, func(a, b sweepPoint) int { return cmp.Compare(a.value, b.value) })
		for _, p := range s.points {
			swept[p.index] = true
		}
	}
	return sweeps, swept
}

func (r Study) scenarioNames() (names []string) {
	for _, s := range r.Manifest.Scenarios {
		names = append(names, s.Name)
	}
	return names
}

// casts deals the methods into charts that can be read, each with the oracle. If they are too many for one, those
// that sweep a setting of their own, and so have curves of their own, give way to the others. Answering zero is left out,
// as it is often so far off that it would squeeze the others together.
func (r Study) casts() (casts [][]int) {
	m := r.Manifest
	_, swept := sweepsOf(m.Methods, m.MethodPoints)
	var rivals, oracle []int
	for k, name := range m.Methods {
		if name == m.Oracle {
			oracle = append(oracle, k)
		} else if name != m.Zero || len(m.Methods) == 1 {
			rivals = append(rivals, k)
		}
	}
	if plain := slices.DeleteFunc(slices.Clone(rivals), func(k int) bool { return swept[k] }); len(rivals) > mostLines && len(plain) > 1 {
		rivals = plain
	}
	if len(rivals) == 0 {
		return [][]int{oracle}
	}
	charts := (len(rivals) + mostLines - 1) / mostLines
	for cast := range slices.Chunk(rivals, (len(rivals)+charts-1)/charts) {
		casts = append(casts, slices.Concat(cast, oracle))
	}
	return casts
}

// curveSection plots the metric against each numeric setting that a grid varies.
func (r Study) curveSection() page.Section {
	m, scenarios := r.Manifest, r.scenarioNames()
	section := page.Section{Title: "Curves"}
	sweeps, swept := sweepsOf(scenarios, m.ScenarioPoints)
	casts := r.casts()
	for _, s := range sweeps {
		for _, cast := range casts {
			var lines []line
			for _, method := range cast {
				lines = append(lines, r.line(m.Methods[method], r.look(m.Methods[method]), s, func(scenario int) int { return scenario*len(m.Methods) + method }))
			}
			section.Figures = append(section.Figures, r.curveFigures(s.key, s.label, lines)...)
		}
	}
	// A method's setting is plotted in the scenarios that are in no sweep, or else in the middle of each sweep.
	var settings []int
	for scenario := range scenarios {
		if !swept[scenario] {
			settings = append(settings, scenario)
		}
	}
	if len(settings) == 0 {
		for _, s := range sweeps {
			settings = append(settings, s.points[(len(s.points)-1)/2].index)
		}
		slices.Sort(settings)
	}
	for _, scenario := range slices.Compact(settings) {
		if len(section.Figures) <= mostCurves {
			section.Figures = append(section.Figures, r.methodCurves(scenario)...)
		}
	}
	if len(section.Figures) > mostCurves {
		section.Figures, section.Text = section.Figures[:mostCurves], fmt.Sprintf("Only the first %d are drawn. summary.csv has the points of all.", mostCurves)
	}
	return section
}

// methodCurves plots one scenario against each setting that methods sweep, with the baseline and the oracle as levels.
func (r Study) methodCurves(scenario int) (figures []figure.Figure) {
	m := r.Manifest
	sweeps, swept := sweepsOf(m.Methods, m.MethodPoints)
	var keys []string
	for _, s := range sweeps {
		if !slices.Contains(keys, s.key) {
			keys = append(keys, s.key)
		}
	}
	for _, key := range keys {
		for chunk := range slices.Chunk(slices.DeleteFunc(slices.Clone(sweeps), func(s sweep) bool { return s.key != key }), mostLines) {
			var lines []line
			var values []float64
			for k, s := range chunk {
				lines = append(lines, r.line(cmp.Or(s.label, key), figure.Nth(k), s, func(method int) int { return scenario*len(m.Methods) + method }))
				values = append(values, lines[k].X...)
			}
			for k, name := range m.Methods {
				summary := r.Summaries[scenario*len(m.Methods)+k]
				level := line{figure.Series{Name: name, Look: figure.Black(), X: []float64{slices.Min(values), slices.Max(values)}}, []stats.Summary{summary, summary}}
				if name != m.Oracle {
					level.Look = figure.Grey()
				}
				if !swept[k] && (name == m.Oracle || name == m.Baseline) {
					lines = append(lines, level)
				}
			}
			figures = append(figures, r.curveFigures(key, m.Scenarios[scenario].Name, lines)...)
		}
	}
	return figures
}

// line is a series that has its summaries in place of heights.
type line struct {
	figure.Series
	summaries []stats.Summary
}

// line follows a sweep through the summaries, which summaryOf finds from a point's index.
func (r Study) line(name string, look figure.Look, s sweep, summaryOf func(index int) int) line {
	l := line{Series: figure.Series{Name: name, Look: look, Style: figure.MarkedLine}}
	for _, p := range s.points {
		l.X, l.summaries = append(l.X, p.value), append(l.summaries, r.Summaries[summaryOf(p.index)])
	}
	return l
}

// of gives the line a measure of its summaries for heights, with a band unless it is a level.
func (l line) of(measure func(stats.Summary) (value, margin float64)) figure.Series {
	var margins []float64
	for _, s := range l.summaries {
		value, margin := measure(s)
		l.Y, margins = append(l.Y, value), append(margins, margin)
	}
	if l.Style == figure.Line {
		return l.Series
	}
	return l.Around(margins)
}

// curveFigures plots the scores, and then the paired differences from the baseline, whose bands are far narrower.
func (r Study) curveFigures(key, where string, lines []line) []figure.Figure {
	m, metric := r.Manifest, r.metric().short
	var scores, differences []figure.Series
	var values, heights []float64
	for k, l := range lines {
		scores = append(scores, l.of(scoreOf))
		values, heights = append(values, l.X...), append(heights, scores[k].Y...)
		if slices.ContainsFunc(l.summaries, func(s stats.Summary) bool { return s.Method != m.Oracle && s.Method != m.Baseline }) {
			differences = append(differences, l.of(r.relativeDifference))
		}
	}
	slices.Sort(values)
	x := figure.Axis{Label: key, Log: spansDecades(values)}
	if values = slices.Compact(values); len(values) <= mostLines {
		for _, v := range values {
			x.Ticks = append(x.Ticks, figure.Numbered(v))
		}
	}
	name, against := key, " against "+key
	if where != key && where != "" {
		name, against = name+" "+where, against+": "+where
	}
	note := r.ifRepeated(fmt.Sprintf("Bands are 95%% confidence intervals of the mean of %d trials.", m.Trials))
	if Failures(r.Summaries) > 0 {
		note += " Failed fits are left out."
	}
	figures := []figure.Figure{{
		Name: "curve " + name, Title: metric + against, Note: note,
		Art: figure.Chart{X: x, Y: figure.Axis{Label: metric, Log: spansDecades(heights)}, Series: scores},
	}}
	if len(differences) == 0 {
		return figures
	}
	zero := figure.Series{Name: m.Baseline, Look: figure.Grey(), X: values, Y: make([]float64, len(values))}
	return append(figures, figure.Figure{
		Name: "difference " + name, Title: "Paired difference from " + m.Baseline + against, Note: note + " Below zero is better.",
		Art: figure.Chart{X: x, Y: figure.Axis{Label: "per cent of the baseline's " + metric}, Series: append(differences, zero)},
	})
}

func scoreOf(s stats.Summary) (score, margin float64) {
	return s.Score, stats.Margin95(s.ScoreStdErr, s.Trials)
}

func spansDecades(values []float64) bool {
	values = slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return !isFinite(v) })
	return len(values) > 0 && slices.Min(values) > 0 && slices.Max(values) >= logSpan*slices.Min(values)
}
