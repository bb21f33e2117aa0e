package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/bench/internal/page"
	"github.com/graft-gsp/graft/bench/internal/stats"
	"github.com/graft-gsp/graft/bench/internal/tabular"
)

func (r Study) overall() stats.Overall { return stats.Across(r.Manifest, r.Summaries) }

// byRank puts the oracle, which has no rank, first.
func byRank(overall stats.Overall) []stats.MethodOverall {
	return slices.SortedStableFunc(slices.Values(overall.Methods), func(a, b stats.MethodOverall) int { return cmp.Compare(a.MeanRank, b.MeanRank) })
}

// overallTable has no rows unless there are several scenarios, and several methods to rank.
func (r Study) overallTable(overall stats.Overall) tabular.Table {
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

func (r Study) overallSection() page.Section {
	overall := r.overall()
	t := r.overallTable(overall)
	if len(t.Rows) == 0 {
		return page.Section{}
	}
	ranks := &page.Ranks{
		Title: "Mean ranks", CriticalDifference: overall.CriticalDifference,
		Note: "Left is better. A bar joins methods that Nemenyi's test does not tell apart at 5%. It takes the scenarios to be independent.",
	}
	methods := byRank(overall)
	ratios := page.Chart{
		Title: "Ratio to " + r.Manifest.Baseline, Note: "A small dot is a scenario, and a bar the 95% interval of their geometric mean.",
		X: page.Axis{Label: r.metric().short + " over the baseline's", Log: true},
		Y: page.Axis{Cover: []float64{0.5 - float64(len(methods)), 0.5}}, Height: max(240, 40+18*float64(len(methods))),
	}
	ratios.Series = []page.Series{{Colour: page.Grey(), Style: page.Dashes, X: []float64{1, 1}, Y: ratios.Y.Cover}}
	baseline := slices.Index(r.Manifest.Methods, r.Manifest.Baseline)
	for row, m := range methods {
		y, colour := -float64(row), r.colour(m.Method)
		if isFinite(m.MeanRank) {
			ranks.Methods = append(ranks.Methods, page.Ranked{Name: m.Method, Colour: colour, Rank: m.MeanRank})
		}
		each, own := page.Series{Colour: colour, Style: page.Dots}, slices.Index(r.Manifest.Methods, m.Method)
		each.Colour.A = 90
		for summaries := range slices.Chunk(r.Summaries, len(r.Manifest.Methods)) {
			each.X, each.Y = append(each.X, summaries[own].Score/summaries[baseline].Score), append(each.Y, y-0.28)
		}
		ratios.Y.Ticks = append(ratios.Y.Ticks, page.Tick{Value: y, Label: m.Method})
		ratios.Series = append(ratios.Series, each,
			page.Series{Colour: colour, X: []float64{m.Baseline.Low, m.Baseline.High}, Y: []float64{y, y}},
			page.Series{Colour: colour, Style: page.Discs, X: []float64{m.Baseline.Mean}, Y: []float64{y}})
	}
	return page.Section{Title: "Overall", Tables: []tabular.Table{t}, Ranks: ranks, Charts: []page.Chart{ratios, r.timeChart()}}
}
