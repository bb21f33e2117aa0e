package ratio

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
)

const (
	defaultCentres = 100
	// Up to this many distances of a sample are kept; more are computed again when needed.
	keptDistances = 1 << 21
	// The median distance is taken over at most this many rows.
	medianRows = 4096
)

// kernelSettings are the settings that all kernel estimators have.
type kernelSettings struct {
	centres      int
	fixedCentres mat.Matrix
	width        float64
	folds        int
	seed         uint64
}

func (s kernelSettings) validate() error {
	return cmp.Or(
		checkSetting("centres", float64(s.centres), unlimited), checkSetting("width", s.width, unlimited), checkFolds(s.folds))
}

// basis is a set of kernel centres. Distances are measured from one in their midst and in a unit of about
// their spread, so that neither a shift nor a wild row costs precision, and no scale overflows.
type basis struct {
	origin  []float64
	unit    float64
	centres dense.Matrix
}

func newBasis(centres dense.Matrix, data pair) *basis {
	b := &basis{origin: slices.Clone(centralRow(centres)), centres: dense.New(centres.Rows, centres.Cols)}
	for _, m := range []dense.Matrix{centres, data.current, data.historical} {
		if spreads := slices.DeleteFunc(farthestColumns(m, b.origin), func(v float64) bool { return v == 0 }); len(spreads) > 0 {
			b.unit = median(spreads)
			break
		}
	}
	b.unit = cmp.Or(b.unit, 1)
	b.localise(b.centres, centres)
	return b
}

func (b *basis) localise(dst, rows dense.Matrix) {
	inverse := 1 / b.unit
	for i := range rows.Rows {
		row := rows.Row(i)
		out, origin := dst.Row(i)[:len(row)], b.origin[:len(row)]
		for j, v := range row {
			out[j] = bounded((v - origin[j]) * inverse)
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
	fewer := &basis{origin: b.origin, unit: b.unit, centres: dense.New(len(kept), rows.Cols)}
	dense.Gather(fewer.centres, b.centres, kept, nil)
	return fewer
}

// squaredDistances sets dst to the squared distances from rows to the centres.
func (b *basis) squaredDistances(dst, rows dense.Matrix) {
	local := dense.Borrow(rows.Rows, rows.Cols)
	b.localise(local, rows)
	dense.SquaredDistances(dst, local, b.centres)
	dense.Release(local)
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

// gain is the factor of a squared distance in the exponent of a kernel.
func gain(width float64) float64 { return max(-0.5/(width*width), -1e50) }

// typical returns the median squared distance, or the mean where duplicates make the median 0.
func (d distances) typical() float64 {
	sample := dense.Borrow(min(d.rows.Rows, medianRows), d.centres.Rows)
	defer dense.Release(sample)
	if d.kept.Rows == sample.Rows {
		dense.Copy(sample, d.kept)
	} else {
		d.squaredDistances(sample, thinned(d.rows, medianRows))
	}
	middle := median(sample.Data)
	// Rounding leaves the distance between equal rows a little above 0.
	if rounding := 1e-12 * float64(d.centres.Cols); middle <= rounding {
		return floats.Sum(sample.Data) / float64(len(sample.Data))
	}
	return middle
}

// kernelFit is what a kernel estimator works from.
type kernelFit struct {
	*basis
	data                pair
	historical, current distances
	// widths are the candidates, ascending, in the basis's unit.
	widths []float64
	folds  int
}

// prepare checks the samples, places the centres and measures the distances. Release the result.
func (s kernelSettings) prepare(ctx context.Context, samples Samples) (*kernelFit, error) {
	data, err := samples.checked(ctx)
	if err != nil {
		return nil, err
	}
	k := &kernelFit{data: data, folds: data.folds(s.folds)}
	centres := dense.Of(s.fixedCentres)
	if centres.Rows == 0 {
		drawn := drawRows(data.current.Rows, cmp.Or(s.centres, defaultCentres), s.seed)
		centres = dense.New(len(drawn), data.current.Cols)
		dense.Gather(centres, data.current, drawn, nil)
	} else if err := checkRows("fixed centres", centres, data.current.Cols); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalidSetting, err)
	}
	// No estimator holds more than a Gram matrix or two for each width and fold, and the kernels at the current rows.
	if err := checkMemory(centres.Rows, "centres", 10*(k.folds+2)*centres.Rows+data.current.Rows); err != nil {
		return nil, err
	}
	k.basis = newBasis(centres, data)
	k.historical, k.current = k.measure(ctx, data.historical), k.measure(ctx, data.current)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	k.widths = k.candidateWidths(s.width)
	return k, nil
}

func (k *kernelFit) candidateWidths(fixed float64) []float64 {
	if fixed > 0 {
		return []float64{fixed / k.unit}
	}
	squared := k.current.typical()
	if squared == 0 {
		squared = cmp.Or(k.historical.typical(), 1)
	}
	widths := []float64{0.25, 0.35, 0.5, 1, 2}
	if k.folds < 2 {
		widths = []float64{1}
	}
	floats.Scale(math.Sqrt(squared), widths)
	return widths
}

func (k *kernelFit) release() {
	k.historical.release()
	k.current.release()
}

func (k *kernelFit) describe(name string, width float64) string {
	return fmt.Sprintf("%s: %d centres, width %.3g", name, k.centres.Rows, width*k.unit)
}

// drawRows draws up to count of the rows, without replacement.
func drawRows(rows, count int, seed uint64) []int {
	const stream = 0x63656e74726573 // Keeps these draws apart from others made with the same seed.
	return rand.New(rand.NewPCG(seed, stream)).Perm(rows)[:min(count, rows)]
}
