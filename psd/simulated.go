package psd

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/chebyshev"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/random"
)

// simulatedScorer differentiates the likelihood in each band of a filter bank, by sparse products alone.
//
// The gradient compares the band energies of the observations, with their gaps at the conditional mean, to what the
// model expects of them. The expectation comes from signals that are drawn from the model, given the same gaps and
// filled by the same linear map. A rough fill therefore loses a little information, but adds no bias.
type simulatedScorer struct {
	shape layout
	bank  *bank
	// observed has the snapshots. white has copies rows for each, the same in every pass.
	observed, white dense.Matrix
	copies          int
	// gaps lists the missing cells of a block that has the snapshots, and then the simulated ones.
	gaps []int
}

const (
	// enoughCells is the size of the block of snapshots beyond which more are left out, but for fewestRows.
	enoughCells = 300_000
	fewestRows  = 8
	// scoredBands leave two bands to each jump of the curve.
	scoredBands = 2 * jumpTerms
)

func newSimulatedScorer(ctx context.Context, data prepared) (*simulatedScorer, error) {
	if data.degradation.Rows > 0 {
		return nil, fmt.Errorf("%w: a degradation matrix with MatrixFree: %w", ErrInvalidSetting, errors.ErrUnsupported)
	}
	bank, err := FilterBank{Bands: scoredBands, Seed: data.seed}.on(ctx, data.graph)
	if err != nil {
		return nil, err
	}
	s := &simulatedScorer{bank: bank, shape: layout{
		frequencies: append([]float64{0}, bank.centres...),
		counts:      append([]float64{float64(bank.op.zeros)}, bank.counts...),
		gain:        1,
		passes:      15,
	}}
	if data.unit == 0 {
		return s, nil
	}
	nodes := data.graph.Len()
	budget := max(fewestRows, enoughCells/nodes)
	rows := someRows(data, budget)
	s.shape.rows, s.copies = len(rows), min(budget/len(rows), max(4, 2*fewestRows/len(rows)))
	s.observed, s.white = dense.New(len(rows), nodes), dense.New(s.copies*len(rows), nodes)
	dense.Gather(s.observed, data.values, rows, nil)
	dense.Scale(s.observed.Data, 1/math.Sqrt(data.unit), s.observed.Data)
	random.Normals(s.white.Data, rand.New(rand.NewPCG(data.seed, simulationStream)))
	missing, _ := gaps.Split(s.observed.Data)
	for layer := range 1 + s.copies {
		for _, cell := range missing {
			s.gaps = append(s.gaps, layer*len(s.observed.Data)+cell)
		}
	}
	return s, nil
}

// someRows makes a seeded choice among the rows in which something was observed.
func someRows(data prepared, limit int) []int {
	rows := rand.New(rand.NewPCG(data.seed, subsetStream)).Perm(data.values.Rows)
	rows = slices.DeleteFunc(rows, func(i int) bool { return !slices.ContainsFunc(data.values.Row(i), isFinite) })
	return rows[:min(limit, len(rows))]
}

func (s *simulatedScorer) layout() layout { return s.shape }

func (s *simulatedScorer) tabulate(power []float64) Density { return s.bank.tabulate(power) }

func (s *simulatedScorer) score(ctx context.Context, total []float64, _ float64) (scores, error) {
	rows := s.observed.Rows
	block := dense.Borrow(rows+s.white.Rows, s.white.Cols)
	defer dense.Release(block)
	power := s.bank.interpolate(total)
	if err := s.simulate(ctx, block, power); err != nil {
		return scores{}, err
	}
	if err := s.fill(ctx, block, power); err != nil {
		return scores{}, err
	}
	energies, err := s.bank.energies(ctx, block)
	if err != nil {
		return scores{}, err
	}
	out := newScores(len(total))
	// The simulation is as noisy as a sample of its size, so the effective sample size is below the number of rows.
	worth := float64(s.copies) / float64(s.copies+1)
	for i := range energies.Rows {
		if i < rows {
			floats.AddScaled(out.seen[:len(total)], worth, energies.Row(i))
		} else {
			floats.AddScaled(out.expected[:len(total)], worth/float64(s.copies), energies.Row(i))
		}
	}
	for k, t := range total {
		// Spectral leakage from stronger bands must not raise a band's information above that of complete rows.
		scale := min(1/t, worth*s.shape.counts[k]*float64(rows)/out.expected[k]) / t
		out.seen[k], out.expected[k] = scale*out.seen[k], scale*out.expected[k]
	}
	return out, nil
}

// simulate sets the block to the observations and to draws from the model, with zeros in their gaps.
func (s *simulatedScorer) simulate(ctx context.Context, block dense.Matrix, power func(float64) float64) error {
	// An error in the draws' amplitude biases the fit. This one is 1% in power, below the error of sampling.
	const tolerance = 0.005
	op := s.bank.op
	colour, _, err := chebyshev.FitRelative(func(f float64) float64 { return math.Sqrt(power(f)) }, op.Bound(), tolerance, op.order/4)
	if err != nil {
		return err
	}
	if err := op.Apply(ctx, block.Slice(s.observed.Rows, block.Rows, 0, block.Cols), colour, s.white); err != nil {
		return err
	}
	dense.Copy(block, s.observed)
	for _, cell := range s.gaps {
		block.Data[cell] = 0
	}
	return nil
}

// fill moves the gaps to their conditional mean, which minimises x'Qx for the model's precision Q.
// Conjugate gradients treat the whole block as one system, so that every row meets the same linear map.
func (s *simulatedScorer) fill(ctx context.Context, block dense.Matrix, power func(float64) float64) error {
	const (
		// A rough precision and few steps add no bias, as the simulated rows are filled by the same map.
		tolerance = 0.1
		steps     = 30
		// enough is the relative fall in x'Qx below which a step is the last: the rest would add little information.
		enough = 0.003
	)
	if len(s.gaps) == 0 {
		return nil
	}
	op := s.bank.op
	precision, _, err := chebyshev.FitRelative(func(f float64) float64 { return 1 / power(f) }, op.Bound(), tolerance, op.order/16)
	if err != nil {
		return err
	}
	padded, product := dense.Borrow(block.Rows, block.Cols), dense.Borrow(block.Rows, block.Cols)
	defer dense.Release(padded, product)
	image := make([]float64, len(s.gaps))
	multiply := func(x dense.Matrix) error {
		err := op.Apply(ctx, product, precision, x)
		for k, cell := range s.gaps {
			image[k] = product.Data[cell]
		}
		return err
	}
	if err := multiply(block); err != nil {
		return err
	}
	clear(padded.Data)
	gradient, direction := slices.Clone(image), make([]float64, len(image))
	cost, norm, memory := dense.Dot(block.Data, product.Data), dense.Dot(image, image), 0.0
	for range steps {
		for k, cell := range s.gaps {
			direction[k] = memory*direction[k] - gradient[k]
			padded.Data[cell] = direction[k]
		}
		if err := multiply(padded); err != nil {
			return err
		}
		curvature := dense.Dot(direction, image)
		if curvature <= 0 {
			break
		}
		length := norm / curvature
		for k, cell := range s.gaps {
			block.Data[cell] += length * direction[k]
		}
		if cost -= length * norm; length*norm < enough*cost {
			break
		}
		dense.Axpy(gradient, length, image)
		next := dense.Dot(gradient, gradient)
		norm, memory = next, next/norm
	}
	return nil
}
