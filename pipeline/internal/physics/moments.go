package physics

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/markov"
	"github.com/graft-gsp/graft/internal/nodestats"
)

// leastValues is the number of values below which a node's past is left to the physics, unless rows are as few.
const leastValues = 10

// history is snapshots with their gaps filled in.
type history struct {
	// recorded has the gaps, and filled none. Both are zero at the unseen nodes, which have too few values.
	recorded, filled dense.Matrix
	seen, unseen     []int
	// gapCovariance sums the covariance of the filled values over the rows, in parts. They have no rows before the first pass.
	gapCovariance [markov.Lanes]dense.Matrix
	// passes counts those of improve so far, and summary is their outcome, once it has been asked for.
	passes  int
	summary *moments
}

// newHistory fills each gap with its node's mean plus the neighbours' departures from theirs.
func newHistory(ctx context.Context, g *gsp.Graph, snapshots dense.Matrix) (*history, error) {
	var kept []int
	for r := range snapshots.Rows {
		if hasValue(snapshots.Row(r)) {
			kept = append(kept, r)
		}
	}
	h := &history{recorded: dense.New(len(kept), snapshots.Cols)}
	dense.Gather(h.recorded, snapshots, kept, nil)
	h.filled = h.recorded.Clone()
	moments := nodestats.Measure(h.recorded)
	for i, count := range moments.Count {
		if count > 0 && count >= min(leastValues, slices.Max(moments.Count)/2) {
			h.seen = append(h.seen, i)
		} else {
			h.unseen = append(h.unseen, i)
		}
	}
	err := dense.Parallel(ctx, len(kept), 100*float64(len(kept))*float64(g.EdgeCount()), func(r int) error {
		row := h.filled.Row(r)
		if !dense.AllFinite(row) {
			interpolate(g, row, moments.Mean, 8)
		}
		for _, i := range h.unseen {
			row[i], h.recorded.Row(r)[i] = 0, 0
		}
		return nil
	})
	return h, err
}

// interpolate fills a row's gaps so that each departs from its mean as its neighbours do from theirs, by that many
// sweeps of Gauss and Seidel towards the harmonic interpolant.
func interpolate(g *gsp.Graph, row, mean []float64, sweeps int) {
	missing, observed := gaps.Split(row)
	dense.Axpy(row, -1, mean)
	common := 0.0
	if len(observed) > 0 {
		common = meanAt(row, observed)
	}
	for _, i := range missing {
		row[i] = common
	}
	for range sweeps {
		for _, i := range missing {
			sum, degree := 0.0, 0.0
			for j, weight := range g.Neighbours(i) {
				sum, degree = sum+weight*row[j], degree+weight
			}
			if degree > 0 {
				row[i] = sum / degree
			}
		}
	}
	dense.Axpy(row, 1, mean)
}

// centred returns the mean, and the rows about it scaled so that their Gram matrix is the covariance.
func (h *history) centred() (mean []float64, deviations dense.Matrix) {
	mean, deviations = nodestats.Measure(h.filled).Mean, dense.New(h.filled.Rows, h.filled.Cols)
	gain := slices.Repeat([]float64{1 / math.Sqrt(float64(max(1, h.filled.Rows-1)))}, len(mean))
	for r := range deviations.Rows {
		dense.ShiftScale(deviations.Row(r), h.filled.Row(r), mean, gain)
	}
	return mean, deviations
}

// covariance returns the mean and a positive definite covariance, whose ridge is that share of the mean variance.
func (h *history) covariance(ridge float64) ([]float64, dense.Matrix) {
	mean, deviations := h.centred()
	c := dense.New(len(mean), len(mean))
	dense.Gram(c, deviations)
	for _, part := range h.gapCovariance {
		dense.AddScaled(c, 1/float64(h.filled.Rows), part)
	}
	c.AddDiagonal(max(ridge*trace(c)/float64(c.Rows), 1e-200))
	return mean, c
}

// improve refills the gaps by expectation-maximisation of a Gaussian (Dempster, Laird and Rubin, 1977, "Maximum
// likelihood from incomplete data via the EM algorithm"), in as many passes as the budget of operations allows.
// It needs more rows than nodes.
func (h *history) improve(ctx context.Context, passes int, budget float64) error {
	if gaps.Complete(h.recorded) || h.recorded.Rows <= len(h.seen) {
		return nil
	}
	groups, n := gaps.Groups(h.recorded), float64(h.recorded.Cols)
	cost := n*n*n + 3*n*n*float64(h.recorded.Rows)
	for _, g := range groups {
		cost += 2 * math.Pow(float64(len(g.Missing)), 3)
	}
	for ; h.passes < min(passes, int(budget/cost)); h.passes++ {
		if err := h.expect(ctx, groups); err != nil {
			return err
		}
	}
	return nil
}

// expect is the E step: it sets the gaps to their conditional means, and sums their conditional covariances.
func (h *history) expect(ctx context.Context, groups []gaps.Group) error {
	const ridge = 1e-9 // just enough to invert a covariance that is singular, as a conserved flow's is
	mean, covariance := h.covariance(ridge)
	precision, err := markov.Invert(covariance)
	if err != nil {
		return err
	}
	for lane := range h.gapCovariance {
		h.gapCovariance[lane] = dense.New(len(mean), len(mean))
	}
	h.summary = nil
	gaps.Centre(h.filled, h.recorded, mean, 0)
	err = markov.Fill(ctx, h.filled, precision, groups, func(lane int, g gaps.Group, factor dense.Cholesky) {
		conditional := dense.Borrow(len(g.Missing), len(g.Missing))
		defer dense.Release(conditional)
		factor.Inverse(conditional)
		dense.ScatterAdd(h.gapCovariance[lane], float64(len(g.Rows)), conditional, g.Missing, g.Missing)
	})
	gaps.AddMean(h.filled, mean)
	return err
}

// moments are a history's mean in the first row, and below it rows whose Gram matrix is its covariance.
type moments struct {
	rows dense.Matrix
	// faint has the share of each of those rows' variance that is so low that it may be the history's noise.
	faint  []float64
	unseen []int
}

// moments returns the principal components where the snapshots outnumber the nodes, and else the snapshots.
func (h *history) moments(ctx context.Context) (moments, error) {
	if h.summary != nil {
		return *h.summary, nil
	}
	mean, root := h.centred()
	var faint []float64
	if root.Rows > root.Cols {
		_, covariance := h.covariance(0)
		variances, axes, err := dense.SymEigen(ctx, covariance)
		if err != nil {
			return moments{}, err
		}
		// White noise would be a plateau among the lowest variances, so its level is read at their lower quartile.
		floor := 2 * variances[len(h.unseen)+len(h.seen)/4]
		for k, variance := range variances {
			dense.Scale(axes.Row(k), math.Sqrt(max(variance, 0)), axes.Row(k))
			faint = append(faint, min(1, max(floor, 0)/max(variance, 1e-300)))
		}
		root = axes
	}
	h.summary = &moments{dense.New(1+root.Rows, root.Cols), faint, h.unseen}
	copy(h.summary.rows.Row(0), mean)
	dense.Copy(below(h.summary.rows), root)
	return *h.summary, nil
}

// below returns all rows but the first.
func below(m dense.Matrix) dense.Matrix { return m.Slice(1, m.Rows, 0, m.Cols) }

func trace(m dense.Matrix) float64 { return floats.Sum(markov.Diagonal(m)) }
