// Package table writes tables for terminals, Markdown and LaTeX, keeping whatever is in a cell as text.
package table

import (
	"io"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// Table is a grid of text. Every row has as many cells as the header.
type Table struct {
	Title string
	// Note explains the columns.
	Note   string
	Header []string
	Rows   [][]string
	// Labels is the number of leading columns that are aligned left; the others are figures, aligned right.
	Labels int
	// Best holds the cells to set in bold.
	Best map[Cell]bool
}

// Cell is a position among the rows.
type Cell struct{ Row, Column int }

// Narrowed returns the table with a row for each figure, if it has so many columns, or such long headings, that
// it would not fit a page. The headings then go in a column called key, and the figures in one called value.
func (t Table) Narrowed(key, value string) Table {
	const figureWidth, pageWidth = 14, 112
	headings, total := t.Header[t.Labels:], 0
	for _, heading := range headings {
		total += max(displayWidth(heading), figureWidth)
	}
	if total <= pageWidth {
		return t
	}
	narrow := Table{
		Title: t.Title, Note: t.Note, Header: slices.Concat(t.Header[:t.Labels], []string{key, value}),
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

// WriteText writes aligned columns for a terminal.
func (t Table) WriteText(w io.Writer) error {
	grid := t.escaped(Printable, "", "")
	widths := t.pad(grid)
	rule := make([]string, len(widths))
	for j, n := range widths {
		rule[j] = strings.Repeat("-", n)
	}
	var b strings.Builder
	if t.Title != "" {
		b.WriteString(Printable(t.Title) + "\n")
	}
	for _, cells := range append([][]string{grid[0], rule}, grid[1:]...) {
		b.WriteString(strings.TrimRight(strings.Join(cells, "  "), " ") + "\n")
	}
	if t.Note != "" {
		b.WriteString(Printable(t.Note) + "\n")
	}
	_, err := io.WriteString(w, b.String())
	return err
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
