package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/bench/internal/figure"
	"github.com/graft-gsp/graft/bench/internal/page"
	"github.com/graft-gsp/graft/bench/internal/stats"
	"github.com/graft-gsp/graft/bench/internal/tabular"
)

// byRank puts the oracle, which has no rank, first.
func byRank(overall stats.Overall) []stats.MethodOverall {
	return slices.SortedStableFunc(slices.Values(overall.Methods), func(a, b stats.MethodOverall) int { return cmp.Compare(a.MeanRank, b.MeanRank) })
}

// overallTable has no rows unless there are several scenarios, and several methods to rank.
func (r Study) overallTable() tabular.Table {
	overall := r.Overall
	if overall.Scenarios < 2 || math.IsNaN(overall.CriticalDifference) {
		return tabular.Table{}
	}
	baseline := r.Manifest.Baseline
	t := tabular.Table{
		Title:  fmt.Sprintf("%s across %d scenarios", r.metric().short, overall.Scenarios),
		Header: []string{"method", "mean rank", "over " + baseline, "won-tied-lost", "over best rival", "times best"}, Labels: 1,
		Note: fmt.Sprintf("Ratios are geometric means with 95%% intervals; below 1 is better. Wins are against %s. "+
			"A method's best rival is the best other one in each scenario. A gap of %.2f in mean rank is significant.", baseline, overall.CriticalDifference),
	}
	partial := false
	format := func(ratio stats.Ratio) string {
		text := fixed(ratio.Mean, 3)
		if isFinite(ratio.Low + ratio.High) {
			text += fmt.Sprintf(" (%.3f to %.3f)", ratio.Low, ratio.High)
		}
		if ratio.Scenarios > 0 && ratio.Scenarios < overall.Scenarios {
			text, partial = text+fmt.Sprintf(" in %d", ratio.Scenarios), true
		}
		return text
	}
	for _, m := range byRank(overall) {
		ratio, record := format(m.Baseline), fmt.Sprintf("%d-%d-%d", m.Baseline.Wins, m.Baseline.Ties, m.Baseline.Losses)
		if m.Method == baseline {
			ratio, record = "1", Absent
		}
		t.Rows = append(t.Rows, []string{m.Method, fixed(m.MeanRank, 2), ratio, record, format(m.BestRival), fmt.Sprint(m.BestRival.Wins)})
	}
	if partial {
		t.Note += ` A ratio "in N" leaves out the scenarios with a failure or a score of zero.`
	}
	if Failures(r.Summaries) > 0 {
		t.Note += " A method ranks last where it failed."
	}
	return t
}

func pValue(p float64) string {
	if p < 0.001 {
		return fmt.Sprintf("%.1e", p)
	}
	return fixed(p, 3)
}

// significanceTable has each method's test against the baseline, and no rows if there is none.
func (r Study) significanceTable() tabular.Table {
	friedman, baseline := r.Overall.Friedman, r.Manifest.Baseline
	t := tabular.Table{
		Title: "Wilcoxon's signed-rank test against " + baseline, Header: []string{"method", "scenarios", "statistic", "p", "p, Holm"}, Labels: 1,
		Note: fmt.Sprintf("Holm's correction is over all pairs of methods (%d), which tests.csv has. Friedman's test that any methods differ: statistic %s, p %s.",
			len(r.Overall.Pairs), fixed(friedman.Statistic, 2), pValue(friedman.P)),
	}
	if len(r.Manifest.ScenarioPoints) > 0 {
		t.Note += " Both take scenarios to be independent, which those of one grid are not."
	}
	for _, pair := range r.Overall.Pairs {
		if pair.Method == baseline {
			pair.Method, pair.Versus = pair.Versus, baseline
		}
		if pair.Versus == baseline {
			t.Rows = append(t.Rows, []string{pair.Method, fmt.Sprint(pair.Scenarios), fmt.Sprint(pair.Statistic), pValue(pair.P), pValue(pair.Holm)})
		}
	}
	return t
}

func (r Study) overallSection() page.Section {
	t := r.overallTable()
	if len(t.Rows) == 0 {
		return page.Section{}
	}
	var ranked []figure.Ranked
	methods := byRank(r.Overall)
	ratios := figure.Chart{
		X: figure.Axis{Label: r.metric().short + " over the baseline's", Log: true},
		Y: figure.Axis{Cover: []float64{0.5 - float64(len(methods)), 0.5}}, Height: figure.RowHeight * float64(len(methods)+1),
	}
	ratios.Series = []figure.Series{{Look: figure.Grey(), X: []float64{1, 1}, Y: ratios.Y.Cover}}
	baseline := slices.Index(r.Manifest.Methods, r.Manifest.Baseline)
	for row, m := range methods {
		y, look := -float64(row), r.look(m.Method)
		if isFinite(m.MeanRank) {
			ranked = append(ranked, figure.Ranked{Name: m.Method, Look: look, Rank: m.MeanRank})
		}
		each, own := figure.Series{Look: look.Faint(dotOpacity), Style: figure.Dots}, slices.Index(r.Manifest.Methods, m.Method)
		for summaries := range slices.Chunk(r.Summaries, len(r.Manifest.Methods)) {
			each.X, each.Y = append(each.X, summaries[own].Score/summaries[baseline].Score), append(each.Y, y-0.3)
		}
		ratios.Y.Ticks = append(ratios.Y.Ticks, figure.Tick{Value: y, Label: m.Method})
		ratios.Series = append(ratios.Series, each, figure.Series{
			Look: look, Style: figure.Intervals, X: []float64{m.Baseline.Mean}, Y: []float64{y}, Low: []float64{m.Baseline.Low}, High: []float64{m.Baseline.High},
		})
	}
	return page.Section{Title: "Overall", Tables: withRows(t, r.significanceTable()), Figures: []figure.Figure{{
		Name: "ranks", Title: "Mean ranks", Art: figure.Ranks(ranked, r.Overall.CriticalDifference),
		Note: "Left is better. A bar joins methods that Nemenyi's test does not tell apart at 5%. It takes the scenarios to be independent.",
	}, {
		Name: "ratios", Title: "Ratio to " + r.Manifest.Baseline, Art: ratios,
		Note: "A small dot is a scenario, and a bar the 95% interval of their geometric mean.",
	}, r.timeFigure()}}
}
