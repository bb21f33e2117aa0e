package sparse

import (
	"context"

	"github.com/graft-gsp/graft/internal/dense"
)

// Width is the number of signals in a panel.
const Width = 8

// chunk is the number of positions in one thread's piece of work.
const chunk = 2048

// Lanes holds a number for each signal of a panel.
type Lanes = [Width]float64

// Panel holds Width signals: the value of signal s at position i is at i*Width + s.
type Panel []float64

// At returns the values at a position.
func (p Panel) At(position int) *Lanes { return (*Lanes)(p[position*Width:]) }

// Borrow returns scratch panels with arbitrary contents, and the function that gives them back.
func (l *Laplacian) Borrow(count int) (panels []Panel, release func()) {
	matrices := make([]dense.Matrix, count)
	for k := range matrices {
		matrices[k] = dense.Borrow(l.Len(), Width)
		panels = append(panels, matrices[k].Data)
	}
	return panels, func() { dense.Release(matrices...) }
}

// EachPanel calls work for each run [from, to) of up to Width out of that many signals, on several threads.
func (l *Laplacian) EachPanel(ctx context.Context, signals int, work func(from, to int) error) error {
	// Each panel in flight needs scratch of its own, and a large graph keeps the threads busy with a few.
	inFlight := Width * max(2, 1<<19/l.Len())
	for first := 0; first < signals; first += inFlight {
		last := min(first+inFlight, signals)
		// A guess at the sparse products in one call of work. It only tells whether threads are worth starting.
		const products = 32
		panels := (last - first + Width - 1) / Width
		if err := dense.Parallel(ctx, panels, float64(panels)*products*l.cost(), func(k int) error {
			return work(first+k*Width, min(first+(k+1)*Width, last))
		}); err != nil {
			return err
		}
	}
	return nil
}

// Pack fills dst from up to Width rows of signals in the graph's order, and the other lanes with zeros.
func (l *Laplacian) Pack(dst Panel, signals dense.Matrix) {
	clear(dst)
	for s := range signals.Rows {
		row := signals.Row(s)
		for i, node := range l.order {
			dst[i*Width+s] = row[node]
		}
	}
}

// Unpack is the inverse of Pack.
func (l *Laplacian) Unpack(signals dense.Matrix, src Panel) {
	for s := range signals.Rows {
		row := signals.Row(s)
		for i, node := range l.order {
			row[node] = src[i*Width+s]
		}
	}
}

// cost is the number of dense operations that take as long as a product with a panel, which waits on memory.
func (l *Laplacian) cost() float64 { return 10 * Width * float64(len(l.values)) }

func (l *Laplacian) chunks() int { return (l.Len() + chunk - 1) / chunk }

func (l *Laplacian) inChunks(ctx context.Context, work func(c, from, to int)) error {
	return dense.Parallel(ctx, l.chunks(), l.cost(), func(c int) error {
		work(c, c*chunk, min((c+1)*chunk, l.Len()))
		return nil
	})
}

// Step is the sum Gain·S·X + A·U + B·V, the form of every three-term recurrence.
type Step struct {
	Gain, A, B float64
	X, U, V    Panel
}

// Multiply sets dst to a step's sum. dst may be U or V, but not X.
func (l *Laplacian) Multiply(ctx context.Context, dst Panel, s Step) error {
	return l.inChunks(ctx, func(_, from, to int) { l.multiplyRows(dst, &s, from, to) })
}

// MultiplyAndDot is Multiply that also returns each signal's products dst'X and dst'dst.
func (l *Laplacian) MultiplyAndDot(ctx context.Context, dst Panel, s Step) (withX, withItself Lanes, err error) {
	parts := make([][2]Lanes, l.chunks())
	err = l.inChunks(ctx, func(c, from, to int) {
		l.multiplyRows(dst, &s, from, to)
		out := dst[from*Width : to*Width]
		parts[c] = [2]Lanes{Dot(out, s.X[from*Width:to*Width]), Dot(out, out)}
	})
	for _, part := range parts {
		for lane := range Width {
			withX[lane] += part[0][lane]
			withItself[lane] += part[1][lane]
		}
	}
	return withX, withItself, err
}

// AddNullPart adds to dst gain times the projection of x on the eigenvectors of frequency zero.
func (l *Laplacian) AddNullPart(dst Panel, gain float64, x Panel) {
	parts := make([]Lanes, l.count)
	for i, c := range l.components {
		addScaled(&parts[c], l.null[i], x.At(i))
	}
	for i, c := range l.components {
		addScaled(dst.At(i), gain*l.null[i], &parts[c])
	}
}

func addScaled(dst *Lanes, gain float64, x *Lanes) {
	for lane, v := range x {
		dst[lane] += gain * v
	}
}
