package timelabel

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// entry is a record on its way to a snapshot.
type entry struct {
	record, label int
	// slot is the position that it asks for, and off how far its own time is from that, in steps.
	slot, off float64
	// change is the part of slot that is due to clock changes.
	change float64
}

// snapshot is a group of records that agree wherever two of them have a value.
type snapshot struct {
	position float64
	// nearest is its first entry.
	nearest entry
}

// claims tells which values one snapshot already has.
type claims struct {
	records Records
	// snapshot is the one that is open, or -1. Holder has it at each node that has a value, and by the label of that value.
	snapshot   int
	holder, by []int
	values     []float64
}

func newClaims(records Records) *claims {
	return &claims{records: records, snapshot: -1, holder: slices.Repeat([]int{-1}, records.Nodes), by: make([]int, records.Nodes), values: make([]float64, records.Nodes)}
}

// compare counts a record's values, and those that the snapshot has too. Rival is the label of one that differs, or -1.
func (c *claims) compare(e entry) (observed, shared, rival int) {
	_, first, values := c.records.Record(e.record)
	for k, v := range values {
		if math.IsNaN(v) {
			continue
		}
		if observed++; c.holder[first+k] == c.snapshot {
			if shared++; c.values[first+k] != v {
				return observed, shared, c.by[first+k]
			}
		}
	}
	return observed, shared, -1
}

func (c *claims) add(e entry) {
	_, first, values := c.records.Record(e.record)
	for k, v := range values {
		if !math.IsNaN(v) {
			c.holder[first+k], c.by[first+k], c.values[first+k] = c.snapshot, e.label, v
		}
	}
}

// tally counts the records to which one thing happened, and keeps the label of the first.
type tally struct{ count, label int }

func (t *tally) add(e entry) {
	if t.count++; t.count == 1 {
		t.label = e.label
	}
}

// gathering makes snapshots of entries, a slot at a time.
type gathering struct {
	*Timeline
	snapshots []snapshot
	// now holds the snapshot of the slot, before that of the last slot, and aside the last that is between slots.
	now, before, aside     *claims
	copies, clashes, stray tally
}

// gather gives each record its slot, unless another has it. A late record then takes the slot before, if that is
// free, and any other keeps its own time.
func (t *Timeline) gather(records Records, g grid) {
	entries := make([]entry, records.Count)
	places := make([]int, len(t.labels))
	for label, at := range t.scale.at {
		places[label], _ = slices.BinarySearch(g.times, at)
	}
	at := make([]float64, records.Count)
	for r := range entries {
		label, _, _ := records.Record(r)
		i := places[label]
		entries[r], at[r] = entry{record: r, label: label, slot: g.slot(i), off: g.real[i] - g.slot(i)}, g.times[i]
	}
	sortEntries(entries)
	if g.regular {
		t.changeClocks(records, entries, backwards(at))
	}
	t.Snapshot = make([]int, records.Count)
	w := &gathering{Timeline: t, now: newClaims(records), before: newClaims(records), aside: newClaims(records)}
	for slot := range slots(entries) {
		w.fill(slot)
	}
	w.finish()
	if w.clashes.count > max(1, records.Count/4) {
		t.takeAsTheyStand(at, w.clashes)
		return
	}
	w.report(g)
}

func sortEntries(entries []entry) {
	order := func(a, b entry) int { return cmp.Or(cmp.Compare(a.slot, b.slot), a.record-b.record) }
	if !slices.IsSortedFunc(entries, order) {
		slices.SortFunc(entries, order)
	}
}

// backwards reports whether time mostly falls from one record to the next.
func backwards(at []float64) bool {
	falls := descents(at)
	slices.Reverse(at)
	defer slices.Reverse(at)
	return falls > descents(at)
}

// slots yields the sorted entries of each slot.
func slots(entries []entry) func(func([]entry) bool) {
	return func(yield func([]entry) bool) {
		for len(entries) > 0 {
			n := 1
			for n < len(entries) && entries[n].slot == entries[0].slot {
				n++
			}
			if !yield(entries[:n]) {
				return
			}
			entries = entries[n:]
		}
	}
}

func (w *gathering) open(c *claims, position float64, e entry) {
	c.snapshot, w.snapshots = len(w.snapshots), append(w.snapshots, snapshot{position, e})
}

func (w *gathering) join(c *claims, e entry) {
	c.add(e)
	w.Snapshot[e.record] = c.snapshot
}

func (w *gathering) isAt(c *claims, position float64) bool {
	return c.snapshot >= 0 && w.snapshots[c.snapshot].position == position
}

func (w *gathering) fill(entries []entry) {
	slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(math.Abs(a.off), math.Abs(b.off)) })
	w.now, w.before = w.before, w.now
	w.open(w.now, entries[0].slot, entries[0])
	w.join(w.now, entries[0])
	for _, e := range entries[1:] {
		observed, shared, rival := w.now.compare(e)
		sameTime := w.scale.at[e.label] == w.scale.at[entries[0].label]
		switch {
		case rival < 0 && (sameTime || math.Abs(e.off) <= tolerance || observed > 0 && shared == 0):
			if shared > 0 {
				w.copies.add(e)
			}
			w.join(w.now, e)
		case rival >= 0 && w.scale.at[rival] == w.scale.at[e.label]:
			w.clash(w.now, e)
			w.open(w.aside, e.slot, e)
			w.join(w.aside, e)
		case !w.moveBack(e):
			w.setAside(e)
		}
	}
}

func (w *gathering) clash(c *claims, e entry) {
	if w.clashes.add(e); w.Clash.Record < 0 || e.record < w.Clash.Record {
		_, first, _ := c.records.Record(e.record)
		w.Clash = Clash{e.record, c.values[first]}
	}
}

// moveBack gives a record that is more than half a step late the slot that it was meant for, if that is free.
func (w *gathering) moveBack(e entry) bool {
	if e.off > -tolerance {
		return false
	}
	if !w.isAt(w.before, e.slot-1) {
		w.open(w.before, e.slot-1, e)
	} else if observed, shared, _ := w.before.compare(e); shared > 0 || observed == 0 {
		return false
	}
	w.join(w.before, e)
	return true
}

func (w *gathering) setAside(e entry) {
	if !w.isAt(w.aside, e.slot+e.off) {
		w.open(w.aside, e.slot+e.off, e)
		w.stray.add(e)
	} else if _, _, rival := w.aside.compare(e); rival >= 0 {
		w.clash(w.aside, e)
		w.open(w.aside, e.slot+e.off, e)
	}
	w.join(w.aside, e)
}

// finish puts the snapshots in order. Those that share a time follow each other closely.
func (w *gathering) finish() {
	asked := make([]float64, len(w.snapshots))
	for k, s := range w.snapshots {
		asked[k] = s.position
	}
	order, rank := ascending(asked), make([]int, len(asked))
	w.Positions, w.Source = make([]float64, len(order)), make([]int, len(order))
	if slices.ContainsFunc(w.snapshots, func(s snapshot) bool { return s.nearest.change != 0 }) {
		w.changes = make([]float64, len(order))
	}
	for i, k := range order {
		rank[k], w.Positions[i], w.Source[i] = i, asked[k], w.snapshots[k].nearest.label
		if w.changes != nil {
			w.changes[i] = w.snapshots[k].nearest.change
		}
	}
	var end int
	for first := 0; first < len(order); first = end {
		for end = first + 1; end < len(order) && w.Positions[end] == w.Positions[first]; {
			end++
		}
		room := 0.02
		if end < len(order) {
			room = min(room, w.Positions[end]-w.Positions[first])
		}
		for i := first + 1; i < end; i++ {
			w.Positions[i] += room * float64(i-first) / float64(end-first)
		}
	}
	for r, k := range w.Snapshot {
		w.Snapshot[r] = rank[k]
	}
}

// takeAsTheyStand is for labels that do not tell the rows apart, such as dates on hourly rows.
func (t *Timeline) takeAsTheyStand(at []float64, clashes tally) {
	t.giveUp(fmt.Sprintf("%d rows have the time of another, such as %s", clashes.count, lex.Quote(t.labels[clashes.label])))
	if slices.IsSorted(at) {
		t.Unordered, t.Findings[0].Done = false, "rows are taken as consecutive in the order of the file"
	}
}

func (w *gathering) report(g grid) {
	say := func(c tally, thing, what, done string, warning, uneven bool) {
		if c.count > 0 {
			what = fmt.Sprintf("%s %s, such as %s", lex.Count(c.count, thing), what, lex.Quote(w.labels[c.label]))
			w.find(Finding{What: what, Done: done, Warning: warning, Uneven: uneven})
		}
	}
	var moved tally
	for i := range w.Positions {
		if p := w.Positions[i]; g.regular && p == math.Round(p) && math.Abs(w.drift(i)) > exact {
			moved.add(entry{label: w.Source[i]})
		}
	}
	say(moved, "time", "off the step of "+w.length(w.step), "each was snapped to the grid", false, false)
	say(w.stray, "time", "between the steps of "+w.length(w.step), "each keeps its own place in time", false, true)
	say(w.copies, "repeated row", "with the same values", "they were counted once", false, true)
	say(w.clashes, "repeated time", "with other values", "both rows are used, as readings a moment apart", true, true)
	if !g.regular {
		w.find(Finding{What: "the times are irregular, usually " + w.length(w.step) + " apart", Uneven: true,
			Done: "rows are used at their real distances (--step snaps them to a grid)"})
	}
}

// drift is how far a snapshot's label is from its position, in steps.
func (t *Timeline) drift(snapshot int) float64 {
	drift := (t.scale.at[t.Source[snapshot]]-t.zero)/cmp.Or(t.step, 1) - t.Positions[snapshot]
	if t.changes != nil {
		drift += t.changes[snapshot]
	}
	return drift
}
