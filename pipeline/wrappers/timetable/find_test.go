package timetable

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func slotsWhere(count int, read func(slot int) bool) (slots []int) {
	for slot := range count {
		if read(slot) {
			slots = append(slots, slot)
		}
	}
	return slots
}

func TestTimetablesAreFoundDespiteFlaws(t *testing.T) {
	assert.Equal(t, timetable{false, true, false}, find(slotsWhere(300, func(s int) bool { return (s%3 == 1 && s%50 > 3) || s == 90 }), nil))
	nights := find(slotsWhere(24*7, func(s int) bool { return s%24 >= 7 }), nil)
	assert.Len(t, nights, 24)
	assert.Equal(t, 17, nights.live())
	weekdays := find(slotsWhere(672*5, func(s int) bool { return s%672 < 480 }), []float64{96, 672})
	assert.Len(t, weekdays, 672)
}

func TestAPhaseThatMovesIsNoTimetable(t *testing.T) {
	assert.Nil(t, find(slotsWhere(120, func(s int) bool { return (s+s/60)%3 == 0 }), nil))
}

func TestChanceIsNoTimetable(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		rows, share, length := 30+rng.IntN(1000), 0.95*rng.Float64(), 1+rng.IntN(12)
		order := rng.Perm(rows)
		read := slotsWhere(rows, func(s int) bool { return float64(order[s/length]) >= share*float64(rows) })
		require.Nil(t, find(read, nil), "%d rows, %.2f of them blank in runs of %d", rows, share, length)
	}
}
