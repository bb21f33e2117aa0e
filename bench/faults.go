package bench

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/graft-gsp/graft/bench/internal/folder"
	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// Spoiler plants faults in a scenario's readings. A study then scores the Flags of each model's answer against them.
type Spoiler interface {
	// Spoil changes some readings in place, leaves the gaps, and marks the readings that are part of a fault. Its only randomness is rng.
	Spoil(readings *mat.Dense, rng *rand.Rand) (*method.Flags, error)
}

// Faults plants one kind of fault, at random nodes and rows, with either sign. A setting of zero takes its default.
type Faults struct {
	// Kind is Spike, Stuck, Offset, Drift or Gain.
	Kind method.Fault
	// Share is that of the readings. It defaults to 0.02.
	Share float64
	// Size is in standard deviations of the node: 4 for a spike, 2 for an offset and 3 at the end of a drift. Each fault
	// has from half to one and a half times that. For a gain it is the factor or the divisor, 10. A stuck run has none.
	Size float64
	// Shortest and Longest bound a run, in rows. Longest defaults to 1 for a spike, and otherwise to 60, or 120 for a
	// drift, or a quarter of the rows if that is less. Shortest defaults to half of it for a drift, and else to a fifth.
	Shortest, Longest int
}

// Validate reports a setting that is out of range.
func (f Faults) Validate() error {
	var fault string
	switch {
	case f.Kind < method.Spike || f.Kind > method.Gain:
		fault = fmt.Sprintf("faults of the kind %q cannot be planted", f.Kind)
	case !(f.Share >= 0 && f.Share <= 0.5):
		fault = fmt.Sprintf("the share of faults is %g; it must be above 0 and at most 0.5", f.Share)
	case f.Kind == method.Stuck && f.Size != 0:
		fault = "a stuck run has no size"
	case !(f.Size >= 0) || math.IsInf(f.Size, 0):
		fault = fmt.Sprintf("the size of faults is %g; it must be above 0", f.Size)
	case f.Shortest < 0 || f.Longest < 0 || (f.Longest > 0 && f.Shortest > f.Longest):
		fault = fmt.Sprintf("the shortest fault is %d rows and the longest %d; they must be positive and in that order", f.Shortest, f.Longest)
	default:
		return nil
	}
	return fmt.Errorf("%w: %s", ErrInvalidStudy, fault)
}

func checkSpoiler(s Spoiler) error {
	if v, ok := s.(interface{ Validate() error }); ok {
		return v.Validate()
	}
	return nil
}

// withDefaults gives the settings for so many rows.
func (f Faults) withDefaults(rows int) Faults {
	size, longest, ratio := 2.0, 60, 5
	switch f.Kind {
	case method.Spike:
		size, longest = 4, 1
	case method.Drift:
		size, longest, ratio = 3, 120, 2
	case method.Gain:
		size = 10
	}
	f.Share, f.Size = cmp.Or(f.Share, 0.02), cmp.Or(f.Size, size)
	f.Longest = min(cmp.Or(f.Longest, max(min(longest, rows/4), f.Shortest, 1)), rows)
	f.Shortest = min(cmp.Or(f.Shortest, max(f.Longest/ratio, 1)), f.Longest)
	return f
}

// Spoil implements Spoiler. Runs do not overlap, and each begins at a reading.
func (f Faults) Spoil(readings *mat.Dense, rng *rand.Rand) (*method.Flags, error) {
	if err := f.Validate(); err != nil {
		return nil, err
	}
	values := dense.Of(readings)
	f = f.withDefaults(values.Rows)
	flags, deviations := method.NewFlags(values.Rows, values.Cols), deviationsOf(values)
	var starts []method.Cell
	for i := range values.Rows {
		for j, v := range values.Row(i) {
			if !math.IsNaN(v) {
				starts = append(starts, method.Cell{Row: i, Column: j})
			}
		}
	}
	rng.Shuffle(len(starts), func(a, b int) { starts[a], starts[b] = starts[b], starts[a] })
	left := f.Share * float64(len(starts))
	for _, start := range starts {
		if left <= 0 {
			break
		}
		length, sign, scatter := f.Shortest+rng.IntN(f.Longest-f.Shortest+1), float64(2*rng.IntN(2)-1), 0.5+rng.Float64()
		if start.Row+length > values.Rows || !isFree(flags, start, length) {
			continue
		}
		first, shift := values.At(start.Row, start.Column), sign*scatter*f.Size*deviations[start.Column]
		for k := range length {
			v := &values.Row(start.Row + k)[start.Column]
			if math.IsNaN(*v) {
				continue
			}
			switch f.Kind {
			case method.Stuck:
				*v = first
			case method.Drift:
				*v += shift * float64(k+1) / float64(length)
			case method.Gain:
				*v *= math.Pow(f.Size, sign)
			default:
				*v += shift
			}
			flags.Set(start.Row+k, start.Column, f.Kind)
			left--
		}
	}
	return flags, nil
}

func isFree(flags *method.Flags, start method.Cell, length int) bool {
	for row := start.Row; row < start.Row+length; row++ {
		if flags.At(row, start.Column) != method.Sound {
			return false
		}
	}
	return true
}

// deviationsOf returns the standard deviation of each column's values, which is zero if it has none.
func deviationsOf(values dense.Matrix) []float64 {
	deviations, column := make([]float64, values.Cols), make([]float64, values.Rows)
	for j := range deviations {
		if known := slices.DeleteFunc(mat.Col(column, j, values.Dense()), math.IsNaN); len(known) > 0 {
			deviations[j] = stat.PopStdDev(known, nil)
		}
	}
	return deviations
}

// planted are a case's faults. A reading that is touched by one, but hardly changed, as at the start of a drift, is not
// faulty, and a flag on it counts neither way.
type planted struct {
	touched *method.Flags
	faulty  []method.Cell
}

// spoil plants faults in a copy of the current readings. It has a generator of its own, so all else is as without them.
func (c *Case) spoil(s Spoiler, seed uint64) error {
	const noticeable = 0.5 // of a node's deviation; a smaller error is that of a fair fill
	if s == nil {
		return nil
	}
	sound := dense.Of(c.Task.Current)
	spoilt := sound.Clone().Dense()
	touched, err := s.Spoil(spoilt, rand.New(rand.NewPCG(seed, 0x6661756c7473)))
	if err != nil {
		return err
	}
	if rows, columns := touched.Dims(); rows != sound.Rows || columns != sound.Cols {
		return fmt.Errorf("%w: the faults are marked in %d by %d cells, of %d by %d", gsp.ErrSize, rows, columns, sound.Rows, sound.Cols)
	}
	deviations := deviationsOf(sound)
	c.Task.Current, c.planted = spoilt, &planted{touched, slices.DeleteFunc(touched.Suspects(), func(at method.Cell) bool {
		return !(math.Abs(spoilt.At(at.Row, at.Column)-sound.At(at.Row, at.Column)) > noticeable*deviations[at.Column])
	})}
	return nil
}

// scoreFlags returns nothing if no faults were planted, or the model does not screen.
func (c *Case) scoreFlags(ctx context.Context, m method.Model) ([]method.Measure, error) {
	if _, mayFlag := m.(method.Filler); c.planted == nil || !mayFlag {
		return nil, nil
	}
	a, err := method.Fill(ctx, m, method.Query{Rows: c.Task.Rows()})
	if err != nil || a.Flags == nil {
		return nil, err
	}
	rows, columns := a.Flags.Dims()
	if wantRows, wantColumns := c.planted.touched.Dims(); rows != wantRows || columns != wantColumns {
		return nil, fmt.Errorf("%w: the flags are %d by %d, not %d by %d", gsp.ErrSize, rows, columns, wantRows, wantColumns)
	}
	var hits, wrong float64
	for _, at := range c.planted.faulty {
		if a.Flags.At(at.Row, at.Column) != method.Sound {
			hits++
		}
	}
	for _, at := range a.Flags.Suspects() {
		if c.planted.touched.At(at.Row, at.Column) == method.Sound && !math.IsNaN(c.Task.Current.At(at.Row, at.Column)) {
			wrong++
		}
	}
	faulty := float64(len(c.planted.faulty))
	return []method.Measure{
		{Name: string(folder.FaultPrecision), Value: hits / (hits + wrong)},
		{Name: string(folder.FaultRecall), Value: hits / faulty},
		{Name: string(folder.FaultF1), Value: 2 * hits / (hits + wrong + faulty)},
	}, nil
}
