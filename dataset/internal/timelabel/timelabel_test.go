package timelabel_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/dataset/internal/input"
	"github.com/graft-gsp/graft/dataset/internal/timelabel"
)

func TestParseTimeInvertsFormat(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for order, layouts := range map[string][]string{
		timelabel.DayFirst:   {"02.01.2006 15:04", "2/1/06 3:04 pm", time.RFC3339, time.RFC1123Z, time.ANSIC, "20060102T1504", "2006-002T15:04"},
		timelabel.MonthFirst: {"1/2/2006, 3:04:05\u202fPM", "01-02-06 15:04"},
		timelabel.YearFirst:  {"06/01/02 15:04", "06.01.02 03:04 PM", time.DateTime},
	} {
		for range 100 {
			want := time.Unix(60*rng.Int64N(60*24*365*90), 0).UTC()
			for _, layout := range layouts {
				got, ok := timelabel.ParseTime(want.Format(layout), order)
				require.True(t, ok && got.Equal(want), "%s gave %v", want.Format(layout), got)
			}
		}
	}
}

func TestDurationsComeBack(t *testing.T) {
	for _, d := range []time.Duration{0, time.Millisecond, -time.Hour, 49*time.Hour + time.Second, -48 * time.Hour} {
		got, ok := timelabel.ParseTime(timelabel.Elapsed(d), "")
		require.True(t, ok, d)
		assert.Equal(t, d, got.Sub(time.Unix(0, 0)))
	}
}

func TestShuffledLabelsFindTheirPositions(t *testing.T) {
	steps := rand.New(rand.NewPCG(1, 1)).Perm(60)[:50]
	start, labels := time.Date(2024, 2, 28, 20, 0, 0, 0, time.UTC), make([]string, len(steps))
	for r, k := range steps {
		labels[r] = start.Add(time.Duration(k) * 15 * time.Minute).Format(time.DateTime)
	}
	line := timelabel.New(timelabel.Records{Count: len(steps), Nodes: 1, Labels: labels, Record: func(r int) (int, int, []float64) { return r, 0, []float64{1} }}, input.Options{})
	require.InDelta(t, 900, line.Step(), 1e-9)
	moments := line.Moments(line.Positions, true)
	for r, k := range steps {
		assert.InDelta(t, k-slices.Min(steps), line.Positions[line.Snapshot[r]], 1e-9)
		assert.InDelta(t, start.Unix()+900*int64(k), moments[line.Snapshot[r]], 1e-3)
	}
}
