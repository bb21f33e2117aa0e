package switching

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/packed"
	"github.com/graft-gsp/graft/pipeline/method"
)

// reading is one row, with its time if that is a date.
type reading struct {
	Values packed.Floats `json:"values"`
	At     *float64      `json:"at,omitempty"`
}

func readingOf(row []float64, axis *gsp.TimeAxis, r int) *reading {
	return &reading{packed.Pack(row), secondsAt(axis, r)}
}

func (r *reading) values() []float64 {
	var u packed.Unpacker
	return u.Gappy("row", r.Values, 1, len(r.Values)/8).Data
}

// secondsAt returns a row's Unix time, or nil if rows are not dated.
func secondsAt(axis *gsp.TimeAxis, row int) *float64 {
	if axis == nil || axis.Step == 0 {
		return nil
	}
	return new(float64(axis.Start.Unix()) + float64(axis.Start.Nanosecond())/1e9 + axis.Positions[row]*axis.Step.Seconds())
}

// pastChange is a change among the fitted rows.
type pastChange struct {
	method.Change
	At    *float64 `json:"at,omitempty"`
	Found bool     `json:"found,omitempty"`
}

// memory is what a filler knows of the rows that it was fitted on, so that later ones start where those ended.
type memory struct {
	Changes []pastChange `json:"changes,omitempty"`
	Count   int          `json:"count"`
	// First and Last are among those rows, and Before, if set, came just before them on the same topology.
	Before *reading `json:"before,omitempty"`
	First  *reading `json:"first"`
	Last   *reading `json:"last"`
}

func (m memory) check(g *gsp.Graph) error {
	var log []method.Change
	for _, c := range m.Changes {
		log = append(log, c.Change)
	}
	fits := func(r *reading) bool { return r != nil && len(r.Values) == 8*g.Len() && len(r.values()) == g.Len() }
	if !fits(m.First) || !fits(m.Last) || (m.Before != nil && !fits(m.Before)) {
		return errors.New("its first or last row does not fit the graph")
	}
	return (&method.Extra{Changes: log}).Validate(m.Count, g)
}

// remember ends a fit: it notes the changes, and fits the base's forecast to the current rows.
func (f *filler) remember(ctx context.Context, l *lesson) error {
	values, axis := dense.Of(l.task.Current), l.task.Time
	for k, log := range [][]method.Change{l.log, withFindings(nil, l.findings)} {
		for _, c := range log {
			f.Changes = append(f.Changes, pastChange{c, secondsAt(axis, c.Row), k > 0})
		}
	}
	slices.SortStableFunc(f.Changes, func(a, b pastChange) int { return a.Row - b.Row })
	f.Count, f.First, f.Last = values.Rows, readingOf(values.Row(0), axis, 0), readingOf(values.Row(values.Rows-1), axis, values.Rows-1)
	if f.Sparse {
		return nil
	}
	tuned, err := l.tunedOnUnseenRows(ctx)
	if err == nil {
		f.Levels = tuned.Weights()
		f.forecast = f.base.With(f.Levels).Forecast()
	}
	return err
}

// recall returns the log of a query's rows, with the fitted rows' changes that bear on them, and the row before them if
// that is known. Rows without dates are the fitted ones if they look so, and else come after them.
func (m memory) recall(rows method.Rows) (log []method.Change, before *reading) {
	values := dense.Of(rows.Values)
	dated := secondsAt(rows.Time, 0) != nil && m.First.At != nil
	fitted := !dated && values.Rows == m.Count && alike(values.Row(0), m.First.values()) && alike(values.Row(values.Rows-1), m.Last.values())
	for _, c := range m.Changes {
		past := !fitted
		if dated && c.At != nil {
			tolerance := 1e-3 * rows.Time.Step.Seconds()
			c.Row, _ = slices.BinarySearchFunc(rows.Time.Positions, *c.At-tolerance, func(position, at float64) int {
				return int(math.Copysign(1, *secondsAt(rows.Time, 0)+(position-rows.Time.Positions[0])*rows.Time.Step.Seconds()-at))
			})
			past = c.Row == 0 && (*secondsAt(rows.Time, 0) > *m.First.At+tolerance || m.Before == nil)
		} else if past {
			c.Row = 0
		}
		// What was found among these very rows is found again, with its rivals.
		if c.Row < values.Rows && (past || !c.Found) {
			log = append(log, c.Change)
		}
	}
	if before = m.Last; fitted || (dated && *secondsAt(rows.Time, 0) <= *m.Last.At) {
		before = m.Before
	}
	return merged(log, rows.Extra.Log()), before
}

// alike reports whether two rows agree wherever both have a value.
func alike(a, b []float64) bool {
	const tolerance = 1e-6 // a trip through float32 changes less
	for i := range a {
		if math.Abs(a[i]-b[i]) > tolerance*math.Abs(b[i]) {
			return false
		}
	}
	return true
}
