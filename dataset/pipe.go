package dataset

import (
	"cmp"
	"context"
	"errors"
	"io"
	"time"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/tablefile"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
	"github.com/graft-gsp/graft/gsp"
)

// Decoder reads delimited text a row at a time, and never waits for a later one. It keeps no rows.
type Decoder struct {
	lines *input.Lines
	graph *gsp.Graph
	rows  *tablefile.Table
	table *decoder
	// failure is final.
	failure error
}

// Decode starts on a stream, and reads nothing yet. Without Options.Schema the first line is the header, and
// the schema is guessed from it, from the first row, and from the IDs of the nodes that are expected, if any are given.
func Decode(ctx context.Context, r io.Reader, nodes []string, o Options) (*Decoder, error) {
	o, err := input.Resolve(o)
	if err == nil {
		o, err = input.Pinned(o)
	}
	if err != nil {
		return nil, err
	} else if o.Where != nil {
		return nil, &Error{Kind: ErrOption, Option: "Where", Flag: "--where", Message: "--where cannot be used on a stream"}
	}
	d := &Decoder{lines: input.NewPipe(ctx, r, o)}
	if nodes != nil {
		d.graph, err = gsp.NewGraph(nodes, nil)
	}
	return d, err
}

// Next returns the next record, or io.EOF. After an error in a row it can be called again, unless Err says that the stream has ended.
func (d *Decoder) Next() (*Record, error) {
	if d.rows == nil && d.failure == nil {
		d.rows, d.failure = tablefile.OpenPipe(d.lines, d.lines.Options.Schema)
	}
	if d.failure != nil {
		return nil, d.failure
	}
	r, err := d.rows.NextRow()
	if err != nil {
		if e, ok := errors.AsType[*Error](err); !ok || e.Line == 0 || errors.Is(err, ErrLimit) {
			d.failure = err
		}
		return nil, err
	}
	if d.table == nil {
		if d.table, d.failure = newDecoder(d.rows, d.graph); d.failure != nil {
			return nil, d.failure
		}
	}
	record, err := d.table.decode(r)
	if err = cmp.Or(err, d.table.numbers.Finish()); err != nil {
		if !d.table.numbers.Settled {
			d.table.numbers = d.table.signalNumbers(d.table.values) // A doubt about the decimal mark costs only its row.
		}
		return nil, err
	}
	blankSentinels(record.Values, d.lines.Options.Missing)
	return record, nil
}

// Err returns what ended the stream, such as io.EOF or a header that cannot be used, or nil if there may be more rows.
func (d *Decoder) Err() error { return d.failure }

// Schema is nil until Next has met a row.
func (d *Decoder) Schema() *Schema {
	if d.table == nil {
		return nil
	}
	return d.table.schema
}

// Notes returns what has been noticed since the last call.
func (d *Decoder) Notes() []Note {
	notes := d.lines.Notes
	d.lines.Notes = nil
	return notes
}

// Time returns the label that a record's columns of times make together, which is empty if there are none, and its
// date. The date is zero for a label that is none, such as a counter. One row cannot show the order of 01/02/2024,
// so that is an ErrAmbiguous unless the options or the schema give it.
func (d *Decoder) Time(r *Record) (label string, date time.Time, err error) {
	columns, order := d.table.schema.With(RoleTime), d.lines.Options.DateOrder
	labels := d.table.labelColumns(columns)
	appendLabels(labels, columns, r)
	joined := timelabel.Labels(labels, order)
	if joined == nil {
		return "", date, nil
	}
	date, ambiguous := timelabel.Date(joined[0], order)
	if ambiguous {
		err = input.SetDateOrder.Settles(d.lines.Fail(ErrAmbiguous, r.Line, "%s may have the day or the month first", lex.Quote(joined[0])), "dmy, mdy or ymd")
	}
	return joined[0], date, err
}
