package tablefile

import (
	"regexp"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// keepComment remembers the last few comments above the table, and reports whether this is one.
// A comment may also stand below titles that are narrower than it is.
func (t *Table) keepComment(r Row) bool {
	// A header in a comment is among the last few, below a page of titles at most.
	const most, deepest = 8, 30
	if last := len(t.Head) - 1; t.Kinds != nil || last >= deepest || last >= 0 && t.Head[last].Used() >= r.Used() {
		return false
	}
	r.Cells = slices.Clone(r.Cells)
	t.comments = append(t.comments[max(0, len(t.comments)-most+1):], r)
	t.DeclaredDirected = t.DeclaredDirected || strings.HasPrefix(r.Cells[0], "Directed")
	return true
}

var captionLead = regexp.MustCompile(`(?i)^(columns?|fields?|header|format|names) *[:=] *`)

// findCaption picks the comment that could best be the header: one cell a column, and as many different ones as any.
func (t *Table) findCaption(named func([]string) bool) {
	best := 0
	for _, r := range t.comments {
		cells := slices.Clone(r.Cells)
		if cells[0] = captionLead.ReplaceAllString(cells[0], ""); cells[0] == "" && len(cells) > 1 && t.Delimiter == ' ' {
			cells = cells[1:]
		}
		cells = t.joinDateAndClock(cells)
		if r.Line > t.Head[0].Line || len(cells) < t.Width() || (Row{Cells: cells}).Used() > t.Width() {
			continue
		}
		cells = cells[:t.Width()]
		t.Above = append(t.Above, cells)
		score, isNamed := 2*lex.Distinct(cells), named(cells)
		if isNamed {
			score += 2*len(cells) + 1
		}
		// Below a row of names comes one of units; above any other comes prose.
		if score > best || score == best && !isNamed {
			t.Caption, best = cells, score
		}
	}
}
