package screen

import (
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// table is the rows that are being screened, node by node.
type table struct {
	rows int
	raw  dense.Matrix
	// times are in steps, and nil for rows in no order.
	times   []float64
	columns []column
}

// column has a node's values in its sensor's unit. Single precision halves the memory on large graphs.
type column struct {
	values []float32
	faults []method.Fault
	// doubtful marks the faults of doubtful findings.
	doubtful []bool
	// filled has the trusted readings, and estimates in place of the rest, of which doubt is the deviation.
	filled, doubt []float32
	// level and change are the errors of the two regressions, and NaN where there is no trusted reading.
	level, change []float32
}

func newTable(raw dense.Matrix, times []float64, sensors []sensor) *table {
	const largest = 1e9 // a value that far out is no less faulty for being capped, and its square is finite
	t := &table{rows: raw.Rows, raw: raw, times: times, columns: make([]column, raw.Cols)}
	for i := range t.columns {
		store := make([]float32, 5*t.rows)
		part := func(k int) []float32 { return store[k*t.rows : (k+1)*t.rows] }
		c, s := column{part(0), make([]method.Fault, t.rows), make([]bool, t.rows), part(1), part(2), part(3), part(4)}, &sensors[i]
		for r := range t.rows {
			v := raw.At(r, i)
			c.values[r] = float32(clamp((v-s.Centre)/s.Unit, -largest, largest))
			if !math.IsNaN(v) && !s.credible(v) {
				c.faults[r] = method.OutOfBounds
			}
		}
		t.columns[i] = c
	}
	t.spareSharedExtremes(sensors)
	return t
}

// between returns the steps from one row to a later one.
func (t *table) between(before, after int) float64 {
	if t.times == nil {
		return math.Inf(1)
	}
	return t.times[after] - t.times[before]
}

// where lists the rows that have a reading whose fault passes a test.
func (c *column) where(keep func(method.Fault) bool) []int {
	rows := make([]int, 0, len(c.values))
	for r, v := range c.values {
		if !math.IsNaN(float64(v)) && keep(c.faults[r]) {
			rows = append(rows, r)
		}
	}
	return rows
}

func (c *column) trusted() []int {
	return c.where(func(f method.Fault) bool { return f == method.Sound })
}

func (c *column) credible() []int {
	return c.where(func(f method.Fault) bool { return f != method.OutOfBounds })
}

func (c *column) at(rows []int) []float64 {
	values := make([]float64, len(rows))
	for k, r := range rows {
		values[k] = float64(c.values[r])
	}
	return values
}

// eachGap bridges a first-order autoregression, known at the trusted rows, over every other row.
func (t *table) eachGap(trusted []int, known []float64, persistence float64, visit func(row int, mean, variance float64)) {
	next := 0
	for r := range t.rows {
		if next < len(trusted) && trusted[next] == r {
			next++
			continue
		}
		var before, after, from, to float64
		if next > 0 {
			before, from = decay(persistence, t.between(trusted[next-1], r)), known[next-1]
		}
		if next < len(trusted) {
			after, to = decay(persistence, t.between(r, trusted[next])), known[next]
		}
		first, second, variance := bridge(before, after)
		visit(r, first*from+second*to, variance)
	}
}

// fillFromOwn estimates a node's gaps and faults from its own past and future.
func (t *table) fillFromOwn(node int, s *sensor) {
	c := &t.columns[node]
	rows := c.trusted()
	copy(c.filled, c.values)
	clear(c.doubt)
	t.eachGap(rows, c.at(rows), s.Persistence, func(r int, mean, variance float64) {
		c.filled[r], c.doubt[r] = float32(mean), float32(math.Sqrt(variance))
	})
}

// fillFromNeighbours writes better estimates, where the neighbours give them, to the column's errors. They wait there
// until every node has been done, so that the order of the nodes does not matter.
func (t *table) fillFromNeighbours(node int, s *sensor, all []int) {
	c := &t.columns[node]
	copy(c.level, c.filled)
	copy(c.change, c.doubt)
	rows := c.trusted()
	if len(s.Level.Weights) == 0 || len(rows) == t.rows {
		return
	}
	predicted, doubt := s.Level.predict(t, s.Neighbours, all)
	e := c.at(rows)
	for k, r := range rows {
		e[k] -= predicted[r]
	}
	t.eachGap(rows, e, s.Level.Persistence, func(r int, mean, variance float64) {
		if d := float32(math.Sqrt(variance*s.Level.Spread*s.Level.Spread + doubt[r]*doubt[r])); d < c.doubt[r] {
			c.level[r], c.change[r] = float32(predicted[r]+mean), d
		}
	})
}

// recordErrors keeps what the trusted readings miss their predictions by, for the node's neighbours to see.
func (t *table) recordErrors(node int, s *sensor) {
	c := &t.columns[node]
	for r := range t.rows {
		c.level[r], c.change[r] = float32(math.NaN()), float32(math.NaN())
	}
	if s.Level.Spread == 0 {
		return
	}
	rows := c.trusted()
	level, change := s.Level.errors(t, node, s.Neighbours, rows), s.Change.errors(t, node, s.Neighbours, rows)
	for k, r := range rows {
		if c.level[r] = float32(level[k]); k > 0 {
			c.change[r] = float32(change[k] - decay(s.Change.Persistence, t.between(rows[k-1], r))*change[k-1])
		}
	}
}
