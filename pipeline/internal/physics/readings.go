package physics

import (
	"math"
	"math/bits"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
)

// mostRows is the number of current snapshots beyond which more would not change a choice.
const mostRows = 64

// readings are some of the current snapshots.
type readings struct {
	values dense.Matrix
	groups []gaps.Group
	// A column is one of nodes, or else a row of sensors times the signal.
	nodes   []int
	sensors dense.Matrix
}

// pickReadings spreads its rows over the period, and takes as many as the budget of operations for one
// factorisation of each pattern of gaps allows. Nil columns are all of them. It returns no rows if there is no value.
func pickReadings(current, sensors dense.Matrix, columns []int, budget float64) readings {
	if columns == nil {
		columns = count(current.Cols)
	}
	var rows [][]float64
	width := bits.Len(uint(current.Rows))
	for k := 0; k < 1<<width && len(rows) < mostRows; k++ {
		r := int(bits.Reverse(uint(k)) >> (bits.UintSize - width))
		if r >= current.Rows {
			continue
		}
		row := make([]float64, len(columns))
		for a, i := range columns {
			row[a] = current.At(r, i)
		}
		_, observed := gaps.Split(row)
		if len(observed) == 0 {
			continue
		}
		if !slices.ContainsFunc(rows, func(other []float64) bool { return dense.SameGaps(row, other) }) {
			if budget -= math.Pow(float64(len(observed)), 3); budget < 0 && len(rows) >= 4 {
				break
			}
		}
		rows = append(rows, row)
	}
	var used []int
	var r readings
	for a, i := range columns {
		if slices.ContainsFunc(rows, func(row []float64) bool { return !math.IsNaN(row[a]) }) {
			used, r.nodes = append(used, a), append(r.nodes, i)
		}
	}
	if len(used) == 0 {
		return r
	}
	r.values = dense.New(len(rows), len(used))
	dense.Gather(r.values, stack(rows, len(columns)), nil, used)
	r.groups = gaps.Groups(r.values)
	if sensors.Rows > 0 {
		r.sensors = dense.New(len(used), sensors.Cols)
		dense.Gather(r.sensors, sensors, r.nodes, nil)
		r.nodes = nil
	}
	return r
}

func count(n int) []int {
	list := make([]int, n)
	for i := range list {
		list[i] = i
	}
	return list
}

// onOld returns the readings as if they were taken on the old graph. Their nodes must be common to both.
func (r readings) onOld(c *change) readings {
	r.nodes = slices.Clone(r.nodes)
	for k, i := range r.nodes {
		r.nodes[k] = c.oldOf[i]
	}
	sensors := dense.New(r.sensors.Rows, c.old.Len())
	for row := range sensors.Rows {
		for k, i := range c.To {
			sensors.Set(row, c.From[k], r.sensors.At(row, i))
		}
	}
	r.sensors = sensors
	return r
}

// see returns what the sensors would read of each row.
func (r readings) see(rows dense.Matrix) dense.Matrix {
	seen := dense.Borrow(rows.Rows, r.values.Cols)
	if r.sensors.Rows > 0 {
		dense.MulT(seen, rows, r.sensors)
	} else {
		dense.Gather(seen, rows, nil, r.nodes)
	}
	return seen
}

// perRow returns the mean number of values in a snapshot.
func (r readings) perRow() float64 {
	values := 0
	for _, g := range r.groups {
		values += len(g.Rows) * len(g.Observed)
	}
	return float64(values) / float64(r.values.Rows)
}

// independentRows is the effective sample size. Snapshots of one period share much of their error.
func (r readings) independentRows() float64 { return math.Sqrt(float64(r.values.Rows)) }
