package report

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/bench/internal/figure"
	"github.com/graft-gsp/graft/bench/internal/layout"
	"github.com/graft-gsp/graft/bench/internal/page"
	"github.com/graft-gsp/graft/bench/internal/stats"
	"github.com/graft-gsp/graft/bench/internal/tabular"
	"github.com/graft-gsp/graft/graphgen"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

const (
	// z90 is the half-width, in standard deviations, of a normal distribution's central 90%.
	z90 = 1.6448536269514722
	// maxListed bounds the entries of a list.
	maxListed = 50
)

// Recovery has the fields of bench.Recovery, which documents them.
type Recovery struct {
	Method                          string
	Graph                           *gsp.Graph
	Points                          []graphgen.Point
	Observed, Recovered, Std, Truth mat.Matrix
	RowLabels                       []string
	Notes                           []string
	Report                          method.Report
	Power                           func(frequency float64) float64
	Flags                           *method.Flags
	Moves                           []Move
	Variables                       []Variable
}

// WriteHTML writes the page of one run of one method.
func (r Recovery) WriteHTML(w io.Writer) error {
	v, err := r.view()
	if err != nil {
		return err
	}
	sections := v.sections()
	lead := fmt.Sprintf("Nodes: %d. Edges: %d. Snapshots: %d. Missing values: %d (%.1f%%).", r.Graph.Len(), r.Graph.EdgeCount(),
		v.observed.Rows, v.missing, v.missingPercent())
	if len(r.Variables) > 0 {
		lead = fmt.Sprintf("Variables: %d. %s", len(r.Variables), lead)
	}
	return page.Page{
		Title: "Recovery by " + v.name(), Lead: lead, Warnings: firstLines(r.Report.Warnings),
		Sections: append(sections, page.Section{Title: "Notes", Items: firstLines(r.Notes)}),
	}.Write(w)
}

func (v *recoveryView) name() string { return cmp.Or(v.Method, "the method") }

func (v *recoveryView) missingPercent() float64 {
	return 100 * float64(v.missing) / float64(v.observed.Rows*v.observed.Cols)
}

func (v *recoveryView) sections() []page.Section {
	if len(v.Variables) > 0 {
		return []page.Section{v.variableSection(), v.moveSection()}
	}
	fitted := Learnt(v.Report)
	var power []float64
	for _, frequency := range fitted.Frequencies {
		if v.Power != nil {
			power = append(power, v.Power(frequency))
		}
	}
	return slices.DeleteFunc([]page.Section{
		v.snapshotSection(), v.timeSection(), v.suspectSection(), v.moveSection(),
		{Title: "What the fit did", Tables: v.fitTables(), Figures: learntFigures(v.name(), fitted.Frequencies, power, []curves{{v.name(), figure.Nth(0), fitted}})},
	}, page.Section.Empty)
}

// recoveryView is a valid Recovery, with its gaps counted. An absent matrix has no rows.
type recoveryView struct {
	Recovery
	observed, recovered, std, truth dense.Matrix
	missing                         int
	rowGaps, nodeGaps               []int
	// unit labels the charts' upright axes.
	unit string
}

func (r Recovery) view() (*recoveryView, error) {
	v := &recoveryView{Recovery: r, observed: dense.Of(r.Observed), recovered: dense.Of(r.Recovered), std: dense.Of(r.Std), truth: dense.Of(r.Truth)}
	if r.Graph == nil || r.Graph.Len() == 0 || v.observed.Rows == 0 || v.recovered.Rows == 0 {
		return nil, fmt.Errorf("%w: a report needs a graph, the observations and the recovered values", gsp.ErrSize)
	}
	rows, nodes := v.observed.Rows, r.Graph.Len()
	columns := nodes * max(len(r.Variables), 1)
	names := []string{"Observed", "Recovered", "Std", "Truth"}
	for k, m := range []dense.Matrix{v.observed, v.recovered, v.std, v.truth} {
		if m.Rows > 0 && (m.Rows != rows || m.Cols != columns) {
			return nil, fmt.Errorf("%w: %s is %d by %d, for %d snapshots of %d values", gsp.ErrSize, names[k], m.Rows, m.Cols, rows, columns)
		}
	}
	if (len(r.Points) > 0 && len(r.Points) != nodes) || (len(r.RowLabels) > 0 && len(r.RowLabels) != rows) {
		return nil, fmt.Errorf("%w: %d points and %d row labels, for %d snapshots of %d nodes", gsp.ErrSize, len(r.Points), len(r.RowLabels), rows, nodes)
	}
	if height, width := r.Flags.Dims(); r.Flags != nil && (height != rows || width != columns) {
		return nil, fmt.Errorf("%w: Flags is %d by %d, for %d snapshots of %d values", gsp.ErrSize, height, width, rows, columns)
	}
	v.countGaps()
	return v, v.checkMoves()
}

func (v *recoveryView) countGaps() {
	v.rowGaps, v.nodeGaps = make([]int, v.observed.Rows), make([]int, v.observed.Cols)
	for i := range v.observed.Rows {
		for j, value := range v.observed.Row(i) {
			if math.IsNaN(value) {
				v.missing++
				v.rowGaps[i]++
				v.nodeGaps[j]++
			}
		}
	}
}

func (v *recoveryView) rowLabel(i int) string {
	if len(v.RowLabels) > 0 && v.RowLabels[i] != "" {
		return v.RowLabels[i]
	}
	return strconv.Itoa(i + 1)
}

// withGaps returns the positions that have a gap, or all if none has, those with the most gaps first.
func withGaps(gaps []int) (positions []int) {
	complete := slices.Max(gaps) == 0
	for k, count := range gaps {
		if count > 0 || complete {
			positions = append(positions, k)
		}
	}
	slices.SortStableFunc(positions, func(a, b int) int { return gaps[b] - gaps[a] })
	return positions
}

func (v *recoveryView) snapshotSection() page.Section {
	rows := withGaps(v.rowGaps)
	row := rows[len(rows)/2]
	places, shown := layout.Of(v.Graph, v.Points)
	var panels []panel
	add := func(title string, m dense.Matrix, spread bool) {
		if m.Rows > 0 {
			panels = append(panels, panel{title: title, values: Pick(m.Dense(), row, shown), apart: spread})
		}
	}
	add("Truth", v.truth, false)
	add("Observed", v.observed, false)
	add("Recovered", v.recovered, false)
	add("Standard deviation", v.std, true)
	art, note := onGraph(places, panels)
	return page.Section{Title: "On the graph", Figures: []figure.Figure{{
		Title: fmt.Sprintf("Snapshot %s, which lacks %d of its %d values", v.rowLabel(row), v.rowGaps[row], v.Graph.Len()),
		Note:  "Point at a node for its name and value. " + note, Art: art,
	}}}
}

func (v *recoveryView) timeSection() page.Section {
	const most = 6 // three rows of two, about a screen
	section := page.Section{Title: "Node by node", Text: "From the node with the most gaps to the one with the fewest."}
	nodes := withGaps(v.nodeGaps)
	shown := min(len(nodes), most)
	for k := range shown {
		section.Figures = append(section.Figures, v.gapFigure(nodes[k*(len(nodes)-1)/max(shown-1, 1)]))
	}
	return section
}

// gapFigure shows a node's first gap.
func (v *recoveryView) gapFigure(node int) figure.Figure {
	gap := 0
	for v.nodeGaps[node] > 0 && !math.IsNaN(v.observed.At(gap, node)) {
		gap++
	}
	return v.nodeFigure(node, gap, fmt.Sprintf("Missing in %d of %d snapshots.", v.nodeGaps[node], v.observed.Rows))
}

// window returns some snapshots that hold a row, and says so if they are not all.
func (v *recoveryView) window(row int) (first, count int, note string) {
	const most = 150 // leaves each snapshot two points of the width, so that its dots stay apart
	if count = min(v.observed.Rows, most); count < v.observed.Rows {
		note = fmt.Sprintf(" %d snapshots are shown.", count)
	}
	return min(max(row-most/4, 0), v.observed.Rows-count), count, note
}

// timeAxis numbers some snapshots from zero, on an axis that has room for so many characters.
func (v *recoveryView) timeAxis(first, count, room int) (times []float64, axis figure.Axis) {
	labels := make([]string, count)
	for k := range labels {
		labels[k] = v.rowLabel(first + k)
	}
	times, axis.Ticks = timeTicks(labels, room)
	axis.Cover = []float64{0, float64(count - 1)}
	return times, axis
}

// nodeFigure follows a node through the snapshots around a row.
func (v *recoveryView) nodeFigure(node, row int, note string) figure.Figure {
	first, count, shown := v.window(row)
	times, axis := v.timeAxis(first, count, 60)
	chart := figure.Chart{Height: 110, X: axis, Y: figure.Axis{Label: v.unit}}
	column := func(m dense.Matrix, scale float64) []float64 {
		values := make([]float64, count)
		for k := range values {
			values[k] = scale * m.At(first+k, node)
		}
		return values
	}
	recovered := column(v.recovered, 1)
	if v.std.Rows > 0 {
		chart.Series = append(chart.Series,
			figure.Series{Name: "90% interval", Look: figure.Nth(0), Style: figure.Band, X: times, Y: recovered}.Around(column(v.std, z90)))
	}
	if v.truth.Rows > 0 {
		chart.Series = append(chart.Series, figure.Series{Name: "truth", Look: figure.Nth(4).Solid(), X: times, Y: column(v.truth, 1)})
	}
	chart.Series = append(chart.Series, figure.Series{Name: "recovered", Look: figure.Nth(0), X: times, Y: recovered})
	readings, remark := v.readingSeries(node, first, times, recovered)
	chart.Series = append(chart.Series, readings...)
	return figure.Figure{Title: v.Graph.Node(node), Note: note + shown + remark, Art: chart}
}

func (v *recoveryView) fitTables() []tabular.Table {
	t, report := tabular.Table{Header: []string{"what", "outcome"}, Labels: 2}, v.Report
	add := func(applies bool, what, outcome string) {
		if applies {
			t.Rows = append(t.Rows, []string{what, outcome})
		}
	}
	for _, choice := range report.Choices {
		add(true, choice.Stage, choice.Detail)
	}
	add(report.SolverStatus != "", "solver status", report.SolverStatus)
	add(report.EffectiveSampleSize > 0, "effective sample size", fixed(report.EffectiveSampleSize, 0))
	for _, measure := range report.Measures {
		add(true, strings.ReplaceAll(measure.Name, "_", " "), fmt.Sprintf("%.4g", measure.Value))
	}
	add(report.NoiseEstimated, "noise variance, estimated", fmt.Sprintf("%.4g", report.NoiseVariance))
	add(!report.NoiseEstimated && report.NoiseVariance > 0, "noise variance", fmt.Sprintf("%.4g", report.NoiseVariance))
	add(report.MatrixFree, "path", "matrix-free")
	add(len(report.Added) > 0, "nodes added", someNodes(report.Added))
	add(len(report.Removed) > 0, "nodes removed", someNodes(report.Removed))
	add(len(report.Unseen) > 0, "nodes never observed", someNodes(report.Unseen))
	add(report.ExpectedError > 0, "RMSE on held-out values", fmt.Sprintf("%.4g", report.ExpectedError))
	rmse := v.hiddenRMSE()
	add(isFinite(rmse), "RMSE of the missing values, against the truth", fmt.Sprintf("%.4g", rmse))
	if len(t.Rows) == 0 {
		return nil
	}
	return []tabular.Table{t}
}

func (v *recoveryView) hiddenRMSE() float64 {
	var squares stats.Moments
	for i := range v.truth.Rows {
		for j, truth := range v.truth.Row(i) {
			if d := v.recovered.At(i, j) - truth; math.IsNaN(v.observed.At(i, j)) {
				squares.Add(d * d)
			}
		}
	}
	return math.Sqrt(squares.Mean())
}

// firstLines cuts a long list short, and says so in its last line.
func firstLines(lines []string) []string {
	if len(lines) <= maxListed {
		return lines
	}
	return append(slices.Clone(lines[:maxListed]), fmt.Sprintf("and %d more", len(lines)-maxListed))
}

func someNodes(ids []string) string { return strings.Join(firstLines(ids), ", ") }

// Pick copies some columns of a row.
func Pick(m mat.Matrix, row int, columns []int) []float64 {
	values := make([]float64, len(columns))
	for k, j := range columns {
		values[k] = m.At(row, j)
	}
	return values
}

// timeTicks numbers the rows along an axis that has room for so many characters, and labels some.
func timeTicks(labels []string, room int) (times []float64, ticks []figure.Tick) {
	count := len(labels)
	most := min(max(room/(utf8.RuneCountInString(labels[count-1])+1), 1), 6)
	for k, label := range labels {
		if times = append(times, float64(k)); k%((count+most-1)/most) == count/(2*most) {
			ticks = append(ticks, figure.Tick{Value: float64(k), Label: label})
		}
	}
	return times, ticks
}
