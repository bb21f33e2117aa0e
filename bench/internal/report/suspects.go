package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/bench/internal/figure"
	"github.com/graft-gsp/graft/bench/internal/page"
	"github.com/graft-gsp/graft/bench/internal/tabular"
	"github.com/graft-gsp/graft/pipeline/method"
)

// suspectRun is the readings of one node from first to last, which have one fault. Gaps do not end it.
type suspectRun struct {
	first, last, readings int
	fault                 method.Fault
}

// suspectNode is a node with its runs, in the order of time.
type suspectNode struct {
	node, readings int
	runs           []suspectRun
}

// suspects returns the nodes that have any, those with the most first.
func (v *recoveryView) suspects() (nodes []suspectNode, total int) {
	_, columns := v.Flags.Dims()
	for node := range columns {
		s, previous := suspectNode{node: node}, method.Sound
		for row := range v.observed.Rows {
			if math.IsNaN(v.observed.At(row, node)) {
				continue
			}
			fault := v.Flags.At(row, node)
			if fault != method.Sound {
				if fault != previous {
					s.runs = append(s.runs, suspectRun{first: row, fault: fault})
				}
				run := &s.runs[len(s.runs)-1]
				run.last, run.readings, s.readings = row, run.readings+1, s.readings+1
			}
			previous = fault
		}
		if total += s.readings; s.readings > 0 {
			nodes = append(nodes, s)
		}
	}
	slices.SortStableFunc(nodes, func(a, b suspectNode) int { return b.readings - a.readings })
	return nodes, total
}

func (s suspectNode) longest() suspectRun {
	return slices.MaxFunc(s.runs, func(a, b suspectRun) int { return a.readings - b.readings })
}

// faults is like "12 stuck, 2 spike".
func (s suspectNode) faults() string {
	counts := map[method.Fault]int{}
	for _, run := range s.runs {
		counts[run.fault] += run.readings
	}
	var parts []string
	for fault := method.Spike; fault <= method.OutOfBounds; fault++ {
		if counts[fault] > 0 {
			parts = append(parts, strconv.Itoa(counts[fault])+" "+faultName(fault))
		}
	}
	return strings.Join(parts, ", ")
}

func faultName(f method.Fault) string { return strings.ReplaceAll(f.String(), "_", " ") }

// faultLook passes over the first look, which is that of the recovered values.
func faultLook(f method.Fault) figure.Look { return figure.Nth(int(f)) }

func (v *recoveryView) suspectSection() page.Section {
	const mostListed, mostFollowed = 12, 5 // with the overview, three rows of two figures
	nodes, total := v.suspects()
	if total == 0 {
		return page.Section{}
	}
	section := page.Section{Title: "Suspect readings", Text: fmt.Sprintf("Readings that look faulty, and are in no estimate: %d. Nodes that have any: %d.", total, len(nodes))}
	section.Text += " The recovered line is what the other readings imply."
	if len(nodes) > mostListed {
		nodes, section.Text = nodes[:mostListed], section.Text+fmt.Sprintf(" The %d with the most are shown.", mostListed)
	}
	t := tabular.Table{Header: []string{"node", "readings", "longest run from", "to"}, Labels: 4}
	section.Figures = []figure.Figure{v.suspectOverview(nodes)}
	for k, s := range nodes {
		run := s.longest()
		t.Rows = append(t.Rows, []string{v.Graph.Node(s.node), s.faults(), v.rowLabel(run.first), v.rowLabel(run.last)})
		if k < mostFollowed {
			section.Figures = append(section.Figures, v.nodeFigure(s.node, run.first, "Around its longest run of suspect readings."))
		}
	}
	section.Tables = []tabular.Table{t}
	return section
}

// suspectOverview has a line for each node, with a mark wherever it has a fault.
func (v *recoveryView) suspectOverview(nodes []suspectNode) figure.Figure {
	const marksAcross = 150 // more would overlap
	var names []string
	var series []figure.Series
	for fault := range method.OutOfBounds + 1 {
		series = append(series, figure.Series{Name: faultName(fault), Look: faultLook(fault), Style: figure.Markers})
	}
	step := (v.observed.Rows + marksAcross - 1) / marksAcross
	for k, s := range nodes {
		names = append(names, v.Graph.Node(s.node))
		free := make([]int, len(series)) // by fault, the first row that may take another mark
		for _, run := range s.runs {
			marks := &series[run.fault]
			for row := max(run.first, free[run.fault]); row <= run.last; row += step {
				marks.X, marks.Y, free[run.fault] = append(marks.X, float64(row)), append(marks.Y, -float64(k)), row+step
			}
		}
	}
	chart := v.timeline(names)
	chart.Series = series
	return figure.Figure{Title: "Where and when", Art: chart}
}

// timeline is an empty chart of all the snapshots, with a line for each name, at heights 0, -1 and so on.
func (v *recoveryView) timeline(names []string) figure.Chart {
	chart := figure.Chart{Height: max(110, 14*float64(len(names))), Y: figure.Axis{Cover: []float64{0.5, 0.5 - float64(len(names))}}}
	_, chart.X = v.timeAxis(0, v.observed.Rows, 50)
	for k, name := range names {
		chart.Y.Ticks = append(chart.Y.Ticks, figure.Tick{Value: -float64(k), Label: name})
	}
	return chart
}

// readingSeries returns a node's readings from a row on: the sound ones, then those of each fault. One that would
// flatten the rest of the chart is brought nearer, and the remark says so.
func (v *recoveryView) readingSeries(node, first int, times, recovered []float64) (series []figure.Series, remark string) {
	const reach = 3 // times the range of the recovered values, which then keep a seventh of the height
	for fault := range method.OutOfBounds + 1 {
		series = append(series, figure.Series{Name: faultName(fault), Look: faultLook(fault), Style: figure.Markers})
	}
	series[method.Sound] = figure.Series{Name: "observed", Look: figure.Black(), Style: figure.Dots}
	low, high := slices.Min(recovered), slices.Max(recovered)
	margin, farthest := reach*(high-low), 0.0
	for k, time := range times {
		value, fault := v.observed.At(first+k, node), v.Flags.At(first+k, node)
		if near := min(max(value, low-margin), high+margin); fault != method.Sound && margin > 0 && math.Abs(value-near) > 0 {
			if math.Abs(value-near) > farthest {
				farthest, remark = math.Abs(value-near), fmt.Sprintf(" Suspect readings as far out as %.4g are drawn at the edge.", value)
			}
			value = near
		}
		series[fault].X, series[fault].Y = append(series[fault].X, time), append(series[fault].Y, value)
	}
	return series, remark
}
