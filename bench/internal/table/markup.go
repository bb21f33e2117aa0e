package table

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
		b.WriteString("## " + Markdown(t.Title) + "\n\n")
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

// latexRows is the most rows put in one float, which cannot break across pages.
const latexRows = 40

// WriteLaTeX writes table environments that need the booktabs package.
func (t Table) WriteLaTeX(w io.Writer) error {
	grid := t.escaped(latex, `\textbf{`, "}")
	t.pad(grid)
	line := func(cells []string) string { return "    " + strings.Join(cells, " & ") + ` \\` + "\n" }
	caption := latex(strings.Trim(t.Title+". "+t.Note, ". "))
	var b strings.Builder
	for first := 0; first == 0 || first < len(t.Rows); first += latexRows {
		b.WriteString("\\begin{table}\n  \\centering\\footnotesize\n  \\caption{" + caption + ".}\n")
		b.WriteString(`  \begin{tabular}{` + strings.Repeat("l", t.Labels) + strings.Repeat("r", len(t.Header)-t.Labels) + "}\n")
		b.WriteString("    \\toprule\n" + line(grid[0]) + "    \\midrule\n")
		for _, cells := range grid[1+first : 1+min(first+latexRows, len(t.Rows))] {
			b.WriteString(line(cells))
		}
		b.WriteString("    \\bottomrule\n  \\end{tabular}\n\\end{table}\n")
		caption = latex(t.Title) + ", continued"
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// Brackets and stars are braced because, at the start of a row, they would be read as arguments of the \\ before.
var latexEscapes = strings.NewReplacer(
	`\`, `\textbackslash{}`, "{", `\{`, "}", `\}`, "$", `\$`, "&", `\&`, "#", `\#`, "%", `\%`, "_", `\_`,
	"^", `\textasciicircum{}`, "~", `\textasciitilde{}`, "<", `\textless{}`, ">", `\textgreater{}`, "|", `\textbar{}`,
	"[", "{[}", "]", "{]}", "*", "{*}", "--", "-{}-", "±", `$\pm$`, "×", `$\times$`, "−", "$-$", "–", "--",
)

func latex(text string) string { return latexEscapes.Replace(Printable(text)) }
