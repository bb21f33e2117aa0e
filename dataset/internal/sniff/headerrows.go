package sniff

import (
	"cmp"
	"slices"

	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
)

// takeIDsFromAbove finds the graph's IDs in another row of a header that has several.
func (t *sniffer) takeIDsFromAbove() {
	if t.Header == nil || slices.ContainsFunc(t.Header, t.isNode) {
		return
	}
	for _, cells := range t.Above {
		if (tablefile.Row{Cells: cells}).Used() != t.Width() || !t.mostlyNodes(cells[1:t.Width()]) || lex.Distinct(cells) < t.Width()-1 {
			continue
		}
		for c := range t.Header {
			if t.Kinds[c] != tablefile.Temporal && (c > 0 || t.isNode(cells[0])) {
				t.Header[c] = cells[c]
			}
		}
		t.Note(0, "the node IDs were taken from the row of the header that has the graph's, such as %s", lex.Quote(cells[t.Width()-1]))
		return
	}
}

// mergeFlagRow makes one header of two rows, where one names the nodes and the other says
// "value, flag, value, flag" below them. Text beside a value, such as its unit, is named like a flag.
func (t *sniffer) mergeFlagRow() {
	if t.Header == nil || len(t.Above) == 0 || t.Width() > 10*lex.MostNamedColumns {
		return
	}
	var rows []tablefile.Row
	for _, cells := range append([][]string{t.Header}, t.Above...) {
		rows = append(rows, tablefile.Row{Cells: cells})
	}
	for k, roles := range rows {
		var flags, values []int
		for c, kind := range t.Kinds {
			if lex.FlagNames.Mentions(roles.Cell(c)) {
				flags = append(flags, c)
			} else if kind != tablefile.Temporal && kind != tablefile.Textual && c > 0 {
				values = append(values, c)
			}
		}
		namesIn := func(r tablefile.Row) (names []string) {
			for _, c := range values {
				names = append(names, r.Cell(c))
			}
			return names
		}
		at := slices.IndexFunc(rows, func(r tablefile.Row) bool { return lex.Distinct(namesIn(r)) == len(values) })
		if len(flags) < 2 || len(values) < 2 || at < 0 || at == k || lex.Distinct(namesIn(roles)) > 1 {
			continue
		}
		merged, node := make([]string, t.Width()), ""
		for c := range merged {
			switch {
			case slices.Contains(flags, c), t.Kinds[c] == tablefile.Textual && node != "":
				merged[c] = node + " " + roles.Cell(c)
			case slices.Contains(values, c):
				merged[c], node = rows[at].Cell(c), rows[at].Cell(c)
			default:
				merged[c] = cmp.Or(roles.Cell(c), rows[at].Cell(c))
			}
		}
		t.Header = merged
		return
	}
}
