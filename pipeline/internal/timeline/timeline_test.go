package timeline

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/wiener"
)

func TestBreaksAreShortenedByWholeCycles(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		period, times := 2+rng.IntN(20), []float64{float64(rng.IntN(100) - 50)}
		for r := range 100 {
			jump := 1
			if r%40 == 39 {
				jump += rng.IntN(1e6)
			}
			times = append(times, times[r]+float64(jump))
		}
		g := Lay(times, period)
		require.Less(t, g.Rows, 101+2*(reach+period))
		for r, slot := range g.Slots {
			require.Equal(t, Phase(int(times[r]-times[0]), period), slot%period)
		}
	}
}

func TestAnExtraRowSharesItsSlotAndKeepsItsValues(t *testing.T) {
	values := dense.Wrap(4, 2, []float64{1, 1, 2, 20, 3, math.NaN(), 4, 4})
	g := Lay([]float64{0, 1, 1.01, 3})
	assert.Equal(t, []int{0, 1, 1, 3}, g.Slots)
	back := g.Gather(wiener.Posterior{Mean: g.Spread(values).Dense()}, values)
	assert.Equal(t, []float64{1, 1, 2, 20, 3, 20, 4, 4}, back.Mean.RawMatrix().Data)
}

func TestAFrameFindsTheSpacingAndPlacesOtherPeriods(t *testing.T) {
	assert.Equal(t, 10.0, FrameOf(&gsp.TimeAxis{Positions: []float64{10, 20, 30, 50, 60}}).Spacing)
	assert.Less(t, FrameOf(&gsp.TimeAxis{Positions: []float64{0, 0.7, 2.3, 3.3, 3.6, 5.9}}).Spacing, 0.7)

	noon := time.Date(2024, 1, 1, 12, 0, 0, 0, time.UTC)
	f := FrameOf(&gsp.TimeAxis{Positions: []float64{2, 3, 4}, Step: time.Hour, Start: noon})
	times, dated := f.Times(&gsp.TimeAxis{Positions: []float64{0, 1}, Step: 30 * time.Minute, Start: noon.AddDate(0, 0, -1)}, 2)
	assert.True(t, dated)
	assert.Equal(t, []float64{-26, -25.5}, times)
	assert.InDeltaSlice(t, []float64{24, 168, 8765.82}, f.ClockCycles(), 0.01)
}

func TestKnownRowsWithoutAClockAreMatchedInPhase(t *testing.T) {
	const period = 12
	wave := func(first, rows int) Record {
		r := Record{Values: dense.New(rows, 1)}
		for k := range rows {
			r.Times, r.Values.Data[k] = append(r.Times, float64(k)), math.Sin(2*math.Pi*float64(first+k)/period)+1e-3*float64(first)
		}
		return r
	}
	known := wave(0, 50)
	for first := 1; first <= period; first++ {
		before, after := Around(known, wave(first, 9), false, period)
		require.Len(t, before.Times, 50)
		assert.Empty(t, after.Times)
		assert.Negative(t, before.Times[49])
		assert.Zero(t, Phase(int(before.Times[0])+first, period), "from row %d", first)
	}
	before, after := Around(known, known.Slice(10, 20), false, period)
	assert.Equal(t, [2]int{10, 30}, [2]int{len(before.Times), len(after.Times)}, "rows that repeat known ones replace them")
}
