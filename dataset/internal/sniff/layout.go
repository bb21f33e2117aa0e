// Package sniff guesses the schema of a table of signals from its first rows, the options and the IDs of a graph.
package sniff

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/schema"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
	"github.com/graft-gsp/graft/gsp"
)

// sniffer is a table of signals whose schema is being worked out.
type sniffer struct {
	*tablefile.Table
	schema *schema.Schema
	// graph may be nil. Folded holds its IDs once a cell has failed to match exactly.
	graph  *gsp.Graph
	folded map[string]bool
	// selected are the columns that Options.Where tests.
	selected []int
}

// Header finds the header of a table, and leaves it at its first row of data. The graph, which may be nil, tells which cells are IDs.
func Header(rows *tablefile.Table, g *gsp.Graph) error {
	t := &sniffer{Table: rows, graph: g}
	if err := t.FindHeader(namesSignals, t.IsData); err != nil {
		return err
	}
	if t.Header == nil {
		if err := t.settleHeader(); err != nil {
			return err
		}
	}
	t.mergeFlagRow()
	t.takeIDsFromAbove()
	return nil
}

// Roles fills in the layout of a table and the role of each column, as far as it gets. Selected are the columns that choose rows.
func Roles(s *schema.Schema, rows *tablefile.Table, g *gsp.Graph, selected []int) error {
	t, o := &sniffer{Table: rows, schema: s, graph: g, selected: selected}, rows.Options
	if o.Layout == "" && t.Width() <= 4 && lex.SourceNames.Find(t.Header) == 0 && lex.TargetNames.Find(t.Header) == 1 && len(t.Header[0]) > 2 && !t.isNode(t.Header[0]) {
		return input.SetLayout.Settles(t.Fail(input.ErrAmbiguous, t.HeaderLine, "this looks like an edge list, not signals"), "wide if it is signals")
	}
	if o.Layout == schema.Transposed || o.Layout == "" && t.looksTransposed() {
		return t.transposed()
	}
	times, err := t.timeColumns()
	if err != nil {
		return err
	}
	node := t.nodeColumn(times)
	isLong := o.Layout == schema.Long || o.Layout != schema.Wide && t.looksLong(times, node)
	if o.Layout == schema.DayARow || o.Layout == "" && t.clockColumns(times, node, true) != nil {
		// Beside the times of a day, any key is that of the nodes.
		meter := node
		if key := t.gridKey(times); !isLong && key != nil {
			meter = key[0]
		} else if !isLong && !t.mentionsNode(node) && !lex.NodeNames.Has(t.name(node)) {
			meter = -1
		}
		if clocks := t.clockColumns(times, meter, meter >= 0); o.Layout == schema.DayARow || clocks != nil {
			return t.dayARow(times, meter, clocks)
		}
	}
	if isLong {
		return t.long(times, node)
	}
	return t.wide(times)
}

func (t *sniffer) assign(role schema.Role, reason string, columns ...int) {
	for _, c := range columns {
		t.schema.Columns[c].Role, t.schema.Columns[c].Reason = role, reason
	}
}

// captionNamesColumns recognises a comment in which the user, or a word for the time, names a column.
func (t *sniffer) captionNamesColumns() bool {
	o := t.Options
	return !slices.ContainsFunc(t.Caption, timelabel.IsTime) && slices.ContainsFunc(t.Caption, func(name string) bool {
		return name != "" && !lex.IsNumber(name) && lex.SpelledAs(name, slices.Concat(o.TimeColumns(), o.NodeColumns(), o.ValueColumns())...) || t.Delimiter != ' ' && lex.TimeNames.Mentions(name)
	})
}

func namesSignals(cells []string) bool {
	return !slices.ContainsFunc(cells[:min(len(cells), 3)], timelabel.IsTime) && (lex.TimeNames.Has(cells[0]) || lex.CounterNames.Has(cells[0])) ||
		lex.TimeNames.Find(cells) >= 0 && (lex.NodeNames.Find(cells) >= 0 || lex.TimeNames.Find(cells) == len(cells)-1) || lex.NodeNames.Has(cells[0]) && len(cells) > 2
}

// isNode reports whether a cell is an ID in the graph.
func (t *sniffer) isNode(cell string) bool {
	if t.graph == nil {
		return false
	}
	if _, ok := t.graph.Index(cell); ok {
		return true
	}
	if t.graph.Len() > 100*lex.MostNamedColumns {
		return false // A hint is not worth folding so many IDs.
	}
	if t.folded == nil {
		t.folded = map[string]bool{}
		for i := range t.graph.Len() {
			t.folded[lex.Fold(t.graph.Node(i))] = true
		}
	}
	return t.folded[lex.Fold(cell)]
}

func (t *sniffer) mostlyNodes(cells []string) bool {
	nodes := 0
	cells = cells[:min(len(cells), lex.MostNamedColumns)]
	for _, cell := range cells {
		if t.isNode(cell) {
			nodes++
		}
	}
	return 2*nodes > len(cells)
}

// settleHeader decides whether a first row that could be data holds IDs.
func (t *sniffer) settleHeader() error {
	first := t.Head[0]
	cells := first.Cells[:first.Used()]
	corner := cells[0] == "" && !slices.Contains(t.Sampled(0)[1:], "")
	// A word above other labels may be the name of their column.
	if corner || len(cells) > 2 && t.KindOf(cells[0]) == tablefile.Textual && !t.isNode(cells[0]) && !slices.Contains(t.Sampled(0)[1:], cells[0]) && t.Options.Layout != "transposed" {
		cells = cells[1:]
	}
	couldBeIDs := first.Used() == t.Width() && lex.Distinct(cells) == len(cells) && !slices.ContainsFunc(cells, timelabel.IsTime)
	// Numbered nodes may have a named column among them.
	isName := func(cell string) bool {
		return t.KindOf(cell) == tablefile.Textual && !slices.Contains(t.Kinds, tablefile.Textual)
	}
	whole := couldBeIDs && lex.All(cells, func(cell string) bool { return lex.IsDigits(cell) || isName(cell) })
	captioned := len(t.Caption) == t.Width() && lex.Distinct(t.Caption) >= t.Width()-1
	switch {
	case captioned && (t.mostlyNodes(t.Caption) || t.captionNamesColumns()):
		t.Header = t.Caption
	case couldBeIDs && t.Options.Header == "yes", t.Options.Header != "no" && len(t.Head) > 1 && !slices.Contains(t.Kinds, tablefile.Numeric) && t.mostlyNodes(cells):
		return t.Promote()
	case t.Options.Header == "no" || t.Options.Layout == "long":
	case whole && (corner || len(cells) > 1 && (lex.All(cells, t.isNode) || t.graph == nil && lex.CountsUp(cells) && t.HasFractions())),
		couldBeIDs && corner && t.Kinds[0] != tablefile.Numeric, couldBeIDs && !whole && len(cells) > 1 && lex.All(cells, t.isNode),
		whole && t.mostlyNodes(cells) && t.HasFractions():
		t.Note(first.Line, "the first row of numbers was read as node IDs; if it is data, use --%s no", input.SetHeader.Flag)
		return t.Promote()
	case whole && len(t.Head) > 1 && t.HasFractions(), whole && len(t.Head) > 1 && (t.graph == nil || t.mostlyNodes(cells)):
		return input.SetHeader.Settles(t.Fail(input.ErrAmbiguous, first.Line, "the first row may be node IDs or data"), "yes or --header no")
	case captioned && t.graph == nil && t.Delimiter != ' ':
		t.Header = t.Caption
	}
	return nil
}

// looksTransposed recognises a node a row: times along the header, or the graph's IDs down the first column.
func (t *sniffer) looksTransposed() bool {
	if t.Width() < 2 || t.Kinds[0] == tablefile.Temporal || slices.Contains(t.Kinds[1:], tablefile.Textual) || slices.Contains(t.Kinds[1:], tablefile.Temporal) {
		return false
	}
	ids := t.Sampled(0)
	if lex.Distinct(ids) < len(ids) {
		return false
	}
	if t.Header == nil {
		return t.Kinds[0] == tablefile.Textual && t.mostlyNodes(ids)
	}
	if lex.TimeNames.Find(t.Header[1:]) >= 0 {
		return false
	}
	return lex.All(t.Header[1:], timelabel.IsTime) && !t.mostlyNodes(t.Header[1:]) ||
		t.mostlyNodes(ids) && (t.Kinds[0] == tablefile.Textual || lex.NodeNames.Has(t.Header[0])) && !t.mostlyNodes(t.Header[1:])
}

func (t *sniffer) looksLong(times []int, node int) bool {
	if t.Options.NodeColumn != "" || t.Options.ValueColumn != "" {
		// These may be meant for the other file of a case.
		if _, err := t.Columns(input.SetNodeColumn, cmp.Or(t.Options.NodeColumn, t.Options.ValueColumn)); err == nil {
			return true
		}
	}
	if node < 0 || slices.ContainsFunc(t.Header, t.isNode) {
		return false
	}
	ids, keys := t.Sampled(node), t.sampledKeys(times)
	named := t.Header != nil && lex.NodeNames.Has(t.Header[node])
	switch {
	case len(times) == 0:
		return t.Width() == 3 && lex.Distinct(ids) < len(ids) && (named || t.mostlyNodes(ids))
	case t.mostlyNodes(ids), t.mentionsNode(node) && t.isFixed(node), t.numbersNodes(node, keys),
		(t.Kinds[node] == tablefile.Textual || t.mentionsNode(node)) && t.tellsRowsApart([]int{node}, keys), t.isPartOfKey(node, times):
		return true
	case named:
		// An ID that counts the rows is no node.
		return lex.ValueNames.Find(t.Header) >= 0 || lex.Distinct(ids) < len(ids) || t.Kinds[node] == tablefile.Textual && t.Width() == len(times)+2
	}
	return t.Width() == len(times)+2 && lex.Distinct(t.Sampled(times[len(times)-1])) < len(ids) && !slices.Contains(ids, "")
}

// clockColumns returns the columns that are times of day, in a table with a day a row. Numbers are the
// names of nodes, unless they count through a day and are called hours or another column has the nodes.
func (t *sniffer) clockColumns(times []int, node int, hasNodes bool) []int {
	if !slices.ContainsFunc(times, func(c int) bool {
		return timelabel.IsDay(t.Head[0].Cell(c)) || lex.DayNames.Has(t.name(c)) || t.holdsSerialDates(c)
	}) ||
		slices.ContainsFunc(times, func(c int) bool {
			return timelabel.IsTimestamp(t.Head[0].Cell(c)) && !strings.Contains(t.Head[0].Cell(c), "00:00")
		}) {
		return nil
	}
	var clocks, numbered []int
	var numbers []string
	for c, name := range t.Header {
		switch {
		case c == node || t.isNode(name) && !hasNodes || t.Kinds[c] == tablefile.Textual:
		case timelabel.IsClock(timelabel.ClockOfColumn(name)):
			clocks = append(clocks, c)
		case timelabel.IsNumberedClock(name):
			numbered, numbers = append(numbered, c), append(numbers, strconv.Itoa(lex.Atoi(timelabel.ClockOfColumn(name))))
		}
	}
	// A day has one more hour when the clocks go back.
	fillsDay := slices.Contains([]int{24, 25, 48, 50, 96, 100, 144, 288}, len(numbered)) && lex.CountsUp(numbers)
	switch {
	case len(clocks) > 1:
		return clocks
	case t.Options.Layout == schema.DayARow, fillsDay && (hasNodes || lex.HourNames.Has(strings.TrimRight(t.name(numbered[0]), "0123456789"))):
		return numbered
	}
	return nil
}
