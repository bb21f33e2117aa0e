package gsp_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/gsp"
)

func TestDatesFollowTheCalendar(t *testing.T) {
	const day, month = 24 * time.Hour, 2629746 * time.Second
	for name, c := range map[string]struct {
		start     string
		step      time.Duration
		positions []float64
		want      []string
	}{
		"months":         {"2015-01-01", month, []float64{-1, 1, 2, 14}, []string{"2014-12-01", "2015-02-01", "2015-03-01", "2016-03-01"}},
		"month ends":     {"2015-11-30", month, []float64{1, 3, 4}, []string{"2015-12-31", "2016-02-29", "2016-03-31"}},
		"a short month":  {"2015-01-30", month, []float64{1, 2}, []string{"2015-02-28", "2015-03-30"}},
		"quarters":       {"2020-02-15", 3 * month, []float64{1}, []string{"2020-05-15"}},
		"years":          {"1700-01-01", 12 * month, []float64{1, 324}, []string{"1701-01-01", "2024-01-01"}},
		"months in days": {"2015-01-01", day, []float64{0, 30.436875, 60.87375}, []string{"2015-01-01", "2015-02-01", "2015-03-01"}},
		"thirty days":    {"2015-01-01", 30 * day, []float64{1, 2}, []string{"2015-01-31", "2015-03-02"}},
	} {
		start, err := time.Parse(time.DateOnly, c.start)
		require.NoError(t, err)
		dates := (&gsp.TimeAxis{Positions: c.positions, Step: c.step, Start: start}).Dates()
		require.Len(t, dates, len(c.want))
		for k, date := range dates {
			assert.Equal(t, c.want[k]+" 00:00:00", date.Format(time.DateTime), name)
		}
	}
	fast := &gsp.TimeAxis{Positions: []float64{0, 1, 2}, Step: time.Millisecond}
	assert.Equal(t, []time.Time{fast.At(0), fast.At(1), fast.At(2)}, fast.Dates())
}
