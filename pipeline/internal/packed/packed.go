// Package packed is how a model file holds vectors and matrices.
package packed

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
)

// Floats is little-endian float64 values, row by row. JSON writes it in base64.
type Floats []byte

// Pack packs values.
func Pack(values []float64) Floats {
	p := make(Floats, 0, 8*len(values))
	for _, v := range values {
		p = binary.LittleEndian.AppendUint64(p, math.Float64bits(v))
	}
	return p
}

// PackMatrix packs a matrix.
func PackMatrix(m dense.Matrix) Floats { return Pack(m.Clone().Data) }

// Unpacker keeps the first fault that it meets, so that a whole prior can be unpacked before checking.
type Unpacker struct{ Err error }

// Values returns that many finite numbers, or nil if there are none.
func (u *Unpacker) Values(name string, p Floats, count int) []float64 {
	values := u.unpack(name, p, count)
	if !dense.AllFinite(values) {
		u.Err = fmt.Errorf("the %s is not finite", name)
	}
	return values
}

// Gappy is Matrix for one that may hold NaN.
func (u *Unpacker) Gappy(name string, p Floats, rows, columns int) dense.Matrix {
	values := u.unpack(name, p, rows*columns)
	if values == nil {
		return dense.Matrix{}
	}
	if dense.AnyInf(values) {
		u.Err = fmt.Errorf("the %s is infinite", name)
	}
	return dense.Wrap(rows, columns, values)
}

func (u *Unpacker) unpack(name string, p Floats, count int) []float64 {
	if len(p) != 8*count {
		u.Err = errors.Join(u.Err, fmt.Errorf("the %s has %d bytes, not %d", name, len(p), 8*count))
	}
	if u.Err != nil || count == 0 {
		return nil
	}
	values := make([]float64, count)
	for k := range values {
		values[k] = math.Float64frombits(binary.LittleEndian.Uint64(p[8*k:]))
	}
	return values
}

// Matrix returns a finite matrix of that size, which has no rows if there are no values.
func (u *Unpacker) Matrix(name string, p Floats, rows, columns int) dense.Matrix {
	values := u.Values(name, p, rows*columns)
	if values == nil {
		return dense.Matrix{}
	}
	return dense.Wrap(rows, columns, values)
}
