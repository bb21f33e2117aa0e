package graphfile

import (
	"bufio"
	"bytes"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// The columns of MATPOWER's case format that matter here, from 0.
const (
	busNumber, busType                                  = 0, 1
	branchFrom, branchTo, branchReactance, branchStatus = 0, 1, 3, 10
	branchTap                                           = 8
	isolatedBus                                         = 4
)

var (
	matrixOpening = regexp.MustCompile(`(?:^|[\s;,])(?:\w+\.)?(bus|branch|dcline)\s*=\s*\[`)
	// matrixChange matches an assignment to a matrix or a part of it, an operator after one, and a call that replaces the whole case.
	matrixChange = regexp.MustCompile(`(?:^|[^\w.])(?:\w+\.)?(?:bus|branch)\s*(?:\([^;]*\)\s*)?[-+*/]?=(?:[^=]|$)|^\]\s*[-+*/'.]|(?:^|[\s;,])mpc\s*=[^;]*\(.*\bmpc\b`)
)

// matpower reads the bus and branch matrices of a case file, as text: no MATLAB code is run.
type matpower struct {
	*input.Lines
	// matrix is the one being read, cells its unfinished row, and width that of its first.
	matrix string
	cells  []string
	width  int
	done   map[string]bool
	// inBlock says that a block comment is open.
	inBlock bool
	// code is the statement outside the matrices that is being read.
	code strings.Builder
	// taps counts the transformers in service whose ratio is not 1.
	taps, dcLines int

	buses    *input.Roster
	isolated map[string]bool
	branches []branch
}

type branch struct {
	from, to  string
	reactance float64
	inService bool
	line      int
}

func readMatpower(l *input.Lines) (*File, error) {
	m := &matpower{Lines: l, done: map[string]bool{}, buses: input.NewRoster(l.File), isolated: map[string]bool{}}
	m.buses.IsPastLimit = func() bool { return m.hasMoreRowsThan(m.Options.Limits.Nodes - len(m.buses.IDs)) }
	switch err := l.Each(m.readLine); {
	case err != nil:
		return nil, err
	case m.matrix != "":
		return nil, l.Fail(input.ErrFormat, 0, "the file is cut short: the %s matrix is never closed", m.matrix)
	case !m.done["bus"] || !m.done["branch"]:
		return nil, l.Fail(input.ErrFormat, 0, "a MATPOWER case needs the matrices mpc.bus and mpc.branch, written out in full")
	}
	return m.build()
}

func (m *matpower) readLine(text string) error {
	if mark := strings.TrimSpace(text); mark == "%{" || mark == "%}" || m.inBlock {
		m.inBlock = mark != "%}"
		return nil
	}
	if i := strings.IndexAny(text, "%#"); i >= 0 {
		text = text[:i]
	}
	text, _, continued := strings.Cut(text, "...")
	for {
		if m.matrix == "" {
			at := matrixOpening.FindStringSubmatchIndex(text)
			if at == nil {
				m.noticeCode(text, continued)
				return nil
			}
			m.noticeCode(text[:at[0]], false)
			name := text[at[2]:at[3]]
			if text = text[at[1]:]; m.done[name] && strings.Contains(text, name) {
				m.warnOfCode() // Rows are added to the matrix.
				return nil
			} else if m.done[name] {
				return m.Fail(input.ErrFormat, m.Number, "the %s matrix is given twice", name)
			}
			m.matrix, m.width = name, 0
		}
		end := strings.IndexAny(text, ";]")
		if end < 0 {
			end = len(text)
		}
		m.cells = append(m.cells, strings.Fields(strings.ReplaceAll(text[:end], ",", " "))...)
		if len(m.cells) > lex.MostNamedColumns {
			return m.Fail(input.ErrLimit, m.Number, "a row of the %s matrix has more than %d values", m.matrix, lex.MostNamedColumns)
		} else if end == len(text) && continued {
			return nil
		}
		if err := m.endRow(); err != nil || end == len(text) {
			return err
		}
		if text[end] == ']' {
			m.done[m.matrix], m.matrix = true, ""
			m.code.WriteByte(']')
		}
		text = text[end+1:]
	}
}

// noticeCode takes a part of a statement, and warns at its end if it would change the buses or branches.
func (m *matpower) noticeCode(text string, continued bool) {
	const longest = 1 << 16 // Far beyond any row of a real case.
	if m.code.WriteString(text); continued && m.code.Len() < longest {
		return
	}
	if matrixChange.MatchString(m.code.String()) {
		m.warnOfCode()
	}
	m.code.Reset()
}

func (m *matpower) warnOfCode() {
	if m.First("code") {
		m.Warn(m.Number, "code that changes the buses or branches was not run; the matrices were read as they are written")
	}
}

func (m *matpower) endRow() error {
	cells := m.cells
	if m.cells = m.cells[:0]; len(cells) == 0 {
		return nil
	}
	if m.matrix == "dcline" {
		m.dcLines++
		return nil
	}
	if m.width == 0 {
		m.width = len(cells)
	} else if len(cells) != m.width {
		return m.Fail(input.ErrFormat, m.Number, "this row of the %s matrix has %s, but the first has %d", m.matrix, lex.Count(len(cells), "value"), m.width)
	}
	columns := []int{busNumber, busType}
	if m.matrix == "branch" {
		columns = []int{branchFrom, branchTo, branchReactance, branchStatus}
	}
	var values [branchStatus + 1]float64
	for _, c := range columns {
		if c >= len(cells) {
			return m.Fail(input.ErrFormat, m.Number, "a row of the %s matrix needs at least %d values, not %d", m.matrix, columns[len(columns)-1]+1, len(cells))
		}
		var ok bool
		if values[c], ok = lex.PlainNumber(cells[c], '.'); !ok {
			return m.Fail(input.ErrFormat, m.Number, "%s in column %d of the %s matrix is not a finite number", lex.Quote(cells[c]), c+1, m.matrix)
		}
	}
	id := func(column int) string { return strconv.FormatFloat(values[column], 'f', -1, 64) }
	if m.matrix == "bus" {
		if values[busType] == isolatedBus {
			m.isolated[id(busNumber)] = true
		}
		return m.buses.AddNew(id(busNumber), m.Number)
	}
	const countFrom = 256 // The branches that are left are counted once that share of the limit is read.
	if left := m.Options.Limits.Edges - len(m.branches); left <= 0 || len(m.branches) == m.Options.Limits.Edges/countFrom && m.hasMoreRowsThan(left) {
		return m.Fail(input.ErrLimit, m.Number, "there are more branches than the limit of %d edges", m.Options.Limits.Edges)
	}
	if tap, _ := lex.PlainNumber(cells[branchTap], '.'); tap != 0 && tap != 1 && values[branchStatus] != 0 {
		m.taps++
	}
	m.branches = append(m.branches, branch{id(branchFrom), id(branchTo), values[branchReactance], values[branchStatus] != 0, m.Number})
	return nil
}

// hasMoreRowsThan counts the rows of a large file's open matrix, from this line on. It never counts too many.
func (m *matpower) hasMoreRowsThan(most int) bool {
	again := m.Reopen()
	if again == nil {
		return false
	}
	lines, rows := bufio.NewScanner(again), 0
	for number := 1; rows <= most && lines.Scan(); number++ {
		if number < m.Number {
			continue
		}
		text := bytes.TrimSpace(lines.Bytes())
		if bytes.IndexByte(text, ']') >= 0 || string(text) == "%{" {
			break
		} else if len(text) > 0 && text[0]-'0' <= 9 && !bytes.Contains(text, []byte("...")) {
			rows++
		}
	}
	return rows > most
}

func (m *matpower) build() (*File, error) {
	if m.Options.Weights == "distance" {
		m.Options.Weights = "" // That is meant for the other graph: 1/x is no distance.
	}
	least := math.Inf(1)
	for _, b := range m.branches {
		if b.reactance != 0 && b.inService {
			least = min(least, math.Abs(b.reactance))
		}
	}
	a, open := &arcs{File: m.File, parallel: true}, 0
	for _, b := range m.branches {
		for _, id := range []string{b.from, b.to} {
			if _, ok := m.buses.Position(id); !ok {
				return nil, m.Fail(input.ErrFormat, b.line, "the branch ends at bus %s, which is not in the bus matrix", id)
			}
		}
		if !b.inService || m.isolated[b.from] || m.isolated[b.to] {
			open++
			continue
		}
		x := math.Abs(b.reactance)
		if x == 0 {
			if x = least; math.IsInf(x, 0) {
				x = 1
			}
			if m.First("zero") {
				m.Warn(b.line, "branches with no reactance, like this one, got the largest weight of the others")
			}
		} else if b.reactance < 0 && m.First("negative") {
			m.Warn(b.line, "branches with a negative reactance x, like this one, got the weight 1/|x|")
		}
		from, _ := m.buses.Position(b.from)
		to, _ := m.buses.Position(b.to)
		if err := a.add(from, to, 1/x, b.line); err != nil {
			return nil, err
		}
	}
	if open > 0 {
		m.Note(0, "left out %d of %d branches as out of service", open, len(m.branches))
	}
	if m.taps > 0 {
		m.Note(0, "the tap ratio of %s was ignored: each branch has the weight 1/x", lex.Count(m.taps, "transformer"))
	}
	if m.dcLines > 0 {
		m.Warn(0, "left out %s: a DC line has no reactance, and does not tie the angles at its ends", lex.Count(m.dcLines, "DC line"))
	}
	return a.build(m.buses.IDs)
}
