package ratio

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
)

// basis is a set of kernel centres. Distances are measured from one in their midst and in a unit of about
// their spread, so that neither a shift nor an outlying row costs precision, and no scale overflows.
type basis struct {
	origin []float64
	unit   float64
	// perUnit has 1/unit for each column.
	perUnit []float64
	centres dense.Matrix
	// remote lists the centres so far from the origin that expanding a squared distance would lose it.
	remote []int
}

func newBasis(centres dense.Matrix, data pair) *basis {
	b := &basis{origin: slices.Clone(centralRow(centres)), centres: dense.New(centres.Rows, centres.Cols)}
	for _, m := range []dense.Matrix{centres, data.current, data.historical} {
		if spreads := slices.DeleteFunc(farthestColumns(m, b.origin), func(v float64) bool { return v == 0 }); len(spreads) > 0 {
			b.unit = min(max(median(spreads), 1e-300), 1e300)
			break
		}
	}
	b.unit = cmp.Or(b.unit, 1)
	b.perUnit = slices.Repeat([]float64{1 / b.unit}, centres.Cols)
	b.localise(b.centres, centres)
	b.findRemote()
	return b
}

func (b *basis) findRemote() {
	for l := range b.centres.Rows {
		if centre := b.centres.Row(l); dense.Dot(centre, centre) > 1e4*float64(len(centre)) {
			b.remote = append(b.remote, l)
		}
	}
}

func (b *basis) localise(dst, rows dense.Matrix) {
	for i := range rows.Rows {
		out := dst.Row(i)
		dense.ShiftScale(out, rows.Row(i), b.origin, b.perUnit)
		if dense.Dot(out, out) > farthest*farthest {
			for j, v := range out {
				out[j] = bounded(v)
			}
		}
	}
}

// withoutCentresIn returns the basis less those centres that are among the rows, unless all are. A kernel
// is 1 at its own centre, so keeping them would flatter narrow widths on held-out rows.
func (b *basis) withoutCentresIn(rows dense.Matrix) *basis {
	local := dense.New(rows.Rows, rows.Cols)
	b.localise(local, rows)
	var kept []int
	for l := range b.centres.Rows {
		found := false
		for i := 0; i < local.Rows && !found; i++ {
			found = slices.Equal(local.Row(i), b.centres.Row(l))
		}
		if !found {
			kept = append(kept, l)
		}
	}
	if len(kept) == 0 {
		return b
	}
	fewer := &basis{origin: b.origin, unit: b.unit, perUnit: b.perUnit, centres: dense.New(len(kept), rows.Cols)}
	dense.Gather(fewer.centres, b.centres, kept, nil)
	fewer.findRemote()
	return fewer
}

// squaredDistances sets dst to the squared distances from rows to the centres.
func (b *basis) squaredDistances(dst, rows dense.Matrix) {
	local := dense.Borrow(rows.Rows, rows.Cols)
	b.localise(local, rows)
	b.localDistances(dst, local)
	dense.Release(local)
}

// localDistances is squaredDistances for rows that have been localised.
func (b *basis) localDistances(dst, local dense.Matrix) {
	dense.SquaredDistances(dst, local, b.centres)
	for _, l := range b.remote {
		for i := range local.Rows {
			distance := floats.Distance(local.Row(i), b.centres.Row(l), 2)
			dst.Set(i, l, distance*distance)
		}
	}
}

// distances gives the squared distances from the rows of a sample to the centres.
type distances struct {
	*basis
	rows dense.Matrix
	kept dense.Matrix
}

func (b *basis) measure(ctx context.Context, rows dense.Matrix) distances {
	d := distances{basis: b, rows: rows}
	if rows.Rows <= keptDistances/b.centres.Rows {
		d.kept = dense.Borrow(rows.Rows, b.centres.Rows)
		for block := range d.all().blocks(ctx) {
			b.squaredDistances(block.of(d.kept), block.of(rows))
		}
	}
	return d
}

func (d distances) all() span { return span{0, d.rows.Rows} }

func (d distances) release() {
	if d.kept.Rows > 0 {
		dense.Release(d.kept)
	}
}

func (b *basis) borrowBlock() dense.Matrix { return dense.Borrow(blockRows, b.centres.Rows) }

// squared returns a block's squared distances, for reading only. They may be in scratch.
func (d distances) squared(scratch dense.Matrix, block span) dense.Matrix {
	if d.kept.Rows > 0 {
		return block.of(d.kept)
	}
	scratch = top(scratch, block.size())
	d.squaredDistances(scratch, block.of(d.rows))
	return scratch
}

// kernels returns a block's kernel values, in scratch.
func (d distances) kernels(scratch dense.Matrix, block span, width float64) dense.Matrix {
	values := top(scratch, block.size())
	dense.Exp(values.Data, gain(width), d.squared(scratch, block).Data)
	return values
}

// means returns the mean squared distance of some rows from each centre.
func (d distances) means(ctx context.Context, rows span) []float64 {
	means, shares := make([]float64, d.centres.Rows), slices.Repeat([]float64{1 / float64(rows.size())}, blockRows)
	scratch := d.borrowBlock()
	defer dense.Release(scratch)
	for block := range rows.blocks(ctx) {
		dense.TMulVecAdd(means, 1, d.squared(scratch, block), shares[:block.size()])
	}
	return means
}

// gain is the factor of a squared distance in the exponent of a kernel.
func gain(width float64) float64 { return max(-0.5/(width*width), -1e50) }

// typical returns the median squared distance, or the mean where duplicates make the median 0.
func (d distances) typical() float64 {
	sample := d.kept
	if sample.Rows == 0 || sample.Rows > medianRows {
		sample = dense.Borrow(min(d.rows.Rows, medianRows), d.centres.Rows)
		defer dense.Release(sample)
		d.squaredDistances(sample, thinned(d.rows, medianRows))
	}
	middle := median(sample.Data)
	// Rounding leaves the distance between equal rows a little above 0.
	if rounding := 1e-12 * float64(d.centres.Cols); middle <= rounding {
		return floats.Sum(sample.Data) / float64(len(sample.Data))
	}
	return middle
}
