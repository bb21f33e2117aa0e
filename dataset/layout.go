package dataset

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/gsp"
)

// signalTable is a table of signals whose layout is being worked out.
type signalTable struct {
	*table
	// graph may be nil. Folded holds its IDs once a cell has failed to match exactly.
	graph  *gsp.Graph
	folded map[string]bool
}

func tableSignals(in *input, g *gsp.Graph) (*signalFile, error) {
	var l *lines
	if in.workbook == nil {
		l = newLines(in)
		if format, err := textFormat(l); err != nil {
			return nil, err
		} else if format != "" {
			return nil, in.fail(ErrFormat, 0, "this is %s, not a table of signals", format)
		}
	}
	rows, err := openTable(in, l)
	if err != nil {
		return nil, err
	}
	t := &signalTable{table: rows, graph: g}
	if err := t.findHeader(namesSignals, t.isData); err != nil {
		return nil, err
	}
	if t.header == nil {
		if err := t.settleHeader(); err != nil {
			return nil, err
		}
	}
	o := t.options
	if o.Layout == "" && t.width() <= 4 && sourceNames.find(t.header) == 0 && targetNames.find(t.header) == 1 && len(t.header[0]) > 2 && !t.isNode(t.header[0]) {
		return nil, t.fail(ErrAmbiguous, t.headerLine, "this looks like an edge list, not signals").settledBy(setLayout, "wide if it is signals")
	}
	if o.Layout == "transposed" || o.Layout == "" && t.looksTransposed() {
		return t.readTransposed()
	}
	labels, err := t.timeColumns()
	if err != nil {
		return nil, err
	}
	if node := t.nodeColumn(labels); o.Layout == "long" || o.Layout == "" && t.looksLong(labels, node) {
		return t.readLong(labels, node)
	}
	return t.readWide(labels)
}

func namesSignals(cells []string) bool {
	return !slices.ContainsFunc(cells[:min(len(cells), 3)], isTime) && (timeNames.has(cells[0]) || counterNames.has(cells[0])) ||
		timeNames.find(cells) >= 0 && (nodeNames.find(cells) >= 0 || timeNames.find(cells) == len(cells)-1) || nodeNames.has(cells[0]) && len(cells) > 2
}

// isNode reports whether a cell is an ID in the graph.
func (t *signalTable) isNode(cell string) bool {
	if t.graph == nil {
		return false
	}
	if _, ok := t.graph.Index(cell); ok {
		return true
	}
	if t.graph.Len() > 100*mostNamedColumns {
		return false // A hint is not worth folding so many IDs.
	}
	if t.folded == nil {
		t.folded = map[string]bool{}
		for i := range t.graph.Len() {
			t.folded[fold(t.graph.Node(i))] = true
		}
	}
	return t.folded[fold(cell)]
}

func (t *signalTable) mostlyNodes(cells []string) bool {
	nodes := 0
	cells = cells[:min(len(cells), mostNamedColumns)]
	for _, cell := range cells {
		if t.isNode(cell) {
			nodes++
		}
	}
	return 2*nodes > len(cells)
}

// settleHeader decides whether a first row that could be data holds IDs.
func (t *signalTable) settleHeader() error {
	first := t.head[0]
	cells := first.cells[:first.used()]
	corner := cells[0] == "" && !slices.Contains(t.sampled(0)[1:], "")
	// A word above other labels may be the name of their column.
	if corner || len(cells) > 2 && t.kindOf(cells[0]) == textual && !t.isNode(cells[0]) && !slices.Contains(t.sampled(0)[1:], cells[0]) && t.options.Layout != "transposed" {
		cells = cells[1:]
	}
	couldBeIDs := first.used() == t.width() && distinct(cells) == len(cells) && !slices.ContainsFunc(cells, isTime)
	whole := couldBeIDs && all(cells, isDigits)
	captioned := len(t.caption) == t.width() && distinct(t.caption) >= t.width()-1
	switch {
	case captioned && t.mostlyNodes(t.caption):
		t.header = t.caption
	case couldBeIDs && t.options.Header == "yes", t.options.Header != "no" && len(t.head) > 1 && !slices.Contains(t.kinds, numeric) && t.mostlyNodes(cells):
		return t.promote()
	case t.options.Header == "no" || t.options.Layout == "long":
	case whole && (corner || len(cells) > 1 && (all(cells, t.isNode) || t.graph == nil && countsUp(cells) && t.hasFractions())),
		couldBeIDs && corner && t.kinds[0] != numeric, couldBeIDs && !whole && len(cells) > 1 && all(cells, t.isNode),
		whole && t.mostlyNodes(cells) && t.hasFractions():
		t.note(first.line, "the first row of numbers was read as node IDs; if it is data, use --%s no", setHeader.flag)
		return t.promote()
	case whole && len(t.head) > 1 && t.hasFractions(), whole && len(t.head) > 1 && (t.graph == nil || t.mostlyNodes(cells)):
		return t.fail(ErrAmbiguous, first.line, "the first row may be node IDs or data").settledBy(setHeader, "yes or --header no")
	case captioned && t.graph == nil && t.delimiter != ' ':
		t.header = t.caption
	}
	return nil
}

// countsUp recognises 0, 1, 2, … and 1, 2, 3, ….
func countsUp(cells []string) bool {
	return slices.Equal(cells, numberedIDs(len(cells), 0)) || slices.Equal(cells, numberedIDs(len(cells), 1))
}

func (t *table) hasFractions() bool {
	return slices.ContainsFunc(t.head, func(r row) bool { return slices.ContainsFunc(r.cells, isFraction) })
}

func isFraction(cell string) bool {
	value, ok := anyNumber(cell)
	return ok && value != math.Trunc(value)
}

// looksTransposed recognises a node a row: times along the header, or the graph's IDs down the first column.
func (t *signalTable) looksTransposed() bool {
	if t.width() < 2 || t.kinds[0] == temporal || slices.Contains(t.kinds[1:], textual) || slices.Contains(t.kinds[1:], temporal) {
		return false
	}
	ids := t.sampled(0)
	if distinct(ids) < len(ids) {
		return false
	}
	if t.header == nil {
		return t.kinds[0] == textual && t.mostlyNodes(ids)
	}
	if timeNames.find(t.header[1:]) >= 0 {
		return false
	}
	return all(t.header[1:], isTime) && !t.mostlyNodes(t.header[1:]) ||
		t.mostlyNodes(ids) && (t.kinds[0] == textual || nodeNames.has(t.header[0])) && !t.mostlyNodes(t.header[1:])
}

// timeColumns returns the columns that tell the time, by their names or their cells.
func (t *signalTable) timeColumns() ([]int, error) {
	var columns []int
	chosen, name := -1, t.options.TimeColumn
	if strings.EqualFold(name, "none") {
		return nil, nil
	} else if name != "" {
		var err error
		if chosen, err = t.column(setTimeColumn, name); err != nil {
			return nil, err
		}
	}
	for c, k := range t.kinds {
		isTimeColumn := c == chosen || k == temporal
		if t.header != nil && !isTimeColumn && (c < mostNamedColumns || c == t.width()-1) {
			name := t.header[c]
			leading := c == len(columns) && (counterNames.has(name) || c == 0 && (name == "" && k != blank || t.aloneMentionsTime())) ||
				t.width() == 3 && counterNames.has(name) && nodeNames.find(t.header) >= 0
			isTimeColumn = (timeNames.has(name) || leading) && !t.isNode(name)
		}
		if isTimeColumn {
			columns = append(columns, c)
		}
	}
	return columns, nil
}

// aloneMentionsTime recognises a first column such as "time_s", beside others that are named differently.
func (t *signalTable) aloneMentionsTime() bool {
	return t.width() > 1 && timeNames.mentions(t.header[0]) && !timeNames.mentions(t.header[1])
}

// nodeColumn returns the column that would hold a long table's IDs, or -1.
func (t *signalTable) nodeColumn(times []int) int {
	if t.width() > mostNamedColumns {
		return -1
	}
	var texts []int
	for c, k := range t.kinds {
		if k == textual && !slices.Contains(times, c) {
			if t.mostlyNodes(t.sampled(c)) {
				return c
			}
			texts = append(texts, c)
		}
	}
	if c := nodeNames.find(t.header); c >= 0 && !slices.Contains(times, c) && !t.isNode(t.header[c]) {
		return c
	}
	if len(texts) > 0 {
		return texts[0]
	}
	if t.width() == 3 && len(times) == 1 && !t.mostlyNodes(t.header) {
		for c := range t.kinds {
			if cells := t.sampled(c); c != times[0] && t.mostlyNodes(cells) && distinct(t.sampled(times[0])) < len(cells) {
				return c
			}
		}
	}
	return -1
}

func (t *signalTable) looksLong(times []int, node int) bool {
	if t.options.NodeColumn != "" || t.options.ValueColumn != "" {
		// These may be meant for the other file of a case.
		if _, err := t.column(setNodeColumn, cmp.Or(t.options.NodeColumn, t.options.ValueColumn)); err == nil {
			return true
		}
	}
	if node < 0 || slices.ContainsFunc(t.header, t.isNode) {
		return false
	}
	ids := t.sampled(node)
	named := t.header != nil && nodeNames.has(t.header[node])
	switch {
	case len(times) == 0:
		return t.width() == 3 && distinct(ids) < len(ids) && (named || t.mostlyNodes(ids))
	case t.mostlyNodes(ids):
		return true
	case named:
		// An ID that counts the rows is no node.
		return valueNames.find(t.header) >= 0 || distinct(ids) < len(ids) || t.kinds[node] == textual && t.width() == len(times)+2
	}
	return t.width() == len(times)+2 && distinct(t.sampled(times[len(times)-1])) < len(ids) && !slices.Contains(ids, "")
}
