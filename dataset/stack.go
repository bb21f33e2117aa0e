package dataset

import (
	"fmt"
	"io"
	"slices"
	"strconv"
)

// Stack is tables of one shape that are written one below the other, such as draws. Only one is made at a time.
type Stack struct {
	// Column names a first column that numbers the tables from 1. It is left out if it is empty.
	Column string
	Count  int
	// Table is called once for each k from 0, in order. All have the nodes and the labels of the first.
	Table func(k int) (*Signals, error)
}

func single(s *Signals) Stack {
	return Stack{Count: 1, Table: func(int) (*Signals, error) { return s, nil }}
}

// WriteStack is WriteSignals for a stack.
func WriteStack(w io.Writer, tables Stack) error {
	t, err := tables.start()
	if err != nil {
		return err
	}
	return writeDelimited(w, t, ',')
}

// stack is a Stack whose first table is known.
type stack struct {
	Stack
	first *Signals
}

func (tables Stack) start() (*stack, error) {
	if tables.Count < 1 || tables.Table == nil {
		return nil, &Error{Kind: ErrMismatch, Message: "there are no tables to write"}
	}
	first, err := tables.Table(0)
	if err != nil {
		return nil, err
	}
	return &stack{tables, first}, first.check()
}

func (t *stack) height() int { return t.Count * t.first.Values.RawMatrix().Rows }

func (t *stack) width() int { return len(t.first.Nodes) + len(t.first.Labels) + min(1, len(t.Column)) }

func (t *stack) visitHeader(text func(string)) {
	if t.Column != "" {
		text(t.Column)
	}
	t.first.visitRow(-1, text, nil)
}

// visit passes on the cells of every row below the header.
func (t *stack) visit(text func(string), number func(float64), endRow func() error) error {
	s := *t.first
	for k := range t.Count {
		if k > 0 {
			next, err := t.Table(k)
			if err != nil {
				return err
			} else if err := next.check(); err != nil {
				return err
			} else if next.Values.RawMatrix().Rows != s.Values.RawMatrix().Rows || !slices.Equal(next.Nodes, s.Nodes) || !slices.Equal(next.words, s.words) {
				return &Error{Kind: ErrMismatch, Message: fmt.Sprintf("table %d of the stack is not of the shape of the first", k+1)}
			}
			s.Values = next.Values
		}
		for r := range s.Values.RawMatrix().Rows {
			if t.Column != "" {
				text(strconv.Itoa(k + 1))
			}
			s.visitRow(r, text, number)
			if err := endRow(); err != nil {
				return err
			}
		}
	}
	return nil
}

// AsWords returns signals that are written as text, such as flags: each value is a position in words.
func (s *Signals) AsWords(words []string) *Signals {
	text := *s
	text.words = append([]string{}, words...)
	return &text
}
