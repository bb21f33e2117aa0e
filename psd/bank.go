package psd

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
)

// bank divides a graph's positive frequencies into bands. Each band's window is a polynomial that is nowhere
// negative, and the windows sum to one, so a signal's Chebyshev moments give its energy in every band at once.
type bank struct {
	op operator
	// windows has a row of Chebyshev coefficients for each band. It has none if the graph has no edges.
	windows dense.Matrix
	// counts are the eigenvalues in each band, and centres their ascending means.
	counts, centres []float64
	// cells is the finer division from which bands are made.
	cells []cell
}

// cell is the narrowest window that the order allows.
type cell struct {
	// count is the number of eigenvalues under the window, and centre their mean.
	count, centre float64
}

// newBank estimates where the eigenvalues lie from random probes, and places the bands on them.
func newBank(ctx context.Context, op operator, bands, order, probes int, seed uint64) (*bank, error) {
	if op.positive() == 0 {
		return &bank{op: op, windows: dense.New(0, 1)}, nil
	}
	traces, err := op.traces(ctx, order, probes, seed)
	if err != nil {
		return nil, err
	}
	// The traces of L·T_j follow from x·T_j = (T_j-1 + T_j+1)/2. No window uses the last.
	weighted := make([]float64, order+1)
	for j := range order {
		weighted[j] = op.Bound() * (traces[max(j-1, 1-j)] + 2*traces[j] + traces[j+1]) / 4
	}
	kernels := narrowWindows(order)
	b := &bank{op: op, cells: make([]cell, kernels.Rows)}
	all, below := traces[0], 0.0
	shares := dense.New(bands, kernels.Rows)
	for i := range b.cells {
		count := max(dense.Dot(kernels.Row(i), traces), 1e-12)
		from, to := bandPlace(below, all), bandPlace(below+count, all)
		centre := min(max(dense.Dot(kernels.Row(i), weighted)/count, sameFrequency*op.Bound()), op.Bound())
		b.cells[i], below = cell{count, centre}, below+count
		divide(shares, i, from, to)
	}
	windows := dense.New(bands, order+1)
	dense.Mul(windows, shares, kernels)
	b.arrange(windows, traces, weighted)
	return b, nil
}

// bandPlace maps an eigenvalue's rank to [0, 1], which the bands divide evenly. The last few get more room too,
// since hubs scatter them far apart.
func bandPlace(rank, all float64) float64 {
	// The top end gets half the extra room that spread gives the low end, where smooth signals have their power.
	const topRoom = 0.5
	top := 1 - math.Log1p(max(all-rank, 0))/math.Log1p(all)
	return (spread(rank, all) + topRoom*top) / (spread(all, all) + topRoom)
}

// divide shares a cell, which covers [from, to] of the unit interval, among the equal bands that it overlaps.
func divide(shares dense.Matrix, cell int, from, to float64) {
	bands := float64(shares.Rows)
	left := 1.0
	for band := min(int(from*bands), shares.Rows-1); left > 0; band++ {
		beyond := 0.0
		if end := float64(band+1) / bands; band < shares.Rows-1 && end < to {
			beyond = min(left, (to-end)/(to-from))
		}
		shares.Set(band, cell, left-beyond)
		left = beyond
	}
}

// arrange keeps the windows in the order of their centres, and gives those on one repeated eigenvalue the same centre.
func (b *bank) arrange(windows dense.Matrix, traces, weighted []float64) {
	centre := func(band int) float64 {
		return max(dense.Dot(windows.Row(band), weighted)/dense.Dot(windows.Row(band), traces), sameFrequency*b.op.Bound())
	}
	order := make([]int, windows.Rows)
	for band := range order {
		order[band] = band
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(centre(i), centre(j)) })
	b.windows = dense.New(windows.Rows, windows.Cols)
	dense.Gather(b.windows, windows, order, nil)
	for k, band := range order {
		b.counts, b.centres = append(b.counts, dense.Dot(windows.Row(band), traces)), append(b.centres, centre(band))
		// Centres are ratios of sums over up to thousands of terms, so equal ones differ by far more than epsilon.
		const rounding = 1e-9
		if k > 0 && b.centres[k]-b.centres[k-1] < rounding*b.op.Bound() {
			b.centres[k] = b.centres[k-1]
		}
	}
}

// narrowWindows returns the Chebyshev coefficients of windows that sum to one, in ascending order. They are evenly
// spaced in the Chebyshev angle, so they are narrowest at the low end, where smooth signals need them to be.
func narrowWindows(order int) dense.Matrix {
	// Damping by a taper's autocorrelation makes a window a square. With Hann's taper it falls as the sixth
	// power of distance, against the fourth for Jackson's, so that weak bands are not drowned by strong ones.
	taper, damping := make([]float64, order), make([]float64, order)
	for j := range taper {
		taper[j] = math.Pow(math.Sin(math.Pi*float64(j+1)/float64(order+1)), 2)
	}
	cells := 2 * order
	for j := range damping {
		damping[j] = 2 * dense.Dot(taper[j:], taper[:order-j]) / dense.Dot(taper, taper) / float64(cells)
	}
	damping[0] /= 2
	windows := dense.New(cells, order+1)
	for i := range cells {
		x := -math.Cos(math.Pi * (float64(i) + 0.5) / float64(cells))
		row := windows.Row(i)[:order]
		chebyshevAt(row, x)
		floats.Mul(row, damping)
	}
	return windows
}

// chebyshevAt sets dst[j] to T_j(x).
func chebyshevAt(dst []float64, x float64) {
	previous, current := x, 1.0
	for j := range dst {
		dst[j], previous, current = current, current, 2*x*current-previous
	}
}

// energies returns a row for each signal: its energy at frequency zero, and then in each band.
func (b *bank) energies(ctx context.Context, signals dense.Matrix) (dense.Matrix, error) {
	energies := dense.New(signals.Rows, 1+b.windows.Rows)
	for from, to := range b.op.batches(signals.Rows) {
		atZero, moments, err := b.op.measure(ctx, signals.Slice(from, to, 0, signals.Cols), b.windows.Cols-1)
		if err != nil {
			return dense.Matrix{}, err
		}
		for i, energy := range atZero {
			energies.Set(from+i, 0, energy)
			dense.MulVec(energies.Row(from + i)[1:], b.windows, moments.Row(i))
		}
	}
	if !dense.AllFinite(energies.Data) {
		return dense.Matrix{}, errOverflow()
	}
	for i, energy := range energies.Data {
		energies.Data[i] = max(energy, 0)
	}
	return energies, nil
}

// quantiles returns n ascending frequencies that are distributed as the positive eigenvalues are.
func (b *bank) quantiles(n int) []float64 {
	all := floats.Sum(b.counts)
	quantiles := make([]float64, n)
	i, below := 0, 0.0
	for k := range quantiles {
		// The first and last stand for the extreme eigenvalues, however many lie between.
		rank := 0.5 + (all-1)*float64(k)/float64(max(n-1, 1))
		for ; i < len(b.cells)-1 && below+b.cells[i].count < rank; i++ {
			below += b.cells[i].count
		}
		here, along := b.cells[i], (rank-below)/b.cells[i].count-0.5
		next := b.cells[min(max(i+int(math.Copysign(1, along)), 0), len(b.cells)-1)]
		quantiles[k] = here.centre + math.Abs(along)*(next.centre-here.centre)
	}
	slices.Sort(quantiles)
	return quantiles
}

// interpolate takes the power at frequency zero and in each band, and joins the bands by straight lines in the
// logarithms of both axes, which is exact for a power law.
func (b *bank) interpolate(power []float64) func(frequency float64) float64 {
	var logs Density
	for band, p := range power[1:] {
		logs.Frequencies = append(logs.Frequencies, math.Log(b.centres[band]))
		logs.Power = append(logs.Power, math.Log(max(p, math.SmallestNonzeroFloat64)))
	}
	silent := !slices.ContainsFunc(power[1:], func(p float64) bool { return p > 0 })
	return func(frequency float64) float64 {
		switch {
		case frequency == 0 || len(power) == 1:
			return power[0]
		case silent:
			return 0
		}
		return math.Exp(logs.At(math.Log(frequency)))
	}
}

// tablePoints is the most entries in a density that is tabulated without the eigenvalues.
const tablePoints = 2048

// tabulate turns the power at frequency zero and in each band into a density at stand-ins for the eigenvalues.
func (b *bank) tabulate(power []float64) Density {
	share := min(1, tablePoints/float64(b.op.Len()))
	zeros := max(1, int(share*float64(b.op.zeros)))
	positive := min(b.op.positive(), max(int(share*float64(b.op.positive())), len(b.counts)))
	density := Density{Frequencies: append(make([]float64, zeros), b.quantiles(positive)...)}
	// Eigenvalues may lie below the first entry if the table is thinned, or if they crowd closer to zero than windows
	// resolve. It must then reach down to them all, or they would blend with the power at zero.
	resolution := b.op.Bound() * math.Pow(2*math.Pi/float64(b.windows.Cols), 2)
	switch {
	case positive < b.op.positive():
		density.Frequencies = slices.Insert(density.Frequencies, zeros, sameFrequency*b.op.Bound())
	case positive > 1 && density.Frequencies[zeros] < resolution:
		density.Frequencies[zeros] = sameFrequency * b.op.Bound()
	}
	at := b.interpolate(power)
	for _, frequency := range density.Frequencies {
		density.Power = append(density.Power, at(frequency))
	}
	return density
}
