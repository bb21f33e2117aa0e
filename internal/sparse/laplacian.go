// Package sparse multiplies a graph's Laplacian by panels of signals.
//
// Nodes are reordered so that neighbours lie close in memory, and a panel holds the values of eight signals at
// one node in one cache line. No result depends on the number of threads.
package sparse

import (
	"context"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/memory"
)

// lookAhead is the spare capacity after the last column, which the vector kernel reads.
const lookAhead = 128

// Source is a Laplacian in compressed rows, in the graph's own order of nodes.
type Source struct {
	// Row i has its off-diagonal entries k in Offsets[i] <= k < Offsets[i+1], in Columns[k].
	Offsets []int
	Columns []int32
	// Diagonal and OffDiagonal give the entries' values.
	Diagonal    func(row int) float64
	OffDiagonal func(row, k int) float64
	// Components labels the connected components from 0. On each, Null is a positive vector that L maps to zero.
	Components []int
	Null       func(row int) float64
}

// Laplacian holds S = 2L/Bound - I, whose eigenvalues lie in [-1, 1]. It is immutable.
type Laplacian struct {
	// order[i] is the graph's node at position i.
	order []int32
	// Compressed rows. Each starts with its diagonal entry, so none is empty.
	offsets []int
	columns []int32
	values  []float64
	bound   float64
	sketch  Sketch

	components []int32
	count      int
	null       []float64 // of unit length on each component
}

// New prepares a Laplacian for products.
func New(ctx context.Context, s Source) (*Laplacian, error) {
	l := &Laplacian{order: localOrder(s.Offsets, s.Columns)}
	l.copyRows(s)
	l.copyNullSpace(s)
	// Gershgorin's bound comes first, so that the tighter one works on entries of ordinary size.
	loose := l.largestRowSum()
	if loose == 0 {
		loose = 1
	}
	for k := range l.values {
		l.values[k] /= loose
	}
	sketch, err := l.lanczos(ctx)
	if err != nil {
		return nil, err
	}
	share := 1.0
	if sketch.Highest() > 0 {
		share = min(1, sketch.Highest()/(1-shortfall))
	}
	dense.Scale(sketch.Frequencies, loose, sketch.Frequencies)
	l.sketch, l.bound = sketch, share*loose
	dense.Scale(l.values, 2/share, l.values)
	for _, diagonal := range l.offsets[:l.Len()] {
		l.values[diagonal]--
	}
	return l, nil
}

func (l *Laplacian) copyRows(s Source) {
	n := l.Len()
	position := make([]int32, n)
	for i, node := range l.order {
		position[node] = int32(i)
	}
	l.offsets = make([]int, 1, n+1)
	l.columns, l.values = memory.Make[int32](n + len(s.Columns) + lookAhead)[:0], memory.Make[float64](n + len(s.Columns))[:0]
	for i, node := range l.order {
		l.columns, l.values = append(l.columns, int32(i)), append(l.values, s.Diagonal(int(node)))
		for k := s.Offsets[node]; k < s.Offsets[node+1]; k++ {
			l.columns, l.values = append(l.columns, position[s.Columns[k]]), append(l.values, s.OffDiagonal(int(node), k))
		}
		l.offsets = append(l.offsets, len(l.columns))
	}
}

func (l *Laplacian) copyNullSpace(s Source) {
	l.count = slices.Max(s.Components) + 1
	l.components, l.null = make([]int32, l.Len()), make([]float64, l.Len())
	lengths := make([]float64, l.count)
	for i, node := range l.order {
		c := s.Components[node]
		l.components[i], l.null[i] = int32(c), s.Null(int(node))
		lengths[c] = math.Hypot(lengths[c], l.null[i])
	}
	for i, c := range l.components {
		l.null[i] /= lengths[c]
	}
}

func (l *Laplacian) largestRowSum() (largest float64) {
	for i := range l.order {
		sum := 0.0
		for _, v := range l.values[l.offsets[i]:l.offsets[i+1]] {
			sum += math.Abs(v)
		}
		largest = max(largest, sum)
	}
	return largest
}

// Len returns the number of nodes.
func (l *Laplacian) Len() int { return len(l.order) }

// Bound returns a positive number that no eigenvalue of L exceeds.
func (l *Laplacian) Bound() float64 { return l.bound }

// Sketch tells roughly where the eigenvalues of L lie. It is shared, so do not change it.
func (l *Laplacian) Sketch() Sketch { return l.sketch }

// Node returns the graph's node at a position of a panel.
func (l *Laplacian) Node(position int) int { return int(l.order[position]) }

// LocalSpectrum returns the mean and deviation of the frequencies in an impulse at a position.
func (l *Laplacian) LocalSpectrum(position int) (mean, deviation float64) {
	row := l.values[l.offsets[position]:l.offsets[position+1]]
	return (row[0] + 1) / 2 * l.bound, math.Sqrt(dense.Dot(row[1:], row[1:])) / 2 * l.bound
}
