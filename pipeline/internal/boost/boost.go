// Package boost fits a regression by weighted least squares: a ridge fit, and then gradient-boosted trees
// that ask the same question at every node of a level, which keeps them small and hard to overfit.
package boost

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// Model is a fitted regression.
type Model struct {
	// Slopes multiply the leading features.
	Slopes []float64 `json:"slopes"`
	Trees  []Tree    `json:"trees,omitempty"`
}

// Tree has a leaf for each combination of answers to "is the feature above its threshold?".
type Tree struct {
	Features   []int     `json:"features"`
	Thresholds []float64 `json:"thresholds"`
	Leaves     []float64 `json:"leaves"`
}

// Scale multiplies the regression's values by a factor.
func (m Model) Scale(factor float64) {
	dense.Scale(m.Slopes, factor, m.Slopes)
	for _, t := range m.Trees {
		dense.Scale(t.Leaves, factor, t.Leaves)
	}
}

// Predict returns the regression's value at x.
func (m Model) Predict(x []float64) float64 {
	y := dense.Dot(m.Slopes, x[:len(m.Slopes)])
	for _, t := range m.Trees {
		y += t.at(x)
	}
	return y
}

func (t Tree) at(x []float64) float64 {
	leaf := 0
	for level, feature := range t.Features {
		leaf = 2*leaf + bit(x[feature] > t.Thresholds[level])
	}
	return t.Leaves[leaf]
}

// Check returns an error unless Predict is safe on that many features.
func (m Model) Check(features int) error {
	ok := len(m.Slopes) <= features
	for _, t := range m.Trees {
		ok = ok && len(t.Features) <= depth && len(t.Thresholds) == len(t.Features) && len(t.Leaves) == 1<<len(t.Features)
		for _, f := range t.Features {
			ok = ok && f >= 0 && f < features
		}
	}
	if !ok {
		return errors.New("a regression does not fit its features")
	}
	return nil
}

// Samples are rows of features, of which the first Linear also enter the ridge fit.
type Samples struct {
	X         dense.Matrix
	Y, Weight []float64
	// Group assigns each row to one of the parts of the cross-fit.
	Group  []int
	Linear int
	// Absolute aims at the least absolute error, by iteratively reweighted least squares.
	Absolute bool
	// Run is the number of rows that are so alike that they hold the information of one. Zero means one.
	Run float64
}

// CrossFit returns one model for each group, fitted without that group. All have the number of trees, up to rounds, that
// does best on the rows that they were fitted without.
func CrossFit(ctx context.Context, s Samples, groups, rounds int) ([]Model, error) {
	// The held-out loss is noisy from tree to tree, so growth stops only after several that gain next to nothing.
	const patience, leastGain = 12, 1e-4
	binned, err := bin(ctx, s.X)
	if err != nil {
		return nil, err
	}
	growers := make([]*grower, groups)
	cost := 20 * depth * float64(len(s.X.Data)*groups)
	err = dense.Parallel(ctx, groups, cost, func(g int) error {
		growers[g] = newGrower(s, binned, g)
		return nil
	})
	if err != nil {
		return nil, err
	}
	loss := func() (sum float64) {
		for _, g := range growers {
			sum += g.heldOutLoss()
		}
		return sum
	}
	best, kept := loss(), 0
	for round := 1; round <= rounds && round-kept <= patience; round++ {
		err := dense.Parallel(ctx, groups, cost, func(g int) error {
			growers[g].grow()
			return nil
		})
		if err != nil {
			return nil, err
		}
		if l := loss(); l < best*(1-leastGain) {
			best, kept = l, round
		}
	}
	models := make([]Model, groups)
	for g, grower := range growers {
		models[g] = Model{grower.model.Slopes, grower.model.Trees[:kept]}
	}
	return models, nil
}

// ridge returns the slopes that fit the listed rows, shrunk as if by a few more runs that say zero.
func ridge(s Samples, rows []int32, weight []float64) []float64 {
	pseudoCount := 50 * max(s.Run, 1)
	if s.Linear == 0 {
		return nil
	}
	gram, slopes := dense.New(s.Linear, s.Linear), make([]float64, s.Linear)
	scaled := dense.New(BlockRows, s.Linear)
	for block := range slices.Chunk(rows, BlockRows) {
		for k, r := range block {
			x, w := s.X.Row(int(r))[:s.Linear], weight[r]
			dense.Scale(scaled.Row(k), math.Sqrt(w), x)
			dense.Axpy(slopes, w*s.Y[r], x)
		}
		dense.GramAdd(gram, 1, scaled.Slice(0, len(block), 0, s.Linear))
	}
	for k := range s.Linear {
		if gram.Set(k, k, gram.At(k, k)*(1+pseudoCount/float64(max(len(rows), 1)))); gram.At(k, k) == 0 {
			gram.Set(k, k, 1)
		}
	}
	factor, err := dense.Factorize(gram)
	if err != nil {
		return make([]float64, s.Linear)
	}
	factor.SolveVec(slopes)
	return slopes
}
