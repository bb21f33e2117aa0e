package tablefile

import (
	"cmp"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
)

// delimited splits lines into cells. Unlike encoding/csv it takes padding around quotes, runs of
// spaces and lone carriage returns, and bounds the length of a record.
type delimited struct {
	*input.Lines
	delimiter byte
	// idMarks are the comment marks that also start IDs in this file.
	idMarks []string
	cells   []string
	// byLine says that no cell goes on in the next line, so that a stray quote costs one row. The first line then tells the delimiter.
	byLine bool
}

var delimiters = map[string]byte{"comma": ',', "semicolon": ';', "tab": '\t', "pipe": '|', "space": ' '}

func newDelimited(l *input.Lines) (*delimited, error) {
	start, err := l.Peek()
	if err != nil {
		return nil, err
	}
	d := &delimited{Lines: l}
	if len(start) > 0 {
		// Excel's way to declare the delimiter.
		if first := strings.Trim(start[0], `" `); len(first) >= 5 && strings.EqualFold(first[:4], "sep=") && strings.Trim(first[4:], first[4:5]) == "" {
			d.delimiter, start[0] = first[4], ""
		}
	}
	if d.delimiter == 0 {
		d.delimiter = detectDelimiter(probes(start), delimiters[l.Options.Delimiter])
	}
	for _, text := range start[:min(len(start), 200)] {
		cells, _ := splitCells(nil, text[:min(len(text), probeBytes)], d.delimiter)
		if len(cells) < 2 || d.delimiter == ' ' && lex.CommentMark(text) != "" && lex.CommentMark(cells[1]) == "" {
			continue
		}
		for _, cell := range cells[1:] {
			if mark := lex.CommentMark(cell); mark != "" && isGlued(cell, mark) && !slices.Contains(d.idMarks, mark) {
				d.idMarks = append(d.idMarks, mark)
			}
		}
	}
	return d, nil
}

// isGlued tells "#12", which may be an ID, from "# 12" and "###".
func isGlued(text, mark string) bool {
	return len(text) > len(mark) && text[len(mark)] != ' ' && text[len(mark)] != mark[0]
}

const probeBytes = 2048

// probes picks the starts of some lines that are likely to be data.
func probes(start []string) []string {
	var data, comments []string
	for i := 0; i < len(start); i++ {
		text := start[i]
		// A quoted cell may go on in the next lines.
		for end, joined := i+1, text; end < min(len(start), i+10) && len(joined) < probeBytes && strings.Count(joined, `"`)%2 == 1; end++ {
			if joined += "\n" + start[end]; strings.Count(joined, `"`)%2 == 0 {
				text, i = joined, end
			}
		}
		text = strings.Trim(text[:min(len(text), probeBytes)], " ")
		if lex.CommentMark(text) != "" {
			comments = append(comments, text)
		} else if strings.Trim(text, ",;\t| ") != "" {
			data = append(data, text)
		}
	}
	if len(data) < 2 {
		data = append(data, comments...)
	}
	const most = 100 // The last of the sample, which lie below any preamble.
	return data[max(0, len(data)-most):]
}

// detectDelimiter picks the character that splits most lines, into equally many cells, of which most
// are numbers and none holds another delimiter. The user's choice holds if it splits the lines at all.
func detectDelimiter(probes []string, chosen byte) byte {
	best, bestScore, rare := byte(0), 0.0, byte(';')
	for _, delimiter := range []byte{'\t', ';', '|', ','} {
		score, split := scoreDelimiter(probes, delimiter)
		if 2*split < len(probes) || split == 0 {
			if split > 0 {
				rare = delimiter
			}
			continue
		}
		if delimiter == chosen {
			return chosen
		}
		if best == 0 || score > bestScore {
			best, bestScore = delimiter, score
		}
	}
	if _, split := scoreDelimiter(probes, ' '); split > 0 && 2*split >= len(probes) {
		if best == 0 || chosen == ' ' && best != ';' || best == ',' && chosen == 0 && commasAreInside(probes) || best == '\t' && mixesBlanks(probes) {
			return ' '
		}
	}
	return cmp.Or(best, rare)
}

func scoreDelimiter(probes []string, delimiter byte) (score float64, split int) {
	widths := map[int]int{}
	commonest := 0
	for _, text := range probes {
		cells, _ := splitCells(nil, text, delimiter)
		if len(cells) < 2 || delimiter == '\t' && strings.TrimRight(cells[0], ",;") != cells[0] {
			continue
		}
		split++
		widths[len(cells)]++
		commonest = max(commonest, widths[len(cells)])
		stray := 0.0
		for _, cell := range cells {
			if lex.IsNumber(cell) {
				score += 1 / float64(len(cells))
			} else if strings.ContainsAny(cell, ",;\t|") {
				stray = 1
			}
		}
		score -= stray
	}
	return score + float64(split+commonest), split
}

// commasAreInside reports whether, split at spaces, the lines have commas only in numbers and in braces.
func commasAreInside(probes []string) bool {
	return !slices.ContainsFunc(probes, func(text string) bool {
		cells, _ := splitCells(nil, text, ' ')
		return slices.ContainsFunc(cells, func(cell string) bool {
			return strings.Contains(cell, ",") && (len(cells) == 1 || cell[0] == ',' || !lex.IsNumber(cell) && cell[0] != '{')
		})
	})
}

// mixesBlanks reports whether spaces, as well as tabs, stand between numbers.
func mixesBlanks(probes []string) bool {
	return slices.ContainsFunc(probes, func(text string) bool {
		return slices.ContainsFunc(strings.Split(text, "\t"), func(cell string) bool {
			words := strings.Fields(cell)
			return len(words) > 1 && !lex.IsNumber(lex.Trim(cell)) && !timelabel.IsTime(cell) && lex.All(words, lex.IsNumber)
		})
	})
}

func (d *delimited) next() (Row, error) {
	text, err := d.Next()
	if err != nil {
		return Row{}, err
	}
	r := Row{Line: d.Number, Size: len(text) + 1}
	bare := strings.TrimLeft(text, " ")
	if mark := lex.CommentMark(bare); mark != "" && (!isGlued(bare, mark) || !slices.Contains(d.idMarks, mark)) {
		d.cells, _ = splitCells(d.cells[:0], strings.TrimLeft(bare, mark), d.delimiter)
		r.Cells, r.comment = d.cells, true
		return r, nil
	}
	if d.delimiter == 0 && bare != "" {
		d.delimiter = detectDelimiter([]string{text}, 0)
	}
	var closed bool
	if d.cells, closed = splitCells(d.cells[:0], text, d.delimiter); !closed && d.byLine {
		return Row{}, d.Fail(input.ErrFormat, r.Line, "a quote opens here and is never closed")
	} else if !closed {
		if text, err = d.completeRecord(text); err != nil {
			return Row{}, err
		}
		d.cells, _ = splitCells(d.cells[:0], text, d.delimiter)
	}
	if len(d.cells) > 2*d.Options.Limits.Nodes+8 {
		return Row{}, d.Fail(input.ErrLimit, r.Line, "%d cells are more than the limit of %d nodes allows", len(d.cells), d.Options.Limits.Nodes)
	}
	r.Cells = d.cells
	return r, nil
}

// completeRecord adds lines to one that ends inside quotes.
func (d *delimited) completeRecord(text string) (string, error) {
	start := d.Number
	var record strings.Builder
	record.WriteString(text)
	for {
		more, err := d.Next()
		if errors.Is(err, io.EOF) {
			return "", d.Fail(input.ErrFormat, start, "a quote opens here and is never closed")
		} else if err != nil {
			return "", err
		}
		record.WriteString("\n" + more)
		if record.Len() > d.Options.Limits.LineBytes {
			return "", d.TooLong(start)
		}
		if _, closed := splitCells(d.cells[:0], `"`+more, d.delimiter); closed {
			return record.String(), nil
		}
	}
}

// splitCells appends a line's cells, trimmed unless quoted. Closed is false if the line ends inside quotes.
func splitCells(cells []string, text string, delimiter byte) (_ []string, closed bool) {
	if delimiter == ' ' {
		return SplitWords(cells, text)
	}
	for at := 0; at <= len(text); {
		end := len(text)
		if size := strings.IndexByte(text[at:], delimiter); size >= 0 {
			end = at + size
		}
		cell := lex.Trim(text[at:end])
		if cell != "" && cell[0] == '"' {
			var rest string
			if cell, rest, closed = unquote(text[at+strings.IndexByte(text[at:], '"'):]); !closed {
				return append(cells, cell), false
			}
			tail, _, _ := strings.Cut(rest, string([]byte{delimiter}))
			end = len(text) - len(rest) + len(tail)
			if lex.Trim(tail) != "" {
				cell += strings.TrimRight(tail, " \t")
			}
		}
		cells, at = append(cells, cell), end+1
	}
	return cells, true
}

var clockWord = regexp.MustCompile(`^(\d\d?:\d\d|[AP]M$)`)

// SplitWords splits at runs of blanks, up to any comment. A date and its clock time make one cell, as does text in braces.
func SplitWords(cells []string, text string) (_ []string, closed bool) {
	for {
		for text != "" && (text[0] == ' ' || text[0] == '\t') {
			text = text[1:]
		}
		if text == "" || len(cells) > 0 && strings.HasPrefix(text, "# ") {
			return cells, true
		}
		var cell string
		if text[0] == '"' {
			if cell, text, closed = unquote(text); !closed {
				return append(cells, cell), false
			}
			cells = append(cells, cell)
			continue
		}
		end := 0
		if text[0] == '{' && text[len(text)-1] == '}' {
			end = len(text)
		}
		for end < len(text) && text[end] != ' ' && text[end] != '\t' {
			end++
		}
		cell, text = text[:end], text[end:]
		if last := len(cells) - 1; last >= 0 && len(cells[last]) >= 4 && len(cell) >= 2 &&
			(cell[1] == 'M' || strings.IndexByte(cell, ':') > 0) && clockWord.MatchString(cell) && timelabel.IsTime(cells[last]) && timelabel.IsTime(cells[last]+" "+cell) {
			cells[last] += " " + cell
		} else {
			cells = append(cells, cell)
		}
	}
}

// unquote reads the quoted cell with which text starts.
func unquote(text string) (cell, rest string, closed bool) {
	for at := 1; ; at += 2 {
		i := strings.IndexByte(text[at:], '"')
		if i < 0 {
			return text[1:], "", false
		}
		if at += i; at+1 == len(text) || text[at+1] != '"' {
			return strings.ReplaceAll(text[1:at], `""`, `"`), text[at+1:], true
		}
	}
}
