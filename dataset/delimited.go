package dataset

import (
	"cmp"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
)

// delimited splits lines into cells. Unlike encoding/csv it takes padding around quotes, runs of
// spaces and lone carriage returns, and bounds the length of a record.
type delimited struct {
	*lines
	delimiter byte
	// idMarks are the comment marks that also start IDs in this file.
	idMarks []string
	cells   []string
}

var delimiters = map[string]byte{"comma": ',', "semicolon": ';', "tab": '\t', "pipe": '|', "space": ' '}

func newDelimited(l *lines) (*delimited, error) {
	start, err := l.peek()
	if err != nil {
		return nil, err
	}
	d := &delimited{lines: l}
	if len(start) > 0 {
		// Excel's way to declare the delimiter.
		if first := strings.Trim(start[0], `" `); len(first) >= 5 && strings.EqualFold(first[:4], "sep=") && strings.Trim(first[4:], first[4:5]) == "" {
			d.delimiter, start[0] = first[4], ""
		}
	}
	if d.delimiter == 0 {
		d.delimiter = detectDelimiter(probes(start), delimiters[l.options.Delimiter])
	}
	for _, text := range start[:min(len(start), 200)] {
		cells, _ := splitCells(nil, text[:min(len(text), probeBytes)], d.delimiter)
		if len(cells) < 2 || d.delimiter == ' ' && commentMark(text) != "" && commentMark(cells[1]) == "" {
			continue
		}
		for _, cell := range cells[1:] {
			if mark := commentMark(cell); mark != "" && isGlued(cell, mark) && !slices.Contains(d.idMarks, mark) {
				d.idMarks = append(d.idMarks, mark)
			}
		}
	}
	return d, nil
}

// commentMark returns the mark with which a line starts a comment, if it does.
func commentMark(text string) string {
	if text == "" || text[0] >= '0' && text[0] <= '9' {
		return ""
	}
	for _, mark := range []string{"#", "%", "//", "```"} {
		if strings.HasPrefix(text, mark) {
			if end := strings.IndexAny(text+",", ",;\t| "); isMissing(text[:end]) || isSheetError(text[:end]) {
				return ""
			}
			return mark
		}
	}
	return ""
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
		if commentMark(text) != "" {
			comments = append(comments, text)
		} else if strings.Trim(text, ",;\t| ") != "" {
			data = append(data, text)
		}
	}
	if len(data) < 2 {
		data = append(data, comments...)
	}
	const most = 100
	return data[max(0, len(data)-most):]
}

// detectDelimiter picks the character that splits most lines, into equally many cells, of which most
// are numbers. The user's choice holds if it splits the lines at all.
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
		if score > bestScore {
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
		for _, cell := range cells {
			if isNumber(cell) {
				score += 1 / float64(len(cells))
			}
		}
	}
	return score + float64(split+commonest), split
}

// commasAreInside reports whether, split at spaces, the lines have commas only in numbers and in braces.
func commasAreInside(probes []string) bool {
	return !slices.ContainsFunc(probes, func(text string) bool {
		cells, _ := splitCells(nil, text, ' ')
		return slices.ContainsFunc(cells, func(cell string) bool {
			return strings.Contains(cell, ",") && (len(cells) == 1 || !isNumber(cell) && cell[0] != '{')
		})
	})
}

// mixesBlanks reports whether spaces, as well as tabs, stand between numbers.
func mixesBlanks(probes []string) bool {
	return slices.ContainsFunc(probes, func(text string) bool {
		return slices.ContainsFunc(strings.Split(text, "\t"), func(cell string) bool {
			words := strings.Fields(cell)
			return len(words) > 1 && !isNumber(trim(cell)) && !isTime(cell) && all(words, isNumber)
		})
	})
}

func (d *delimited) next() (row, error) {
	text, err := d.lines.next()
	if err != nil {
		return row{}, err
	}
	r := row{line: d.number, size: len(text) + 1}
	bare := strings.TrimLeft(text, " ")
	if mark := commentMark(bare); mark != "" && (!isGlued(bare, mark) || !slices.Contains(d.idMarks, mark)) {
		d.cells, _ = splitCells(d.cells[:0], strings.TrimLeft(bare, mark), d.delimiter)
		r.cells, r.comment = d.cells, true
		return r, nil
	}
	var closed bool
	if d.cells, closed = splitCells(d.cells[:0], text, d.delimiter); !closed {
		if text, err = d.completeRecord(text); err != nil {
			return row{}, err
		}
		d.cells, _ = splitCells(d.cells[:0], text, d.delimiter)
	}
	if len(d.cells) > 2*d.options.Limits.Nodes+8 {
		return row{}, d.fail(ErrLimit, r.line, "%d cells are more than the limit of %d nodes allows", len(d.cells), d.options.Limits.Nodes)
	}
	r.cells = d.cells
	return r, nil
}

// completeRecord adds lines to one that ends inside quotes.
func (d *delimited) completeRecord(text string) (string, error) {
	start := d.number
	var record strings.Builder
	record.WriteString(text)
	for {
		more, err := d.lines.next()
		if errors.Is(err, io.EOF) {
			return "", d.fail(ErrFormat, start, "a quote opens here and is never closed")
		} else if err != nil {
			return "", err
		}
		record.WriteString("\n" + more)
		if record.Len() > d.options.Limits.LineBytes {
			return "", d.tooLong(start)
		}
		if _, closed := splitCells(d.cells[:0], `"`+more, d.delimiter); closed {
			return record.String(), nil
		}
	}
}

// splitCells appends a line's cells, trimmed unless quoted. Closed is false if the line ends inside quotes.
func splitCells(cells []string, text string, delimiter byte) (_ []string, closed bool) {
	if delimiter == ' ' {
		return splitWords(cells, text)
	}
	for at := 0; at <= len(text); {
		end := at
		for end < len(text) && text[end] != delimiter {
			end++
		}
		cell := trim(text[at:end])
		if cell != "" && cell[0] == '"' {
			var rest string
			if cell, rest, closed = unquote(text[at+strings.IndexByte(text[at:], '"'):]); !closed {
				return append(cells, cell), false
			}
			tail, _, _ := strings.Cut(rest, string([]byte{delimiter}))
			end = len(text) - len(rest) + len(tail)
			if trim(tail) != "" {
				cell += strings.TrimRight(tail, " \t")
			}
		}
		cells, at = append(cells, cell), end+1
	}
	return cells, true
}

var clockWord = regexp.MustCompile(`^(\d\d?:\d\d|[AP]M$)`)

// splitWords splits at runs of blanks, up to any comment. A date and its clock time make one cell, as does text in braces.
func splitWords(cells []string, text string) (_ []string, closed bool) {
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
			(cell[1] == 'M' || strings.IndexByte(cell, ':') > 0) && clockWord.MatchString(cell) && isTime(cells[last]) && isTime(cells[last]+" "+cell) {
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

// trim is strings.TrimSpace with a shortcut for the usual cell.
func trim(s string) string {
	if s == "" || s[0]-'!' < 0x5e && s[len(s)-1]-'!' < 0x5e {
		return s
	}
	return strings.TrimSpace(s)
}

func all[T any](items []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !holds(item) })
}
