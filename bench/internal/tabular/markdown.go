package tabular

import (
	"io"
	"strings"
)

// WriteMarkdown writes a table in GitHub's Markdown.
func (t Table) WriteMarkdown(w io.Writer) error {
	grid := t.escaped(Markdown, "**", "**")
	widths := t.pad(grid)
	rule := make([]string, len(widths))
	for j, n := range widths {
		if dashes := strings.Repeat("-", max(n-1, 1)); j < t.Labels {
			rule[j] = ":" + dashes
		} else {
			rule[j] = dashes + ":"
		}
	}
	var b strings.Builder
	if t.Title != "" {
		b.WriteString("## " + Markdown(t.Heading()) + "\n\n")
	}
	for _, cells := range append([][]string{grid[0], rule}, grid[1:]...) {
		b.WriteString("| " + strings.Join(cells, " | ") + " |\n")
	}
	if t.Note != "" {
		b.WriteString("\n" + Markdown(t.Note) + "\n")
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// Markdown escapes text for use inside a line.
func Markdown(text string) string {
	var b strings.Builder
	for _, r := range Printable(text) {
		if strings.ContainsRune("\\`*_[]<>|&~$#", r) {
			b.WriteByte('\\')
		}
		b.WriteRune(r)
	}
	return b.String()
}
