package screen

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// passes is how often the readings are judged, each time without those that the last pass found, so that a fault neither
// hides another nor gets a neighbour blamed.
const passes = 3

// operationsPerCell is the rough cost of one step of the work.
const operationsPerCell = 100

// stage is what a pass is for.
type stage int

const (
	judging stage = iota
	firstLearning
	lastLearning
)

// detector has a sensor for each node. It is immutable once learnt.
type detector []sensor

// finding is a fault at one node, from one row to another.
type finding struct {
	first, last int
	fault       method.Fault
	// evidence is a log-likelihood ratio, and own the part that the node's own readings give.
	evidence, own float64
	// size is the median size of the level errors.
	size float64
	// beside has the rows of the readings on either side of a spike, which it makes look wrong too.
	beside span
	// doubtful findings may be real events. They are kept from the neighbours' predictions, but are not flagged.
	doubtful bool
}

func (f finding) overlaps(other finding) bool { return f.first <= other.last && other.first <= f.last }

// outweighs reports whether a finding more likely caused a neighbour's than the other way round. A regression passes on
// only a part of a fault, so a far larger one is the cause.
func (f finding) outweighs(other finding) bool {
	if max(f.size, other.size) > 1.5*min(f.size, other.size) {
		return f.size > other.size
	}
	return f.evidence+2*f.own > other.evidence+2*other.own
}

// eachNode runs work for every node, and stops when the context ends.
func (t *table) eachNode(ctx context.Context, work func(node int)) error {
	return dense.Parallel(ctx, len(t.columns), operationsPerCell*float64(t.rows*len(t.columns)), func(node int) error {
		work(node)
		return nil
	})
}

// eachSensor visits every node, concurrently, with its readings and what they tell by themselves. If most nodes have a
// spell at another level, that is the network's doing, and all are visited again with both levels taken as usual.
func eachSensor(ctx context.Context, values dense.Matrix, ordered bool, known shape, visit func(node int, s sensor, readings []float64)) error {
	var spells atomic.Int64
	each := func(oneLevel bool) error {
		return dense.Parallel(ctx, values.Cols, operationsPerCell*float64(values.Rows*values.Cols), func(node int) error {
			readings := make([]float64, 0, values.Rows)
			for r := range values.Rows {
				if v := values.At(r, node); !math.IsNaN(v) {
					readings = append(readings, v)
				}
			}
			s, spell := newSensor(slices.Clone(readings), known, ordered, oneLevel)
			if spell {
				spells.Add(1)
			}
			visit(node, s, readings)
			return nil
		})
	}
	if err := each(true); err != nil || int(spells.Load()) <= max(1, values.Cols/2) {
		return err
	}
	return each(false)
}

// learn returns the detector of some rows, which may hold faults. Their times are nil if they are in no order.
func learn(ctx context.Context, g *gsp.Graph, values dense.Matrix, times []float64, known shape) (detector, error) {
	d := make(detector, values.Cols)
	err := eachSensor(ctx, values, times != nil, known, func(node int, s sensor, _ []float64) { d[node] = s })
	if err != nil || values.Rows < fewestReadings {
		return d, err
	}
	t := newTable(values, times, d)
	err = d.start(ctx, t, g)
	for at := firstLearning; err == nil && at <= lastLearning; at++ {
		if err = d.fill(ctx, t); at == lastLearning {
			err = d.chooseNeighbours(ctx, t, g)
		}
		if err = cmp.Or(err, d.regress(ctx, t)); err == nil {
			_, err = d.pass(ctx, t, at)
		}
	}
	d.poolTails()
	return d, err
}

// start chooses each node's neighbours, and sets aside what is suspect at first sight.
func (d detector) start(ctx context.Context, t *table, g *gsp.Graph) error {
	err := t.eachNode(ctx, func(node int) {
		c, s := &t.columns[node], &d[node]
		t.screenStuck(node, s, true)
		rows := c.trusted()
		values := c.at(rows)
		s.Persistence, s.Roughness = persistenceOf(values, rows, t.times), spread(bends(values))
		t.fillFromOwn(node, s)
	})
	return cmp.Or(err, d.chooseNeighbours(ctx, t, g), d.distrustLoners(ctx, t))
}

func (d detector) distrustLoners(ctx context.Context, t *table) error {
	return cmp.Or(
		t.eachNode(ctx, func(node int) { t.recordExtremes(node, &d[node]) }),
		t.eachNode(ctx, func(node int) { t.distrustLoners(node, &d[node]) }),
	)
}

// readings counts those that a node's regressions can learn from. It is zero if they are too few, or of no use.
func (d detector) readings(t *table, node int) int {
	if n := len(t.columns[node].trusted()); d[node].Shape == onLine && n >= fewestReadings && d[node].Resolution > 0 {
		return n
	}
	return 0
}

func (d detector) chooseNeighbours(ctx context.Context, t *table, g *gsp.Graph) error {
	readings, likeness := make([]int, len(d)), profiles(t)
	for node := range d {
		readings[node] = d.readings(t, node)
	}
	return t.eachNode(ctx, func(node int) {
		others := slices.DeleteFunc(candidates(g, node), func(j int) bool { return readings[j] == 0 })
		s := &d[node]
		s.Neighbours = mostAlike(likeness, node, others, min(mostNeighbours, readings[node]/readingsPerNeighbour))
		s.Level, s.Change = regression{}, regression{}
	})
}

// regress fits each node's regressions to the readings that are trusted so far.
func (d detector) regress(ctx context.Context, t *table) error {
	return t.eachNode(ctx, func(node int) {
		s, rows := &d[node], t.columns[node].trusted()
		if d.readings(t, node) == 0 {
			return
		}
		values := t.columns[node].at(rows)
		s.Persistence, s.Size, s.Level = persistenceOf(values, rows, t.times), max(rootMeanSquare(values), s.floor()), s.fit(t, node, rows, 0)
		if s.Change = s.Level; s.Level.Persistence > 0.3 { // below that the two would hardly differ
			s.Change = s.fit(t, node, rows, s.Level.Persistence)
		}
	})
}

// poolTails gives each node the median tail of itself and its neighbours, since its own is noisy and may be its faults'.
func (d detector) poolTails() {
	pooled := make([]float64, len(d))
	for node := range d {
		tails := []float64{d[node].Tail}
		for _, j := range d[node].Neighbours {
			tails = append(tails, d[j].Tail)
		}
		pooled[node] = median(tails)
	}
	for node := range d {
		d[node].Tail = pooled[node]
	}
}

func (t *table) screenStuck(node int, s *sensor, learn bool) {
	if t.times != nil && s.Shape != cumulative {
		t.markStuck(node, s, learn)
	}
}

// fill estimates every gap and every reading that is not trusted.
func (d detector) fill(ctx context.Context, t *table) error {
	all := make([]int, t.rows)
	for r := range all {
		all[r] = r
	}
	err := cmp.Or(
		t.eachNode(ctx, func(node int) { t.fillFromOwn(node, &d[node]) }),
		t.eachNode(ctx, func(node int) { t.fillFromNeighbours(node, &d[node], all) }),
	)
	for node := range t.columns {
		c := &t.columns[node]
		c.filled, c.doubt, c.level, c.change = c.level, c.change, c.filled, c.doubt
	}
	return err
}

// judge returns the flags of some rows.
func (d detector) judge(ctx context.Context, rows method.Rows) (*method.Flags, error) {
	t := newTable(dense.Of(rows.Values), timesOf(rows), d)
	if err := d.settle(ctx, t); err != nil {
		return nil, err
	}
	t.markLastNegatives(d)
	return t.flags(d, len(rows.Extra.Log()) > 0), nil
}

func (d detector) settle(ctx context.Context, t *table) error {
	if !slices.ContainsFunc(d, func(s sensor) bool { return s.Repeats.Usual > 0 || s.Level.Spread > 0 }) {
		return ctx.Err()
	}
	changed, err := true, d.distrustLoners(ctx, t)
	for pass := 0; err == nil && changed && pass < passes; pass++ {
		changed, err = d.pass(ctx, t, judging)
	}
	return err
}

// pass judges every credible reading anew, against neighbours without the faults found so far. It reports whether a
// flag changed.
func (d detector) pass(ctx context.Context, t *table, at stage) (changed bool, err error) {
	before := make([][]method.Fault, len(d))
	findings, standing := make([][]finding, len(d)), make([][]finding, len(d))
	err = cmp.Or(
		d.fill(ctx, t),
		t.eachNode(ctx, func(node int) {
			before[node] = slices.Clone(t.columns[node].faults)
			t.screenStuck(node, &d[node], at != judging)
			t.recordErrors(node, &d[node])
		}),
		t.eachNode(ctx, func(node int) {
			if d[node].Level.Spread > 0 {
				findings[node] = newTrack(t, d, node, at).examine()
			}
		}),
	)
	if err != nil {
		return false, err
	}
	for node := range d {
		faults := t.columns[node].faults
		clear(t.columns[node].doubtful)
		for r, fault := range faults {
			if judgedByError(fault) {
				faults[r] = method.Sound
			}
		}
		for _, f := range findings[node] {
			if d.blames(node, f, findings, before) {
				t.mark(node, f)
				standing[node] = append(standing[node], f)
			}
		}
		changed = changed || !slices.Equal(faults, before[node])
	}
	if at == lastLearning {
		common := prevalenceOf(standing)
		for node := range d {
			d[node].Common = common
		}
	}
	return changed, nil
}

func (t *table) mark(node int, f finding) {
	faults, doubtful := t.columns[node].faults, t.columns[node].doubtful
	for r := f.first; r <= f.last; r++ {
		// No factor spoils a zero.
		if v := t.raw.At(r, node); faults[r] == method.Sound && !math.IsNaN(v) && (f.fault != method.Gain || v != 0) {
			faults[r], doubtful[r] = f.fault, f.doubtful
		}
	}
}

// blames reports whether a finding stands. It does not if a neighbour's new and stronger one may have caused it, or if
// several neighbours have one that starts with it: sensors fail one by one, and events come to many.
func (d detector) blames(node int, f finding, findings [][]finding, before [][]method.Fault) bool {
	together := 0
	for _, j := range d[node].Neighbours {
		from, _ := slices.BinarySearchFunc(findings[j], f.first, func(other finding, row int) int { return cmp.Compare(other.last, row) })
		for _, other := range findings[j][from:] {
			if !f.overlaps(other) {
				break
			}
			// A spike does not explain a long run.
			shared := min(f.last, other.last) - max(f.first, other.first) + 1
			known := before[j][other.first] != method.Sound || before[j][other.last] != method.Sound
			if !known && 2*shared > f.last-f.first && other.outweighs(f) {
				return false
			}
			if known && before[node][f.first] != method.Sound && max(f.first-other.first, other.first-f.first) <= (f.last-f.first)/8 {
				together++
			}
		}
	}
	if f.fault == method.Spike { // these are common enough to meet by chance
		return together < 2 || 2*together < len(d[node].Neighbours)
	}
	return together < 2
}

// examine returns a node's findings, in order and apart. Unless it is only judging, it first learns the tail.
func (tr *track) examine() (found []finding) {
	if tr.stage != judging {
		tr.Tail = tr.tail()
	}
	for range 3 {
		proposed := tr.spikes()
		if tr.table.times != nil {
			proposed = slices.Concat(proposed, tr.bursts(), tr.runs())
		}
		if len(proposed) == 0 {
			break
		}
		slices.SortStableFunc(proposed, func(a, b finding) int { return cmp.Compare(b.evidence, a.evidence) })
		taken := make([]bool, tr.table.rows)
		for _, f := range proposed {
			if rows := taken[f.first : f.last+1]; !slices.Contains(rows, true) {
				for r := range rows {
					rows[r] = true
				}
				if f.first == f.last {
					taken[f.beside.first], taken[f.beside.last] = true, true
				}
				// A later finding takes in the earlier ones that it spans.
				found = append(slices.DeleteFunc(found, f.overlaps), f)
			}
		}
		tr.drop(found)
	}
	slices.SortFunc(found, func(a, b finding) int { return cmp.Compare(a.first, b.first) })
	return found
}
