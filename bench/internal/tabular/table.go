// Package tabular writes tables for terminals, Markdown and LaTeX, keeping whatever is in a cell as text.
package tabular

import (
	"io"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"
	"gonum.org/v1/gonum/floats"
)

// Table is a grid of text. Every row has as many cells as the header.
type Table struct {
	// Number, such as "Table 1", goes before the title, except in LaTeX, which numbers tables itself.
	Number, Title string
	// Note explains the columns.
	Note   string
	Header []string
	Rows   [][]string
	// Labels is the number of leading columns that are aligned left; the others are figures, aligned right.
	Labels int
	// Best holds the cells to set in bold.
	Best map[Cell]bool
	// Heat shades cells in a page, from 0 for not at all to 1.
	Heat map[Cell]float64
}

// Cell is a position among the rows.
type Cell struct{ Row, Column int }

// Heading is the title with its number.
func (t Table) Heading() string {
	if t.Number == "" {
		return t.Title
	}
	return t.Number + ": " + t.Title
}

// Narrowed returns the table with a row for each figure, if it has few rows and so many columns, or such long headings,
// that it would not fit a page. The headings then go in a column called key, and the figures in one called value.
func (t Table) Narrowed(key, value string) Table {
	// In characters: a mean with its margin, and a wide terminal less the labels. With more rows the narrow table would be too long.
	const figureWidth, pageWidth, fewRows = 14, 112, 4
	headings, total := t.Header[t.Labels:], 0
	for _, heading := range headings {
		total += max(displayWidth(heading), figureWidth)
	}
	if total <= pageWidth || len(t.Rows) > fewRows {
		return t
	}
	narrow := Table{
		Number: t.Number, Title: t.Title, Note: t.Note, Header: slices.Concat(t.Header[:t.Labels], []string{key, value}),
		Labels: t.Labels + 1, Best: map[Cell]bool{},
	}
	for i, cells := range t.Rows {
		for j, heading := range headings {
			narrow.Best[Cell{len(narrow.Rows), narrow.Labels}] = t.Best[Cell{i, t.Labels + j}]
			narrow.Rows = append(narrow.Rows, slices.Concat(cells[:t.Labels], []string{heading, cells[t.Labels+j]}))
		}
	}
	return narrow
}

// Split deals the columns of figures evenly into as few tables as fit the room, given each column's width.
// Each table repeats the labels, and the last has the note.
func (t Table) Split(widths []float64, room float64) []Table {
	figures := len(t.Header) - t.Labels
	room -= floats.Sum(widths[:t.Labels])
	fits := func(each int) bool {
		for part := range slices.Chunk(widths[t.Labels:], each) {
			if floats.Sum(part) > room {
				return false
			}
		}
		return true
	}
	each := figures
	for count := 2; each > 1 && !fits(each); count++ {
		each = (figures + count - 1) / count
	}
	if each == figures {
		return []Table{t}
	}
	var parts []Table
	for first := t.Labels; first < len(t.Header); first += each {
		part := t.columns(first, min(first+each, len(t.Header)))
		if parts = append(parts, part); first > t.Labels {
			parts[len(parts)-1].Title += continued
		}
	}
	parts[len(parts)-1].Note = t.Note
	return parts
}

const continued = ", continued"

// columns keeps the labels, and the figures from first up to end.
func (t Table) columns(first, end int) Table {
	keep := func(cells []string) []string { return slices.Concat(cells[:t.Labels], cells[first:end]) }
	part := Table{Number: t.Number, Title: t.Title, Header: keep(t.Header), Labels: t.Labels, Best: map[Cell]bool{}, Heat: map[Cell]float64{}}
	for i, cells := range t.Rows {
		part.Rows = append(part.Rows, keep(cells))
		for j := first; j < end; j++ {
			to := Cell{i, j - first + t.Labels}
			part.Best[to], part.Heat[to] = t.Best[Cell{i, j}], t.Heat[Cell{i, j}]
		}
	}
	return part
}

// WriteText writes aligned columns for a terminal, in several parts if they are too many for one.
func (t Table) WriteText(w io.Writer) error {
	const terminalWidth = 132 // the wide mode of terminals since the VT100
	var widths []float64
	for _, n := range t.pad(t.escaped(Printable, "", "")) {
		widths = append(widths, float64(n+2))
	}
	var texts []string
	for _, part := range t.Split(widths, terminalWidth) {
		texts = append(texts, part.text())
	}
	_, err := io.WriteString(w, strings.Join(texts, "\n"))
	return err
}

func (t Table) text() string {
	grid := t.escaped(Printable, "", "")
	widths := t.pad(grid)
	rule := make([]string, len(widths))
	for j, n := range widths {
		rule[j] = strings.Repeat("-", n)
	}
	var b strings.Builder
	if t.Title != "" {
		b.WriteString(Printable(t.Heading()) + "\n")
	}
	for _, cells := range append([][]string{grid[0], rule}, grid[1:]...) {
		b.WriteString(strings.TrimRight(strings.Join(cells, "  "), " ") + "\n")
	}
	if t.Note != "" {
		b.WriteString(Printable(t.Note) + "\n")
	}
	return b.String()
}

// escaped returns the header and the rows, with the best cells between two marks.
func (t Table) escaped(escape func(string) string, before, after string) [][]string {
	grid := make([][]string, 0, len(t.Rows)+1)
	for i, cells := range append([][]string{t.Header}, t.Rows...) {
		line := make([]string, len(cells))
		for j, cell := range cells {
			if line[j] = escape(cell); t.Best[Cell{i - 1, j}] {
				line[j] = before + line[j] + after
			}
		}
		grid = append(grid, line)
	}
	return grid
}

// pad aligns the cells of each column, and returns the columns' widths.
func (t Table) pad(grid [][]string) []int {
	widths := make([]int, len(t.Header))
	for _, cells := range grid {
		for j, cell := range cells {
			widths[j] = max(widths[j], displayWidth(cell))
		}
	}
	for _, cells := range grid {
		for j, cell := range cells {
			if space := strings.Repeat(" ", widths[j]-displayWidth(cell)); j < t.Labels {
				cells[j] = cell + space
			} else {
				cells[j] = space + cell
			}
		}
	}
	return widths
}

func displayWidth(text string) (columns int) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			columns += 2
		case !unicode.Is(unicode.Mn, r):
			columns++
		}
	}
	return columns
}

// Printable blanks control characters, which could break a line or command a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
