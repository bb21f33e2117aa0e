package dataset

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
)

func publicLabels(columns []timelabel.Column) (labels []LabelColumn) {
	for _, c := range columns {
		labels = append(labels, LabelColumn{Header: c.Header, Cells: c.Cells, Position: c.Position})
	}
	return labels
}

// rowClock says when the rows of a matrix were taken: by their positions on the timeline, or else by their labels, if any.
type rowClock struct {
	*timelabel.Timeline
	rows      int
	positions []float64
	labels    []string
}

// readTimes places the rows of a wide table in time. A long one has been placed by pivot.
func (s *signalFile) readTimes(o Options) {
	s.times, s.Labels = timelabel.Labels(s.labels, o.DateOrder), publicLabels(s.labels)
	if !s.isLong {
		rows, nodes := s.Values.Dims()
		s.timeline = timelabel.New(timelabel.Records{Count: rows, Nodes: nodes, Labels: s.times, Record: func(r int) (int, int, []float64) {
			return r, 0, s.Values.RawRowView(r)
		}}, o)
		s.snapshots, s.labelled = s.timeline.Snapshot, s.labels
	}
	if s.Schema != nil {
		s.Schema.DateOrder = cmp.Or(s.timeline.DateOrder(), s.Schema.DateOrder)
	}
	if s.timeline.Opaque {
		s.Note(0, "labels such as %s are not times in a known form, so the order of the rows was not checked", lex.Quote(s.times[0]))
		s.Journal.Notes[len(s.Journal.Notes)-1].Warning = !o.Unordered && strings.ContainsAny(s.times[0], "0123456789")
	}
}

// findings adds to those of the timeline what the rows are like as they stand.
func (s *signalFile) findings() []timelabel.Finding {
	findings := s.timeline.Findings
	for r := 1; r < len(s.snapshots); r++ {
		if s.snapshots[r] < s.snapshots[r-1] {
			return append(findings[:len(findings):len(findings)], timelabel.Finding{Warning: true, Uneven: true, Done: "they are used in time order",
				What: fmt.Sprintf("the rows are out of time order (%s follows %s)", lex.Quote(s.times[r]), lex.Quote(s.times[r-1]))})
		}
	}
	return findings
}

// absentAfter counts the whole positions between a snapshot and the next.
func absentAfter(positions []float64, k int) float64 {
	if k+1 >= len(positions) {
		return 0
	}
	return max(0, math.Ceil(positions[k+1])-math.Floor(positions[k])-1)
}

// absence words the times on the grid that the file leaves out, and counts them.
func (s *signalFile) absence() (what string, total float64) {
	positions, longest := s.timeline.Positions, 0
	for k := range positions {
		if total += absentAfter(positions, k); absentAfter(positions, k) > absentAfter(positions, longest) {
			longest = k
		}
	}
	if total == 0 {
		return "", 0
	}
	return fmt.Sprintf("the file leaves out %s, the longest run from %s to %s", lex.Count(int(min(total, 1e18)), "time step"),
		lex.Quote(s.times[slices.Index(s.snapshots, longest)]), lex.Quote(s.times[slices.Index(s.snapshots, longest+1)])), total
}

// longestFilled is the longest run of absent times that gets rows. Short runs do, for as long as they add up
// to fewer rows than there are. A longer one is a break.
func longestFilled(positions []float64) (longest float64) {
	runs := make([]float64, len(positions))
	for k := range runs {
		runs[k] = absentAfter(positions, k)
	}
	slices.Sort(runs)
	total := 0.0
	for k, run := range runs {
		if total += run; total > float64(len(runs)) {
			break
		} else if k+1 == len(runs) || runs[k+1] > run {
			longest = run
		}
	}
	return longest
}

// placeRows gives each row of the file its row in the case, and returns the number of those.
func (c *Case) placeRows(s *signalFile, o Options) (height int, err error) {
	height, _ = s.Values.Dims()
	c.clock.Timeline, c.Unordered = s.timeline, o.Unordered || s.timeline.Unordered
	if !o.Unordered {
		for _, f := range s.findings() {
			s.Journal.Notes = append(s.Journal.Notes, Note{Path: s.Path, Message: f.What + "; " + f.Done, Warning: f.Warning})
		}
	}
	if o.Unordered || s.snapshots == nil {
		if o.AllTimes {
			s.Warn(0, "no rows were added for --%s, which needs the time of each row", input.SetAllTimes.Flag)
		}
		c.rows, c.RowLabels = lex.Series(height), slices.Clone(s.times)
		c.clock.rows, c.clock.labels = height, s.times
		if positions := make([]float64, height); !o.Unordered {
			for r := range positions {
				positions[r] = float64(r)
			}
			c.Time = s.timeline.Axis(positions)
		}
		return height, nil
	}
	longest, err := s.chooseAbsent(o, len(c.columns))
	if err != nil {
		return 0, err
	}
	var positions []float64
	places := make([]int, len(s.timeline.Positions))
	for k, p := range s.timeline.Positions {
		places[k], positions = len(positions), append(positions, p)
		for i, run := 1.0, absentAfter(s.timeline.Positions, k); i <= run && run <= longest; i++ {
			positions = append(positions, math.Floor(p)+i)
		}
	}
	c.Time, c.rows, c.RowLabels = s.timeline.Axis(positions), make([]int, height), make([]string, len(positions))
	for r, k := range s.snapshots {
		c.rows[r], c.RowLabels[places[k]] = places[k], s.times[r]
	}
	c.clock.rows, c.clock.positions = len(positions), positions
	return len(positions), nil
}

// chooseAbsent returns the longest run of absent times that is to get rows, and says what becomes of them.
func (s *signalFile) chooseAbsent(o Options, nodes int) (longest float64, err error) {
	what, total := s.absence()
	rows := len(s.timeline.Positions)
	switch {
	case total == 0:
		return 0, nil
	case o.AllTimes && total > min(float64(o.Limits.Cells/nodes-rows), max(1e6, 1000*float64(rows))):
		return 0, s.Fail(ErrLimit, 0, "%s, which is too many for --%s", what, input.SetAllTimes.Flag)
	case o.AllTimes:
		s.Note(0, "%s; they were added", what)
		return total, nil
	case !s.timeline.Regular:
		return 0, nil
	}
	s.Note(0, "%s; the time that passes is allowed for, and --%s writes such rows too", what, input.SetAllTimes.Flag)
	if o.OnlyGivenTimes {
		return 0, nil
	}
	return longestFilled(s.timeline.Positions), nil
}

// addTimes makes the rows that were put in a part of the file's shape, which is then in time order.
func (c *Case) addTimes(s *signalFile) {
	if s.snapshots == nil || c.Unordered || len(c.RowLabels) == len(s.timeline.Positions) {
		return
	}
	namer, order := s.timeline.Namer(s.labelled), lex.Series(len(c.rows))
	slices.SortStableFunc(order, func(a, b int) int { return c.rows[a] - c.rows[b] })
	labels := slices.Clone(s.labels)
	for k := range labels {
		labels[k].Cells = nil
	}
	var rows []int
	for i, r := range order {
		rows = append(rows, c.rows[r])
		for k := range labels {
			labels[k].Cells = append(labels[k].Cells, s.Labels[k].Cells[r])
		}
		for n := 1; i+1 < len(order) && c.rows[r]+n < c.rows[order[i+1]]; n++ {
			rows = append(rows, c.rows[r]+n)
			for k, cell := range namer.Name(s.snapshots[r], math.Floor(s.timeline.Positions[s.snapshots[r]])+float64(n)) {
				labels[k].Cells = append(labels[k].Cells, cell)
			}
		}
	}
	c.rows, c.shape.Labels = rows, publicLabels(labels)
	for r, label := range timelabel.Labels(labels, s.timeline.DateOrder()) {
		c.RowLabels[rows[r]] = label
	}
}

// EmptyLongGaps sets values to NaN wherever Current has a gap of more than that many time steps, absent rows
// included. The values have the shape of Current.
func (c *Case) EmptyLongGaps(values *mat.Dense, steps int) error {
	rows, columns := c.Current.Dims()
	if values == nil || values.RawMatrix().Rows != rows || values.RawMatrix().Cols != columns {
		return &Error{Kind: ErrMismatch, Message: fmt.Sprintf("the values must be %d by %d, like the current signals", rows, columns)}
	}
	// A gap at either end is measured from one step beyond it.
	position := func(r int) float64 {
		within := min(max(r, 0), rows-1)
		if c.Time == nil {
			return float64(r)
		}
		return c.Time.Positions[within] + float64(r-within)
	}
	last := slices.Repeat([]int{-1}, columns)
	for r := 0; r <= rows; r++ {
		for i := range columns {
			if r < rows && math.IsNaN(c.Current.At(r, i)) {
				continue
			}
			for k := last[i] + 1; k < r && math.Round(position(r)-position(last[i]))-1 > float64(steps); k++ {
				values.Set(k, i, math.NaN())
			}
			last[i] = r
		}
	}
	return nil
}
