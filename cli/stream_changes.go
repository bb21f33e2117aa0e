package cli

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline/live"
)

// changeLog follows the file of --changes. A nil one has none.
type changeLog struct {
	path    string
	options dataset.Options
	check   func(...gsp.Edge) error
	// file is as it was when last read. Each of the changes is a row with a time and one edge.
	file    fs.FileInfo
	changes []live.Row
	// done counts the changes that the filler has taken, and offered those that it was last given too. A weight holds
	// whatever it was before, so after a restart or an edit it is given them all again.
	done, offered int
}

// compareTimes orders rows. It is not ok unless both have a date or both a number.
func compareTimes(a, b live.Row) (order int, ok bool) {
	if a.Number != nil && b.Number != nil {
		return cmp.Compare(*a.Number, *b.Number), true
	}
	return a.Time.Compare(b.Time), !a.Time.IsZero() && !b.Time.IsZero()
}

// read takes the file in, if it has changed. After an error the changes are those of before.
func (l *changeLog) read(ctx context.Context) error {
	file, err := os.Stat(l.path)
	if err != nil || l.file != nil && (!file.Mode().IsRegular() || file.Size() == l.file.Size() && file.ModTime().Equal(l.file.ModTime())) {
		return err
	}
	l.file = file
	log, err := dataset.ReadLog(ctx, l.path, dataset.Options{DateOrder: l.options.DateOrder})
	if err != nil {
		return err
	}
	changes := make([]live.Row, len(log))
	for k, c := range log {
		date, err := dataset.ParseDate(c.Time, l.options)
		changes[k].Time, changes[k].Number = moment(c.Time, date)
		changes[k].Changes = []gsp.Edge{{Source: c.Source, Target: c.Target, Weight: c.Weight}}
		if _, ok := compareTimes(changes[k], changes[0]); err == nil && !ok {
			err = fmt.Errorf("%q is no time, or not one like the first", c.Time)
		}
		if err = cmp.Or(err, l.check(changes[k].Changes...)); err != nil {
			return fmt.Errorf("%s:%d: %w", l.path, c.Line, err)
		}
	}
	slices.SortStableFunc(changes, func(a, b live.Row) int { order, _ := compareTimes(a, b); return order })
	l.changes, l.done = changes, 0
	return nil
}

// due returns the changes up to a row that the filler has yet to take, and anything that is wrong with the log.
func (l *changeLog) due(ctx context.Context, row live.Row) (edges []gsp.Edge, problem error) {
	if l == nil {
		return nil, nil
	}
	if err := l.read(ctx); err != nil {
		problem = fmt.Errorf("the log of changes is used as it was before: %w", err)
	}
	for l.offered = l.done; l.offered < len(l.changes); l.offered++ {
		order, ok := compareTimes(l.changes[l.offered], row)
		if !ok {
			return edges, fmt.Errorf("the times in %s are not like those of the rows, so its changes are not applied", l.path)
		} else if order > 0 {
			break
		}
		edges = append(edges, l.changes[l.offered].Changes...)
	}
	return edges, problem
}

// taken says that the filler has those that were last due.
func (l *changeLog) taken() {
	if l != nil {
		l.done = l.offered
	}
}
