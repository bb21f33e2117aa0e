package ensemble

import (
	"encoding/binary"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
)

// Arena hands out all the numbers that outlast a row, so that they can be stored without a list of them. Their order is
// that of the calls, and so is part of the format of a state file.
type Arena struct{ parts [][]float64 }

// Floats returns that many zeros.
func (a *Arena) Floats(count int) []float64 {
	a.parts = append(a.parts, make([]float64, count))
	return a.parts[len(a.parts)-1]
}

// Float returns one zero.
func (a *Arena) Float() *float64 { return &a.Floats(1)[0] }

func (a *Arena) matrix(rows, columns int) dense.Matrix {
	return dense.Wrap(rows, columns, a.Floats(rows*columns))
}

// Replace puts the numbers of another arena in place of the first that this one handed out.
func (a *Arena) Replace(first *Arena) { copy(a.parts, first.parts) }

// Bytes is the length of what Append adds.
func (a *Arena) Bytes() (size int) {
	for _, part := range a.parts {
		size += 8 * len(part)
	}
	return size
}

// Append adds the numbers to data, as little-endian float64 values.
func (a *Arena) Append(data []byte) []byte {
	for _, part := range a.parts {
		for _, v := range part {
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
		}
	}
	return data
}

// Restore sets the numbers from data, which has the length Bytes.
func (a *Arena) Restore(data []byte) {
	for _, part := range a.parts {
		for k := range part {
			part[k], data = math.Float64frombits(binary.LittleEndian.Uint64(data)), data[8:]
		}
	}
}

// workspace is scratch memory, with arbitrary contents, that lasts until reset.
type workspace struct {
	numbers []float64
	places  []int
}

func (w *workspace) reset() { w.numbers, w.places = w.numbers[:0], w.places[:0] }

func carve[T any](pool *[]T, count int) []T {
	if len(*pool)+count > cap(*pool) {
		*pool = make([]T, 0, 2*(cap(*pool)+count))
	}
	first := len(*pool)
	*pool = (*pool)[:first+count]
	return (*pool)[first : first+count : first+count]
}

func (w *workspace) floats(count int) []float64 { return carve(&w.numbers, count) }

// indices returns an empty list, never nil, with room for one more than count.
func (w *workspace) indices(count int) []int { return carve(&w.places, count+1)[:0] }

func (w *workspace) matrix(rows, columns int) dense.Matrix {
	return dense.Wrap(rows, columns, w.floats(rows*columns))
}

// gather copies the listed rows and columns. A nil list takes all.
func (w *workspace) gather(m dense.Matrix, rows, columns []int) dense.Matrix {
	height, width := m.Rows, m.Cols
	if rows != nil {
		height = len(rows)
	}
	if columns != nil {
		width = len(columns)
	}
	part := w.matrix(height, width)
	if height > 0 && width > 0 {
		dense.Gather(part, m, rows, columns)
	}
	return part
}
