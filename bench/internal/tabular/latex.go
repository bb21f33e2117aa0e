package tabular

import (
	"fmt"
	"io"
	"math"
	"strings"
	"unicode"
	"unicode/utf8"

	"gonum.org/v1/gonum/floats"
)

// The room in a plain 10-point article at \footnotesize. Lengths are in points.
const (
	textWidth = 345
	// columnGap is twice the \tabcolsep that the tables set.
	columnGap = 8
	// Wider labels and headings are wrapped.
	labelsWidth, headingWidth = 150, 62
	// A float cannot break across pages, so it is held to so many lines, and a cell with it.
	floatLines, cellLines = 52, 12
	// captionLine is the size of a caption's type against the cells', and rowGap the lines that part rows of several.
	captionLine, rowGap = 1.3, 0.25
	// LaTeX stops if it holds more floats than it has places for: 18 in old versions.
	floatsPerFlush = 16
)

// WriteLaTeX writes floats that fit the page of a plain article, and need only pdflatex and the booktabs package.
func WriteLaTeX(w io.Writer, tables ...Table) error {
	var b strings.Builder
	count := 0
	for _, t := range tables {
		for _, float := range t.floats() {
			if count++; count > 1 && count%floatsPerFlush == 1 {
				b.WriteString("\n\\clearpage\n")
			}
			b.WriteString("\n" + float)
		}
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// floats sets a table on single lines if that fits. Otherwise it wraps the cells, and then splits the columns.
func (t Table) floats() (environments []string) {
	wrapped := false
	widths := t.setCells(wrapped).widths
	if floats.Sum(widths) > textWidth {
		wrapped = true
		widths = t.setCells(wrapped).widths
	}
	caption := strings.Trim(t.Title+". "+t.Note, ". ")
	for _, part := range t.Split(widths, textWidth) {
		cells := part.setCells(wrapped)
		for first := 1; first == 1 || first < len(cells.rows); {
			end, lines := first, cells.lines[0]+captionLine*math.Ceil(captionLine*latexWidth(caption)/textWidth)
			for end < len(cells.rows) && (end == first || lines+cells.lines[end] <= floatLines) {
				end, lines = end+1, lines+cells.lines[end]
			}
			environments = append(environments, part.float(caption, len(environments) > 0, cells.rows[0], cells.rows[first:end]))
			if caption, first = t.Title+continued, end; len(t.Rows) == 0 {
				break
			}
		}
	}
	return environments
}

// Caption escapes the caption of a float.
func Caption(caption string) string {
	first, size := utf8.DecodeRuneInString(caption)
	if first < utf8.RuneSelf {
		caption = string(unicode.ToUpper(first)) + caption[size:]
	}
	// A long name in the caption may break anywhere that a cell could.
	var words []string
	for word := range strings.FieldsSeq(caption) {
		var pieces []string
		for _, piece := range wrap(word, labelsWidth) {
			pieces = append(pieces, latex(piece))
		}
		words = append(words, strings.Join(pieces, `\hspace{0pt}`))
	}
	return strings.Join(words, " ")
}

func (t Table) float(caption string, continues bool, header string, rows []string) string {
	number := ""
	if continues {
		number = `\addtocounter{table}{-1}`
	}
	return fmt.Sprintf(`\begin{table}
  \centering\footnotesize\setlength{\tabcolsep}{%dpt}
  %s\caption{%s.}\smallskip
  \begin{tabular}{%s}
    \toprule
%s    \midrule
%s    \bottomrule
  \end{tabular}
\end{table}
`, columnGap/2, number, Caption(caption),
		strings.Repeat("l", t.Labels)+strings.Repeat("r", len(t.Header)-t.Labels), header, strings.Join(rows, ""))
}

// setRows are a table's header and rows as LaTeX, with the lines that each takes and the columns' widths.
type setRows struct {
	rows   []string
	lines  []float64
	widths []float64
}

func (t Table) setCells(wrapped bool) setRows {
	set := setRows{widths: make([]float64, len(t.Header))}
	for i, cells := range append([][]string{t.Header}, t.Rows...) {
		sources, height := make([]string, len(cells)), 1
		for j, cell := range cells {
			lines := []string{cell}
			if wrapped {
				lines = t.wrapCell(cell, i == 0, j)
			}
			for k, line := range lines {
				width := latexWidth(line)
				if lines[k] = latex(line); k == 0 && t.Best[Cell{i - 1, j}] {
					lines[k], width = `\textbf{`+lines[k]+"}", width*boldWidth
				}
				set.widths[j] = max(set.widths[j], width+columnGap)
			}
			sources[j], height = t.stack(lines, i == 0, j), max(height, len(lines))
		}
		end, lines := ` \\`, float64(height)
		if height > 1 && i > 0 {
			end, lines = end+` \addlinespace[2pt]`, lines+rowGap
		}
		set.rows, set.lines = append(set.rows, "    "+strings.Join(sources, " & ")+end+"\n"), append(set.lines, lines)
	}
	return set
}

func (t Table) wrapCell(cell string, heading bool, column int) (lines []string) {
	figure, margin, hasMargin := strings.Cut(cell, " ± ")
	switch {
	case heading:
		longestWord := 0.0
		for word := range strings.FieldsSeq(cell) {
			longestWord = max(longestWord, latexWidth(word))
		}
		lines = wrap(cell, min(max(longestWord+1, headingWidth/2), headingWidth))
	case t.Labels == len(t.Header):
		lines = wrap(cell, textWidth/float64(t.Labels)-columnGap)
	case column < t.Labels:
		lines = wrap(cell, labelsWidth/float64(t.Labels))
	case hasMargin:
		lines = append(wrap(figure, headingWidth), wrap("±"+margin, headingWidth)...)
	default:
		lines = wrap(cell, headingWidth)
	}
	if len(lines) > cellLines {
		lines = append(lines[:cellLines-1], "…")
	}
	return lines
}

// stack sets lines one under another in a cell.
func (t Table) stack(lines []string, heading bool, column int) string {
	if len(lines) == 1 {
		return lines[0]
	}
	baseline, side := "t", "r"
	if heading {
		baseline = "b"
	}
	if column < t.Labels {
		side = "l"
	}
	return fmt.Sprintf(`\begin{tabular}[%s]{@{}%s@{}}%s\end{tabular}`, baseline, side, strings.Join(lines, `\\`))
}

// wrap breaks text into lines of at most that width: after a space or a separator if it can, and else anywhere.
func wrap(text string, width float64) (lines []string) {
	start, soft, used := 0, 0, 0.0
	for i, r := range text {
		used += latexWidth(string(r))
		for used > width && i > start && r != ' ' {
			end := i
			if soft > start {
				end = soft
			}
			lines, start = append(lines, strings.TrimSpace(text[start:end])), end
			used = latexWidth(text[start:i] + string(r))
		}
		if strings.ContainsRune(" ,:=_/", r) {
			soft = i + 1
		}
	}
	return append(lines, strings.TrimSpace(text[start:]))
}
