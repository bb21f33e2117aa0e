package ensemble

import "math"

// replayAfter rows the real gaps are hidden in the rehearsal. It is a prime, to keep clear of any cycle.
const replayAfter = 61

// chance returns a number from 0 to 1 that depends on its arguments alone (SplitMix64's finaliser).
func chance(kind, a, b int) float64 {
	x := uint64(kind)*0x9e3779b97f4a7c15 + uint64(a)*0xd1342543de82ef95 + uint64(b)*0xaf251af3b0f025b5
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return float64((x^x>>31)>>11) / (1 << 53)
}

// Rehearsal returns the next row as the rehearsal is to see it. It lacks another channel's gaps of a while ago, and a
// few gaps of every kind besides, so that the first outage of its kind finds weights and intervals ready.
func (e *Ensemble) Rehearsal(row []float64) []float64 {
	const mostReplayed, points, runs, run, blackouts, blackout, spell = 0.3, 0.03, 0.04, 24, 0.03, 8, 256
	t, n := int(*e.rows), len(row)
	shown, replayed := make([]float64, n), e.gaps.Row(t%replayAfter)
	for i, v := range row {
		other := (i + 1 + t/spell) % n
		if replayed[other] != 0 && chance(1, t/run, i)**e.share < mostReplayed ||
			chance(2, t, i) < points || chance(3, (t+7*i)/run, i) < runs || chance(4, t/blackout, 0) < blackouts {
			v = math.NaN()
		}
		shown[i] = v
	}
	return shown
}

// noteGaps keeps a row's gaps for a later rehearsal.
func (e *Ensemble) noteGaps(row []float64) {
	gaps, count := e.gaps.Row(int(*e.rows)%replayAfter), 0.0
	for i, v := range row {
		if gaps[i] = 0; math.IsNaN(v) {
			gaps[i], count = 1, count+1
		}
	}
	*e.rows++
	*e.share += (count/float64(len(row)) - *e.share) / min(*e.rows, 4*replayAfter)
}
