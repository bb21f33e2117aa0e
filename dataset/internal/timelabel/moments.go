package timelabel

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// Moments returns the times of some positions as numbers that another file's can be compared with: Unix seconds for
// dates, and else the labels' own numbers. With wall, dates are taken as their clock shows them, whatever the zone.
func (t *Timeline) Moments(positions []float64, wall bool) []float64 {
	moments := make([]float64, len(positions))
	for r, p := range positions {
		k, found := slices.BinarySearch(t.Positions, p)
		if !found {
			k = max(0, k-1)
		}
		label, distance := t.Source[k], (p-t.Positions[k])*t.step
		if t.IsOffGrid(k) {
			distance -= t.drift(k) * t.step
		}
		if moments[r] = t.scale.at[label] + distance; t.scale.dates != nil {
			moments[r] = moment(t.date(t.scale.dates[label], distance), wall)
		}
	}
	return moments
}

func moment(date time.Time, wall bool) float64 {
	if wall {
		date = withZone(date, time.UTC)
	}
	return float64(date.Unix()) + float64(date.Nanosecond())/1e9
}

// HasZone reports whether the labels are dates with offsets.
func (t *Timeline) HasZone() bool { return t.IsDated() && HasZone(t.scale.origin) }

// Step is the usual distance between snapshots, in the units of Moments. It is 0 for a single one.
func (t *Timeline) Step() float64 { return t.step }

// Moment reads a label from another file as a time of this one. Wall says how the result compares with Moments.
func (t *Timeline) Moment(label, dateOrder string) (at float64, wall, ok bool) {
	s := t.scale
	if s.dates == nil {
		at, ok = lex.AnyNumber(strings.TrimPrefix(label, s.prefix))
		return at, false, ok
	}
	if count, isNumber := lex.PlainNumber(label, '.'); isNumber && s.epochUnit > 0 {
		return count * s.epochUnit, false, true
	}
	for _, order := range slices.Concat([]string{cmp.Or(dateOrder, s.order)}, dateOrders) {
		if date, ok := ParseTime(label, order); ok && date.Year() > 0 {
			wall = !HasZone(date) || !t.HasZone()
			return moment(date, wall), wall, true
		}
	}
	return 0, false, false
}

// Date reads a label by itself, as a date or Unix time, or returns the zero time. Ambiguous says that it takes an order.
func Date(label, dateOrder string) (date time.Time, ambiguous bool) {
	if date, ok := ParseTime(label, dateOrder); ok && dateOrder != "" && date.Year() > 0 {
		return date, false
	}
	for _, order := range dateOrders {
		if other, ok := ParseTime(label, order); ok && other.Year() > 0 && date.IsZero() {
			date = other
		} else if ok && other.Year() > 0 && !other.Equal(date) {
			return time.Time{}, true
		}
	}
	if count, ok := lex.PlainNumber(label, '.'); ok && date.IsZero() {
		if s := numberScale([]float64{count}); s.dates != nil {
			return s.dates[0], false
		}
	}
	return date, false
}
