package psd

import (
	"cmp"
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
)

// FilterBank estimates the power in each of a number of frequency bands as the signals' weighted energy in the band,
// over the number of eigenvalues there, which random probes estimate. It needs no eigendecomposition and costs time
// linear in the edges. Pooling eigenvalues also makes it steadier than Periodogram when signals are few.
//
// Bands hold similar numbers of eigenvalues, but fewer at the low end. Frequency zero is measured apart, exactly.
type FilterBank struct {
	// Bands defaults to 48.
	Bands int
	// Order is the degree of the bands' polynomial windows, and each signal costs half as many products with the
	// Laplacian. The default is 256, and up to 1,024 on graphs whose hubs stretch the spectrum.
	Order int
	// Probes is the number of random signals that count the eigenvalues. The default is from 8 on large graphs
	// to 256 on small ones. As many as there are nodes make the count exact.
	Probes int
	// Seed chooses the probes.
	Seed uint64
}

const (
	defaultBands = 48
	// maxBands and maxOrder bound the windows' table, whose size is their product or the order squared.
	maxBands = 4096
	maxOrder = 4096
)

// Validate reports a setting outside its range.
func (f FilterBank) Validate() error {
	switch {
	case f.Bands < 0 || f.Bands > maxBands:
		return fmt.Errorf("%w: Bands is %d, not from 1 to %d", ErrInvalidSetting, f.Bands, maxBands)
	case f.Order < 0 || f.Order == 1 || f.Order > maxOrder:
		return fmt.Errorf("%w: Order is %d, not from 2 to %d", ErrInvalidSetting, f.Order, maxOrder)
	case f.Probes < 0:
		return fmt.Errorf("%w: Probes is %d", ErrInvalidSetting, f.Probes)
	}
	return nil
}

// Estimate implements Estimator. The density's frequencies, about 2,048 at most, are distributed as the eigenvalues
// are, so a filter fitted to it weighs the spectrum as one fitted to a periodogram does.
func (f FilterBank) Estimate(ctx context.Context, samples Samples) (Density, error) {
	if err := f.Validate(); err != nil {
		return Density{}, err
	}
	x, err := samples.check()
	if err != nil {
		return Density{}, err
	}
	bank, err := f.on(ctx, samples.Graph)
	if err != nil {
		return Density{}, err
	}
	energies, err := bank.energies(ctx, x)
	if err != nil {
		return Density{}, err
	}
	power := make([]float64, energies.Cols)
	dense.TMulVec(power, energies, samples.shares(x.Rows))
	power[0] /= float64(bank.op.zeros)
	floats.Div(power[1:], bank.counts)
	return bank.tabulate(power), nil
}

// on lays the bands on a graph.
func (f FilterBank) on(ctx context.Context, g *gsp.Graph) (*bank, error) {
	op, err := newOperator(ctx, g)
	if err != nil {
		return nil, err
	}
	// Over 48 bands, this many random values count the eigenvalues of a typical band to about 3%: √(2·48/2¹⁷).
	const enoughDraws = 1 << 17
	probes := cmp.Or(f.Probes, min(max(enoughDraws/op.Len(), 8), 256))
	return newBank(ctx, op, cmp.Or(f.Bands, defaultBands), cmp.Or(f.Order, op.order), probes, f.Seed)
}

// BandEnergies splits the energy |x|² of each complete signal, a row, among that many bands of ascending frequency.
// These few numbers are what tells stationary processes apart, so they suit a density ratio on a large graph.
// The bands are placed as FilterBank places them, the first includes frequency zero, and they depend on the graph alone.
func BandEnergies(ctx context.Context, graph *gsp.Graph, signals mat.Matrix, bands int) (*mat.Dense, error) {
	if bands < 1 || bands > maxBands {
		return nil, fmt.Errorf("%w: there are %d bands, not from 1 to %d", ErrInvalidSetting, bands, maxBands)
	}
	x, err := Samples{Graph: graph, Signals: signals}.check()
	if err != nil {
		return nil, err
	}
	op, err := newOperator(ctx, graph)
	if err != nil {
		return nil, err
	}
	// A few wide bands need neither sharp windows nor exact counts.
	const probes = 8
	bank, err := newBank(ctx, op, bands, op.order*min(max(bands, 8), 32)/64, probes, 0)
	if err != nil {
		return nil, err
	}
	energies, err := bank.energies(ctx, x)
	if err != nil {
		return nil, err
	}
	features := dense.New(x.Rows, bands)
	for i := range x.Rows {
		copy(features.Row(i), energies.Row(i)[1:])
		features.Row(i)[0] += energies.At(i, 0)
	}
	return features.Dense(), nil
}
