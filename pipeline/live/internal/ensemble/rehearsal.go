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

// Rehearsal returns the next row as the rehearsal is to see it. It lacks the gaps of a while ago, and a
// few gaps of every kind besides, so that the first outage of its kind finds weights and intervals ready.
func (e *Ensemble) Rehearsal(row []float64) []float64 {
	const mostReplayed, points, runs, run, blackouts, blackout = 0.3, 0.03, 0.04, 24, 0.06, 8
	t, n := int(*e.rows), len(row)
	shown, replayed := make([]float64, n), e.gaps.Row(t%replayAfter)
	for i, v := range row {
		replay := replayed[i] != 0 && chance(1, t/run, i)**e.share < mostReplayed
		drawn := chance(2, t, i) < points || chance(3, (t+7*i)/run, i) < runs
		if replay || drawn && !e.dependable(i) || chance(4, t/blackout, 0) < blackouts {
			v = math.NaN()
		}
		shown[i] = v
	}
	return shown
}

// dependable reports whether a channel has lately had no gap while others had enough. Members may then lean on it.
func (e *Ensemble) dependable(channel int) bool {
	const enough = 0.1
	for r := range e.gaps.Rows {
		if e.gaps.At(r, channel) != 0 {
			return false
		}
	}
	return *e.share > enough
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
