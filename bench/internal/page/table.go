package page

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/graft-gsp/graft/bench/internal/tabular"
)

// Widths are in characters of a dense table.
const (
	pageWidth, cellPadding = 140, 2
	// A longer label wraps, and a longer word of a heading is broken.
	widestLabel, widestWord = 26, 12
	// roomyColumns is the most columns that have their margins beside their figures, not below.
	roomyColumns = 6
)

// shownTable is a table as the template takes it.
type shownTable struct {
	Title, Note string
	Dense       bool
	Header      []shownCell
	Rows        [][]shownCell
}

type shownCell struct {
	// Aside is what follows a figure, such as its margin.
	Text, Aside string
	Label, Best bool
	Shade       string
	// Room is the least width of a heading.
	Room int
}

// fitTable splits a table into those that fit the page.
func fitTable(t tabular.Table) (parts []shownTable) {
	widths := make([]float64, len(t.Header))
	for j, text := range t.Header {
		widths[j] = float64(headingRoom(text) + cellPadding)
	}
	for _, cells := range t.Rows {
		for j, text := range cells {
			cell := newCell(t, text, j)
			length := max(utf8.RuneCountInString(cell.Text), utf8.RuneCountInString(cell.Aside)*4/5)
			widths[j] = max(widths[j], float64(min(length, widestLabel)+cellPadding))
		}
	}
	for _, part := range t.Split(widths, pageWidth) {
		shown := shownTable{Title: part.Heading(), Note: part.Note, Dense: len(part.Header) > roomyColumns+1}
		for j, text := range part.Header {
			shown.Header = append(shown.Header, shownCell{Text: text, Label: j < part.Labels, Room: headingRoom(text)})
		}
		for i, cells := range part.Rows {
			row := make([]shownCell, len(cells))
			for j, text := range cells {
				at := tabular.Cell{Row: i, Column: j}
				row[j] = newCell(part, text, j)
				if row[j].Best = part.Best[at]; part.Heat[at] > 0 {
					row[j].Shade = fmt.Sprintf("#e67828%02x", uint8(120*min(part.Heat[at], 1)))
				}
			}
			shown.Rows = append(shown.Rows, row)
		}
		parts = append(parts, shown)
	}
	return parts
}

func newCell(t tabular.Table, text string, column int) shownCell {
	cell := shownCell{Text: text, Label: column < t.Labels}
	if !cell.Label {
		cell.Text, cell.Aside, _ = strings.Cut(text, " ")
	}
	return cell
}

// headingRoom keeps words whole. Their letters are bold, and so wider than digits.
func headingRoom(heading string) (room int) {
	for word := range strings.FieldsSeq(heading) {
		room = max(room, min(utf8.RuneCountInString(word), widestWord))
	}
	return room + 1
}
