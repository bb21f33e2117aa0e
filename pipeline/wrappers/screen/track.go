package screen

import (
	"math"

	"github.com/graft-gsp/graft/pipeline/method"
)

// track is one node's readings beside their predictions. Its slices have an entry for each of its rows.
type track struct {
	*sensor
	sensors []sensor
	table   *table
	column  *column
	stage   stage
	node    int
	rows    []int

	values, predicted []float64
	// level and change are the errors of the two regressions.
	level, change []float64
	// levelDeviation is that of level. changeDeviation is that of change, given nothing of the past.
	levelDeviation, changeDeviation []float64
	// noise is the variance that the neighbours' gaps add to change, as a share of its own.
	noise []float64
	// kept is the correlation of change with the one before, and stepDeviation the deviation of what is new in it.
	kept, stepDeviation []float64
}

// judgedByError reports whether a reading's flag, or the lack of one, rests on its prediction.
func judgedByError(f method.Fault) bool {
	return f != method.OutOfBounds && f != method.Stuck
}

// newTrack follows the readings that are neither out of bounds nor stuck. Unless it is only judging, it learns their scales.
func newTrack(t *table, sensors []sensor, node int, at stage) *track {
	s, c := &sensors[node], &t.columns[node]
	rows := c.where(judgedByError)
	n := len(rows)
	tr := &track{sensor: s, sensors: sensors, table: t, column: c, node: node, stage: at, rows: rows, values: c.at(rows)}
	tr.predicted, tr.levelDeviation = s.Level.predict(t, s.Neighbours, rows)
	tr.change, tr.noise = s.Change.predict(t, s.Neighbours, rows)
	tr.level, tr.changeDeviation = make([]float64, n), make([]float64, n)
	levels := make([]float64, n)
	for k, v := range tr.values {
		tr.level[k], tr.change[k] = v-tr.predicted[k], v-tr.change[k]
		doubt, noise := tr.levelDeviation[k]/s.Level.Spread, tr.noise[k]/s.Change.Spread
		tr.levelDeviation[k], tr.noise[k], tr.changeDeviation[k] = math.Sqrt(1+doubt*doubt), noise*noise, 1
		levels[k] = tr.level[k] / tr.levelDeviation[k]
	}
	tr.link()
	innovations, steps := make([]float64, n), make([]float64, n)
	for k := range n {
		innovations[k] = tr.innovation(k)
		steps[k] = innovations[k] / tr.stepDeviation[k]
	}
	sound := func(k int) bool {
		return c.faults[rows[k]] == method.Sound && (k == 0 || c.faults[rows[k-1]] == method.Sound)
	}

	x := tr.levelDrivers()
	if at != judging {
		s.Level.learnScale(x, levels, sound, s.floor())
	}
	for k := range x {
		tr.levelDeviation[k] *= s.Level.Scale.of(&x[k]) + s.Level.Least
	}
	unrest, own := tr.unrest(innovations, true), make([]float64, n)
	if t.times != nil {
		own = volatility(steps, sound, s.Change.Spread)
	}
	for k := range x {
		x[k][byNeighbours], x[k][byOwnErrors] = unrest[k], own[k]
	}
	if at != judging {
		s.Change.learnScale(x, steps, sound, s.floor()/math.Sqrt(1-s.Change.Persistence*s.Change.Persistence))
	}
	for k := range x {
		tr.changeDeviation[k] = s.Change.Scale.of(&x[k]) + s.Change.Least
		tr.stepDeviation[k] *= tr.changeDeviation[k]
	}
	return tr
}

func (tr *track) levelDrivers() []scale {
	x, unrest := make([]scale, len(tr.rows)), tr.unrest(tr.level, false)
	for k, p := range tr.predicted {
		x[k][byConstant], x[k][byNeighbours] = 1, unrest[k]
		x[k][byHighLevel], x[k][byLowLevel] = max(0, p-tr.Bottom), max(0, tr.Top-p)
		if tr.table.times != nil {
			x[k][byMovement] = math.Abs(p-tr.predicted[max(0, k-1)]) + math.Abs(p-tr.predicted[min(len(x)-1, k+1)])
		}
	}
	return x
}

func (g *regression) learnScale(x []scale, errors []float64, sound func(k int) bool, floor float64) {
	keptX, keptErrors := make([]scale, 0, len(x)), make([]float64, 0, len(x))
	for k := range x {
		if sound(k) {
			keptX, keptErrors = append(keptX, x[k]), append(keptErrors, errors[k])
		}
	}
	if len(keptX) < fewestReadings/2 {
		keptX, keptErrors = x, errors
	}
	const share = 0.35 // of the long-run error; without it the first gust after each calm is a spike
	g.Least = max(floor, share*rootMeanSquare(keptErrors))
	g.Scale = fitScale(keptX, keptErrors, g.Least)
}

// link relates each reading to the one before.
func (tr *track) link() {
	tr.kept, tr.stepDeviation = make([]float64, len(tr.rows)), make([]float64, len(tr.rows))
	for k, r := range tr.rows {
		variance := 1 + tr.noise[k]
		if k > 0 {
			tr.kept[k] = decay(tr.Change.Persistence, tr.table.between(tr.rows[k-1], r))
			variance += tr.kept[k] * tr.kept[k] * (tr.noise[k-1] - 1)
		}
		tr.stepDeviation[k] = math.Sqrt(variance) * tr.changeDeviation[k]
	}
}

// innovation is what is new in a reading's error.
func (tr *track) innovation(k int) float64 { return tr.change[k] - tr.kept[k]*tr.change[max(0, k-1)] }

// drop takes the readings of some findings out of the track, so that what they hid can be found.
func (tr *track) drop(findings []finding) {
	gone := make([]bool, tr.table.rows)
	for _, f := range findings {
		for r := f.first; r <= f.last; r++ {
			gone[r] = true
		}
	}
	for _, list := range []*[]float64{&tr.values, &tr.predicted, &tr.level, &tr.change, &tr.levelDeviation, &tr.changeDeviation, &tr.noise} {
		*list = without(*list, tr.rows, gone)
	}
	tr.rows = without(tr.rows, tr.rows, gone)
	tr.link()
}

func without[T any](list []T, rows []int, gone []bool) []T {
	kept := list[:0]
	for k, v := range list {
		if !gone[rows[k]] {
			kept = append(kept, v)
		}
	}
	return kept
}
