package timelabel

import (
	"math"
	"slices"
	"time"

	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// changeClocks turns the slots of local times into elapsed time. The clocks went back where an hour of the night
// comes twice, and forward where it is absent on a day on which they do. Entries are sorted, before and after.
func (t *Timeline) changeClocks(records Records, entries []entry, reversed bool) {
	perHour := math.Round(hour / t.step)
	if t.scale.dates == nil || HasZone(t.scale.origin) || perHour < 1 || math.Abs(perHour*t.step-hour) > exact*hour {
		return
	}
	clock := func(slot float64) time.Time { return after(t.scale.origin, t.zero+slot*t.step) }
	hourOf := func(e entry) float64 {
		return math.Floor((timeOfDay(t.scale.origin) + t.zero + e.slot*t.step + t.step/2) / hour)
	}
	r := &repeats{records: records, claims: newClaims(records), seen: make([]int, records.Nodes), differs: make([]int, records.Nodes), reversed: reversed}
	// Last is the direction of the latest change. Previous is the latest slot in use, and before says how its hour came.
	change, last, previous, before := 0.0, 0, entries[0].slot, once
	say := func(direction string, e entry) {
		t.find(Finding{What: "the clocks went " + direction + " at " + lex.Quote(t.labels[e.label]), Done: "time is counted as it passed"})
	}
	for rest := entries; len(rest) > 0; {
		n, first := 1, rest[0]
		for n < len(rest) && hourOf(rest[n]) == hourOf(first) {
			n++
		}
		// After a change back, the one forward is due even if it falls in a longer gap.
		if absent := first.slot - previous - 1; last <= 0 && (absent == perHour || absent > perHour && last < 0) &&
			holdsChangeForward(clock(previous+1), clock(first.slot)) {
			change, last = change-perHour, 1
			say("forward", first)
		}
		// Where two exports overlap, the hours around are repeated as well.
		kind, again := r.classify(rest[:n])
		if at := clock(first.slot); kind <= before || !changesBack(at) && (kind == copied || last < 0) || at.Hour() > 3 && at.Hour() < 23 || kind <= r.classifyFirstSlot(rest[n:]) {
			again = nil
		}
		previous, before = rest[n-1].slot, kind
		for i := range rest[:n] {
			rest[i].slot, rest[i].change = rest[i].slot+change, change
		}
		for _, e := range again {
			e.slot, e.change = e.slot+perHour, e.change+perHour
		}
		if rest = rest[n:]; again != nil {
			change, last = change+perHour, -1
			say("back", first)
		}
	}
	sortEntries(entries)
}

// repeats finds the records that come twice in a slot.
type repeats struct {
	records Records
	claims  *claims
	// seen has, for the first node of a record, the number of the last slot that had one, and differs of the last with two values.
	seen, differs []int
	slot          int
	reversed      bool
}

// scan returns the entries that repeat an earlier one of their slot, and how many of them differ from it.
func (r *repeats) scan(entries []entry) (again []*entry, different int) {
	for slot := range slots(entries) {
		r.slot++
		r.claims.snapshot = r.slot
		var copies []*entry
		for k := range slot {
			if r.reversed {
				k = len(slot) - 1 - k
			}
			e := &slot[k]
			_, first, _ := r.records.Record(e.record)
			if math.Abs(e.off) > tolerance {
				continue
			} else if r.seen[first] != r.slot {
				r.seen[first] = r.slot
				r.claims.add(*e)
			} else if _, _, rival := r.claims.compare(*e); rival >= 0 {
				again, different, r.differs[first] = append(again, e), different+1, r.slot
			} else {
				copies = append(copies, e)
			}
		}
		// Where a node has another value too, a copy is only a copy.
		for _, e := range copies {
			if _, first, _ := r.records.Record(e.record); r.differs[first] != r.slot {
				again = append(again, e)
			}
		}
	}
	return again, different
}

// repetition says how the records of a span of time come.
type repetition int

const (
	once repetition = iota
	copied
	twiceWithOtherValues
)

// classify also returns the entries that come again.
func (r *repeats) classify(entries []entry) (repetition, []*entry) {
	switch again, different := r.scan(entries); {
	case 3*len(again) < len(entries):
		return once, nil
	case different == 0:
		return copied, again
	default:
		return twiceWithOtherValues, again
	}
}

func (r *repeats) classifyFirstSlot(entries []entry) repetition {
	for slot := range slots(entries) {
		kind, _ := r.classify(slot)
		return kind
	}
	return once
}

// sunday is the one of a month that falls in the seven days from the first.
type sunday struct {
	month time.Month
	first int
}

func (s sunday) is(t time.Time) bool {
	return t.Weekday() == time.Sunday && t.Month() == s.month && t.Day() >= s.first && t.Day() < s.first+7
}

// The days on which clocks change, or long did, in Europe, North America, Australia and New Zealand.
var (
	forwardDays = []sunday{{time.March, 8}, {time.March, 25}, {time.April, 1}, {time.September, 24}, {time.October, 1}}
	backDays    = []sunday{{time.April, 1}, {time.September, 24}, {time.October, 25}, {time.November, 1}}
)

func changesBack(t time.Time) bool {
	return t.Hour() >= 1 && t.Hour() <= 3 && slices.ContainsFunc(backDays, func(s sunday) bool { return s.is(t) })
}

// holdsChangeForward reports whether an hour that clocks skip starts in an interval, or in its first year.
func holdsChangeForward(from, to time.Time) bool {
	for t := from; t.Before(to) && t.Sub(from).Seconds() < year; t = t.Add(time.Hour) {
		if t.Hour() >= 1 && t.Hour() <= 3 && slices.ContainsFunc(forwardDays, func(s sunday) bool { return s.is(t) }) {
			return true
		}
	}
	return false
}
