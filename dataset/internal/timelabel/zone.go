package timelabel

import (
	"cmp"
	"regexp"
	"time"

	"github.com/graft-gsp/graft/dataset/internal/lex"
)

// zonePattern is an abbreviation, an offset and a name, each optional: GMT+1, +0100 CET, +01:00[Europe/Paris].
var zonePattern = regexp.MustCompile(`^ ?(z|[a-z]{3,4})? ?(?:([+-])(\d\d?):?(\d\d)?)? ?(?:([a-z]{3,4})|[a-z]+/[-a-z_/]+|\[[^\]]+\]|\(([^)]+)\))?$`)

// zoneMinutes are offsets from UTC. Where an abbreviation serves several zones, the one listed keeps
// the hour between it and its twin, which is all that the order of rows depends on.
var zoneMinutes = map[string]int{
	"z": 0, "utc": 0, "gmt": 0, "bst": 60, "ist": 60, "idt": 120, "wet": 0, "west": 60, "cet": 60, "cest": 120, "mez": 60, "mesz": 120,
	"met": 60, "mest": 120, "eet": 120, "eest": 180, "msk": 180, "msd": 240, "jst": 540, "kst": 540, "hkt": 480, "sgt": 480,
	"nst": -210, "ndt": -150, "ast": -240, "adt": -180, "est": -300, "edt": -240, "cst": -360, "cdt": -300, "mst": -420, "mdt": -360,
	"pst": -480, "pdt": -420, "akst": -540, "akdt": -480, "hst": -600, "hdt": -540, "brt": -180, "brst": -120, "clt": -240, "clst": -180,
	"awst": 480, "acst": 570, "acdt": 630, "aest": 600, "aedt": 660, "nzst": 720, "nzdt": 780,
}

// parseZone reads what follows a clock time. A time whose offset is not known gets time.UTC itself, and
// any other a fixed zone, so that HasZone can tell them apart.
func parseZone(s string) (*time.Location, bool) {
	if s == "" {
		return time.UTC, true
	}
	m := zonePattern.FindStringSubmatch(s)
	if m == nil {
		return nil, false
	}
	minutes, known := zoneMinutes[cmp.Or(m[1], m[5], m[6])]
	if m[2] != "" {
		if minutes, known = 60*lex.Atoi(m[3])+lex.Atoi(m[4]), true; m[2] == "-" {
			minutes = -minutes
		}
	}
	if !known {
		return time.UTC, true
	}
	return time.FixedZone("", 60*minutes), max(minutes, -minutes) < 24*60
}

// HasZone reports whether the text that ParseTime read gave an offset.
func HasZone(t time.Time) bool { return t.Location() != time.UTC }

// withZone returns the time at which a clock in that zone shows what t does.
func withZone(t time.Time, zone *time.Location) time.Time {
	if zone == t.Location() {
		return t
	}
	return time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), zone)
}
