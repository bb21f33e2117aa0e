package graphfile

import (
	"slices"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
)

// market reads the Matrix Market exchange format.
type market struct {
	entries
	lines *input.Lines
	// dense says that the file lists every value by columns, symmetric that it has only the lower triangle.
	dense, symmetric, pattern bool
	nodes, declared, read     int
	// row and column are the place of a dense file's next value.
	row, column int
}

// mostIsolated is how many nodes a header may claim beyond those that its entries could touch.
const mostIsolated = 1_000_000

func readMarket(l *input.Lines) (*File, error) {
	m := &market{entries: entries{arcs: arcs{File: l.File}}, lines: l}
	var fields []string
	begun := false
	err := l.Each(func(text string) error {
		fields, _ = tablefile.SplitWords(fields[:0], text)
		switch {
		case len(fields) == 0 || strings.HasPrefix(fields[0], "```"):
			return nil
		case !begun:
			begun = true
			return m.readBanner(strings.Fields(strings.ToLower(text)))
		case strings.HasPrefix(fields[0], "%"):
			return nil
		case m.nodes == 0:
			return m.readSize(fields)
		}
		return m.readEntry(fields)
	})
	switch {
	case err != nil:
		return nil, err
	case m.nodes == 0:
		return nil, l.Fail(input.ErrFormat, 0, "the line with the matrix's size is missing")
	case m.read < m.declared:
		return nil, l.Fail(input.ErrFormat, 0, "the file is cut short: it has %d of the %d entries that it declares", m.read, m.declared)
	}
	// A symmetric file may hold either triangle, or parts of both.
	m.lower = m.lower && !m.symmetric
	return m.buildAnonymous(m.nodes, 1)
}

func (m *market) readBanner(words []string) error {
	if len(words) != 5 || words[1] != "matrix" || words[2] != "coordinate" && words[2] != "array" {
		return m.Fail(input.ErrFormat, m.lines.Number, "the first line must be like %q", "%%MatrixMarket matrix coordinate real symmetric")
	}
	if !slices.Contains([]string{"real", "double", "integer", "unsigned-integer", "pattern"}, words[3]) || words[4] != "general" && words[4] != "symmetric" {
		return m.Fail(input.ErrFormat, m.lines.Number, "a matrix that is %s and %s is not a graph; it must be real, integer or pattern, and general or symmetric", lex.Quote(words[3]), lex.Quote(words[4]))
	}
	m.dense, m.pattern, m.symmetric = words[2] == "array", words[3] == "pattern" && words[2] != "array", words[4] == "symmetric"
	return nil
}

func (m *market) readSize(fields []string) error {
	line := m.lines.Number
	if m.dense && len(fields) != 2 || !m.dense && len(fields) != 3 || !lex.All(fields, lex.IsDigits) {
		return m.Fail(input.ErrFormat, line, "%s is not the size of a matrix", lex.Quote(strings.Join(fields, " ")))
	}
	n := lex.Atoi(fields[0])
	if err := m.CheckSize(line, 0, n); err != nil {
		return err
	}
	if n == 0 || n != lex.Atoi(fields[1]) {
		return m.Fail(input.ErrFormat, line, "a graph's matrix must be square and not empty, but this is %d by %d", n, lex.Atoi(fields[1]))
	}
	if m.nodes = n; m.dense {
		if m.declared = n * n; m.symmetric {
			m.declared = n * (n + 1) / 2
		}
		return m.CheckSize(line, n, n)
	}
	if m.declared = lex.Atoi(fields[2]); m.declared > m.Options.Limits.Edges {
		return m.Fail(input.ErrLimit, line, "%d entries are more than the limit of %d edges", m.declared, m.Options.Limits.Edges)
	} else if n > 2*m.declared+mostIsolated {
		return m.Fail(input.ErrLimit, line, "%d nodes with %d entries leave more than the limit of %d isolated", n, m.declared, mostIsolated)
	}
	return nil
}

func (m *market) readEntry(fields []string) error {
	line := m.lines.Number
	if m.read++; m.read > m.declared {
		return m.Fail(input.ErrFormat, line, "there are more entries than the %d declared", m.declared)
	}
	wanted := 3
	if m.dense {
		wanted = 1
	} else if m.pattern {
		wanted = 2
	}
	if len(fields) != wanted {
		return m.Fail(input.ErrFormat, line, "an entry must have %s, not %d", lex.Count(wanted, "field"), len(fields))
	}
	value := 1.0
	if !m.pattern {
		var ok bool
		if value, ok = lex.ParseNumber(fields[wanted-1], '.'); !ok || strings.Contains(fields[wanted-1], ",") {
			return m.Fail(input.ErrFormat, line, "%s is not a finite number", lex.Quote(fields[wanted-1]))
		}
	}
	i, j := m.row, m.column
	if !m.dense {
		if i, j = lex.Atoi(fields[0])-1, lex.Atoi(fields[1])-1; min(i, j) < 0 || max(i, j) >= m.nodes {
			return m.Fail(input.ErrFormat, line, "row %s, column %s is outside 1 to %d", lex.Quote(fields[0]), lex.Quote(fields[1]), m.nodes)
		}
	} else if m.row++; m.row == m.nodes {
		if m.row, m.column = 0, m.column+1; m.symmetric {
			m.row = m.column
		}
	}
	return m.set(i, j, value, line)
}
