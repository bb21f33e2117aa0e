// Package knn fills each gap from the snapshots that are most like its own (Troyanskaya et al., "Missing value
// estimation methods for DNA microarrays", 2001).
package knn

import (
	"context"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
)

const (
	defaultNeighbours = 10
	// maxDonors bounds the rows that one row is compared with, which keeps the cost linear in rows.
	maxDonors = 3072
	// batchRows is how many rows share their donors, and blockRows how many are compared with them at once.
	batchRows, blockRows = 512, 64
)

// options are the choices of impute. Zero means the default.
type options struct {
	// Neighbours is how many snapshots are averaged for each gap, 10 by default.
	Neighbours int
}

// impute returns values with each gap replaced by the mean of its column over the nearest rows that have a value
// there, weighted by the inverse of their distance. The distance is the mean squared difference over the columns
// that both rows have. A gap with no such row, as in a blank one, gets its column's mean.
func impute(ctx context.Context, values dense.Matrix, settings options) (dense.Matrix, error) {
	neighbours := settings.Neighbours
	if neighbours <= 0 {
		neighbours = defaultNeighbours
	}
	scaling := columns.Measure(values, 0)
	scaled, estimate := scaling.Apply(values, values.Rows), dense.New(values.Rows, values.Cols)
	var usable []int
	for t := range values.Rows {
		if !columns.Blank(values.Row(t)) {
			usable = append(usable, t)
		}
	}
	cost := 8 * float64(len(usable)) * float64(min(len(usable), maxDonors)) * float64(values.Cols)
	err := dense.Parallel(ctx, (len(usable)+batchRows-1)/batchRows, cost, func(b int) error {
		batch := slices.Clone(usable[b*batchRows : min((b+1)*batchRows, len(usable))])
		batch = slices.DeleteFunc(batch, func(t int) bool { return dense.AllFinite(scaled.Row(t)) })
		if len(batch) == 0 {
			return nil
		}
		pool := newDonors(scaled, chooseDonors(usable, b*batchRows+batchRows/2))
		for block := range slices.Chunk(batch, blockRows) {
			if err := ctx.Err(); err != nil {
				return err
			}
			pool.fill(estimate, scaled, block, neighbours)
		}
		return nil
	})
	if err != nil {
		return dense.Matrix{}, err
	}
	return scaling.Restore(estimate, values), ctx.Err()
}

// chooseDonors returns at most maxDonors of the rows: half of them around rows[centre], and half spread over the rest.
func chooseDonors(rows []int, centre int) []int {
	if len(rows) <= maxDonors {
		return rows
	}
	const half = maxDonors / 2
	from := min(max(centre-half/2, 0), len(rows)-half)
	chosen, rest := slices.Clone(rows[from:from+half]), len(rows)-half
	for k := range half {
		// One from each stratum, at a place that follows the golden ratio, so as not to fall in step with a cycle.
		first, end := k*rest/half, (k+1)*rest/half
		_, place := math.Modf(float64(k) * math.Phi)
		i := first + int(place*float64(end-first))
		if i >= from {
			i += half
		}
		chosen = append(chosen, rows[i])
	}
	return chosen
}

// donors are the rows that lend their values.
type donors struct {
	values dense.Matrix
	terms  dense.Matrix // a column for each donor: its mask m, -2y and y², all zero at gaps
}

func newDonors(scaled dense.Matrix, rows []int) donors {
	n := scaled.Cols
	d := donors{dense.New(len(rows), n), dense.New(3*n, len(rows))}
	dense.Gather(d.values, scaled, rows, nil)
	for i := range rows {
		for j, y := range d.values.Row(i) {
			if !math.IsNaN(y) {
				d.terms.Set(j, i, 1)
				d.terms.Set(n+j, i, -2*y)
				d.terms.Set(2*n+j, i, y*y)
			}
		}
	}
	return d
}

// fill estimates the gaps of those rows.
func (d donors) fill(estimate, scaled dense.Matrix, rows []int, neighbours int) {
	n, count := scaled.Cols, d.values.Rows
	terms := dense.New(len(rows), 3*n) // x², x and the mask, to pair with the donors' terms
	for i, t := range rows {
		row := terms.Row(i)
		for j, x := range scaled.Row(t) {
			if !math.IsNaN(x) {
				row[j], row[n+j], row[2*n+j] = x*x, x, 1
			}
		}
	}
	squares, shared := dense.Borrow(len(rows), count), dense.Borrow(len(rows), count)
	defer dense.Release(squares, shared)
	dense.Mul(squares, terms, d.terms)
	dense.Mul(shared, terms.Slice(0, len(rows), 2*n, 3*n), d.terms.Slice(0, n, 0, count))
	nearest := make(queue, 0, count)
	for i, t := range rows {
		nearest = nearest.rank(squares.Row(i), shared.Row(i))
		d.average(estimate.Row(t), scaled.Row(t), nearest, neighbours)
	}
}

// average takes donors from the queue until each gap of the row has had its number of neighbours.
func (d donors) average(estimate, row []float64, nearest queue, neighbours int) {
	open, _ := gaps.Split(row)
	found, weights := make([]int, len(row)), make([]float64, len(row))
	for len(open) > 0 && len(nearest) > 0 {
		next := nearest.pop()
		donor, weight, left := d.values.Row(next.row), 1/(next.distance+1e-12), 0
		for _, j := range open {
			if y := donor[j]; !math.IsNaN(y) {
				found[j]++
				weights[j] += weight
				estimate[j] += (y - estimate[j]) * weight / weights[j]
			}
			if found[j] < neighbours {
				open[left] = j
				left++
			}
		}
		open = open[:left]
	}
}

type candidate struct {
	distance float64
	row      int
}

// queue is a binary heap with the nearest candidate first. Only a few are ever taken, so sorting would be wasted.
type queue []candidate

// rank refills the queue from the donors' sums of squared differences and their numbers of shared columns.
// A match on a few columns may be luck, so each distance is pulled towards the mean one by a pseudo-count.
func (q queue) rank(squares, shared []float64) queue {
	const pseudoCount = 0.25
	var total, count float64
	for i, s := range squares {
		total, count = total+s, count+shared[i]
	}
	q = q[:0]
	for i, s := range squares {
		if shared[i] > 0 {
			q = append(q, candidate{max(s+pseudoCount*total/count, 0) / (shared[i] + pseudoCount), i})
		}
	}
	for i := len(q)/2 - 1; i >= 0; i-- {
		q.sink(i)
	}
	return q
}

func (q *queue) pop() candidate {
	heap := *q
	first, last := heap[0], len(heap)-1
	heap[0] = heap[last]
	*q = heap[:last]
	q.sink(0)
	return first
}

func (q queue) sink(i int) {
	for child := 2*i + 1; child < len(q); i, child = child, 2*child+1 {
		if child+1 < len(q) && q[child+1].distance < q[child].distance {
			child++
		}
		if q[i].distance <= q[child].distance {
			return
		}
		q[i], q[child] = q[child], q[i]
	}
}
