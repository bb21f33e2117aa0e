package dataset

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// rowStore collects a matrix of unknown height without the copies of a growing slice.
type rowStore struct {
	width, rows int
	// expected is the likely number of rows. If it suffices, nothing is ever copied.
	expected int
	blocks   [][]float64
}

// expectedRows estimates the height of the table from the sample and the size of the file.
func (t *table) expectedRows(width int) int {
	rows := len(t.head)
	if !t.complete && t.workbook == nil {
		size := 0
		for _, r := range t.head {
			size += max(r.size, t.width())
		}
		rows = max(rows, int(1.1*float64(t.size)/float64(size)*float64(rows)))
	}
	return max(1, min(rows, t.options.Limits.Cells/width))
}

// add returns a new row to fill.
func (s *rowStore) add() []float64 {
	last := len(s.blocks) - 1
	if last < 0 {
		s.blocks, last = append(s.blocks, make([]float64, 0, s.expected*s.width)), 0
	} else if len(s.blocks[last]) == cap(s.blocks[last]) {
		s.blocks, last = append(s.blocks, make([]float64, 0, (1+s.rows/8)*s.width)), last+1
	}
	s.rows++
	start := len(s.blocks[last])
	s.blocks[last] = s.blocks[last][:start+s.width]
	return s.blocks[last][start:]
}

func (s *rowStore) matrix() *mat.Dense {
	if len(s.blocks) == 1 {
		return mat.NewDense(s.rows, s.width, s.blocks[0])
	}
	return mat.NewDense(s.rows, s.width, slices.Concat(s.blocks...))
}

// signalNumbers reads values with the user's spellings of a missing one. Sentinels that are numbers are blanked later.
func (t *table) signalNumbers(columns []int) *numbers {
	n := t.numbers(columns)
	for _, spelling := range t.options.Missing {
		if _, plain := plainNumber(spelling, n.mark); !plain || !n.settled {
			n.missing = append(n.missing, trim(spelling))
		}
	}
	return n
}

func (t *table) refuseSignal(n *numbers, r row, column int) error {
	e := n.refuse(r.cells[column], r.line, t.name(column))
	if !isNumber(r.cells[column]) {
		return e.settledBy(setMissing, quote(r.cells[column])+" if it marks a missing value")
	}
	return e
}

// readGrid reads the values of some columns into a matrix, and passes each row on for its labels.
func (t *table) readGrid(columns []int, label func(row) error) (*mat.Dense, error) {
	t.mayHaveTotals = true
	n, store := t.signalNumbers(columns), &rowStore{width: len(columns), expected: t.expectedRows(len(columns))}
	err := t.each(func(r row) error {
		if (store.rows+1)*len(columns) > t.options.Limits.Cells {
			return t.checkSize(r.line, store.rows+1, len(columns))
		}
		values := store.add()
		for j, c := range columns {
			var ok bool
			if values[j], ok = n.read(r.cells[c], r.line); !ok {
				return t.refuseSignal(n, r, c)
			}
		}
		return label(r)
	})
	if err != nil {
		return nil, err
	}
	return store.matrix(), n.finish()
}

func (t *signalTable) readWide(times []int) (*signalFile, error) {
	s := &signalFile{anonymous: t.header == nil}
	var valueColumns, labelColumns, unnamed []int
	for c := range t.kinds {
		switch {
		case slices.Contains(times, c) || t.isLabelColumn(c, len(times) > 0):
			labelColumns = append(labelColumns, c)
			s.Labels = append(s.Labels, LabelColumn{Header: "time", Position: len(valueColumns)})
			if t.header != nil {
				s.Labels[len(s.Labels)-1].Header = strings.Clone(t.header[c])
			}
		case t.header != nil && trim(t.header[c]) == "":
			unnamed = append(unnamed, c)
		default:
			valueColumns = append(valueColumns, c)
		}
	}
	if len(valueColumns) == 0 {
		return nil, t.fail(ErrFormat, t.head[0].line, "no column holds numbers; the first row of data starts with %s", list(t.head[0].cells[:min(4, len(t.head[0].cells))])).
			settledBy(setDelimiter, "NAME if its cells were not told apart")
	}
	var err error
	if s.Nodes, err = t.columnIDs(valueColumns); err != nil {
		return nil, err
	}
	for k := range s.Labels {
		s.Labels[k].Cells = make([]string, 0, t.expectedRows(len(valueColumns)))
	}
	s.Values, err = t.readGrid(valueColumns, func(r row) error {
		for k, c := range labelColumns {
			s.Labels[k].Cells = append(s.Labels[k].Cells, strings.Clone(unescapeCell(r.cells[c])))
		}
		for _, c := range unnamed {
			if !isMissing(r.cells[c]) {
				return t.fail(ErrFormat, r.line, "column %d holds %s but has no name in the header", c+1, quote(r.cells[c]))
			}
		}
		return nil
	})
	if err == nil && t.gapLine > 0 && len(labelColumns) == 0 {
		t.warn(t.gapLine, "an empty row above this one was skipped; for a snapshot with no values, write NaN in its cells")
	}
	return s, err
}

func (t *table) columnIDs(columns []int) ([]string, error) {
	if err := t.checkSize(t.headerLine, 1, len(columns)); err != nil {
		return nil, err
	}
	if t.header == nil {
		return numberedIDs(len(columns), 0), nil
	}
	nodes := &roster{input: t.input, ids: make([]string, 0, len(columns)), index: make(map[string]int, len(columns))}
	for _, c := range columns {
		if err := nodes.addNew(t.header[c], t.headerLine); err != nil {
			return nil, err
		}
	}
	return nodes.ids, nil
}

// isLabelColumn recognises a column that is no node although its name does not say so: one of text, or
// a first one that counts up and that the graph does not know.
func (t *signalTable) isLabelColumn(c int, hasTime bool) bool {
	if t.kinds[c] != textual && (c > 0 || hasTime || t.options.TimeColumn != "") || t.header != nil && t.isNode(t.header[c]) {
		return false
	}
	cells := t.sampled(c)
	if t.kinds[c] == textual {
		// Words among numbers, and numbers with a unit, are faults to report.
		if slices.ContainsFunc(cells, isNumber) || (c > 0 || hasTime) && all(cells, hasUnit) {
			return false
		}
		if c > 0 || hasTime {
			t.warn(t.headerLine, "column %s holds text, and was kept as a label rather than read as a node", quote(t.name(c)))
		}
		return true
	}
	values := parseAll(cells, anyNumber)
	if t.width() < 2 || len(values) < 2 || !slices.IsSorted(values) || distinct(cells) < len(cells) {
		return false
	}
	line, _ := spaceOut(cells, values)
	even := line.fault == "" && len(values) > 2
	if t.graph != nil && (t.header == nil && t.width() == t.graph.Len()+1 || t.header != nil && t.mostlyNodes(t.header[1:]) && (even || nodeNames.has(t.header[0]))) {
		t.warn(t.headerLine, "column %s counts up and is not in the graph, so it was read as the time; if it is a node, use --%s none", quote(t.name(0)), setTimeColumn.flag)
		return true
	}
	if even && values[0] == math.Trunc(values[0]) {
		t.warn(t.headerLine, "column %s counts up but was read as a node; if it is the time, use --%s 1", quote(t.name(0)), setTimeColumn.flag)
	}
	return false
}

// hasUnit recognises 12 kg, 12% and $12, and lets a missing value pass.
func hasUnit(cell string) bool {
	cell = strings.TrimLeft(cell, "$€£<>~ -")
	return isMissing(cell) || cell[0]-'0' <= 9
}

// readTransposed reads a table with a node a row.
func (t *signalTable) readTransposed() (*signalFile, error) {
	s := &signalFile{anonymous: t.header == nil && t.kinds[0] != textual}
	columns := series(t.width())
	if !s.anonymous {
		columns = columns[1:]
	}
	if len(columns) == 0 {
		return nil, t.fail(ErrFormat, t.head[0].line, "there are no values beside the node IDs")
	}
	if t.options.Layout == "" {
		t.note(0, "each row was read as a node; if it is a snapshot, use --%s wide", setLayout.flag)
	}
	nodes := newRoster(t.input)
	values, err := t.readGrid(columns, func(r row) error {
		if s.anonymous {
			return nodes.addNew(strconv.Itoa(len(nodes.ids)), r.line)
		}
		return nodes.addNew(unescapeCell(r.cells[0]), r.line)
	})
	if err != nil {
		return nil, err
	}
	s.Nodes, s.Values = nodes.ids, mat.DenseCopyOf(values.T())
	if t.header != nil {
		s.Labels = []LabelColumn{{Header: "time", Cells: t.header[1:]}}
	}
	return s, nil
}
