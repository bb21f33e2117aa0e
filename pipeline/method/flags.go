package method

import "fmt"

// Fault is what is wrong with a reading.
type Fault uint8

const (
	// Sound is a reading that nothing speaks against, or a gap.
	Sound Fault = iota
	// Spike is a reading, or a few in a row, far from what its neighbours in space and time imply.
	Spike
	// Stuck is a run of one value where the signal should have moved.
	Stuck
	// Offset is a run that is off by about a constant.
	Offset
	// Drift is a run whose error grows.
	Drift
	// Gain is a run that is off by a factor, as in a wrong unit.
	Gain
	// OutOfBounds is a reading that the quantity cannot take, such as a logger's -9999.
	OutOfBounds
)

// String returns sound, spike, stuck, offset, drift, gain or out_of_bounds.
func (f Fault) String() string {
	if f > OutOfBounds {
		return fmt.Sprintf("Fault(%d)", int(f))
	}
	return [...]string{"sound", "spike", "stuck", "offset", "drift", "gain", "out_of_bounds"}[f]
}

// Flags has a Fault for every cell of some rows. A nil *Flags can be read, and finds every reading Sound.
type Flags struct {
	rows, columns int
	faults        []Fault
}

// NewFlags returns flags of that size, all Sound.
func NewFlags(rows, columns int) *Flags { return &Flags{rows, columns, make([]Fault, rows*columns)} }

// Dims returns the size, which is zero for nil.
func (f *Flags) Dims() (rows, columns int) {
	if f == nil {
		return 0, 0
	}
	return f.rows, f.columns
}

// At returns a cell's fault.
func (f *Flags) At(row, column int) Fault {
	if f == nil {
		return Sound
	}
	return f.row(row)[column]
}

// Set gives a cell a fault.
func (f *Flags) Set(row, column int, fault Fault) { f.row(row)[column] = fault }

func (f *Flags) row(r int) []Fault { return f.faults[r*f.columns : (r+1)*f.columns] }

// Suspects lists the cells that are not Sound, row by row.
func (f *Flags) Suspects() (cells []Cell) {
	if f == nil {
		return nil
	}
	for k, fault := range f.faults {
		if fault != Sound {
			cells = append(cells, Cell{Row: k / f.columns, Column: k % f.columns})
		}
	}
	return cells
}

// Select returns a copy of the listed rows and columns, as Rows.Select does. A nil list takes all, and nil gives nil.
func (f *Flags) Select(rows, columns []int) *Flags {
	if f == nil {
		return nil
	}
	all := func(list []int, n int) []int {
		if list == nil {
			for i := range n {
				list = append(list, i)
			}
		}
		return list
	}
	rows, columns = all(rows, f.rows), all(columns, f.columns)
	part := NewFlags(len(rows), len(columns))
	for r, row := range rows {
		for c, column := range columns {
			part.Set(r, c, f.At(row, column))
		}
	}
	return part
}
