package dataset

import (
	"context"
	"fmt"
	"time"

	"github.com/graft-gsp/graft/dataset/internal/graphfile"
	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/lex"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
)

// ReadLog is ReadChanges for a stream, whose rows are yet to come. The changes are in the file's order, their ends are
// as written, and their rows are zero.
func ReadLog(ctx context.Context, path string, o Options) ([]Change, error) {
	o, err := input.Resolve(o)
	if err != nil {
		return nil, err
	}
	in, err := input.Open(ctx, path, o)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	log, err := graphfile.ReadLog(in)
	changes := make([]Change, len(log))
	for k, e := range log {
		changes[k] = Change{Line: e.Line, Time: e.Time, Source: e.Source, Target: e.Target, Weight: e.Weight}
	}
	return changes, err
}

// ParseDate reads one label as Decoder.Time does. Of the options it uses DateOrder.
func ParseDate(label string, o Options) (time.Time, error) {
	date, ambiguous := timelabel.Date(label, o.DateOrder)
	if ambiguous {
		e := &Error{Kind: ErrAmbiguous, Message: fmt.Sprintf("%s may have the day or the month first", lex.Quote(label))}
		return date, input.SetDateOrder.Settles(e, "dmy, mdy or ymd")
	}
	return date, nil
}
