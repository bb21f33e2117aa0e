package boost

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	depth, bins = 5, 32
	// rate is the share of each tree's fit that is kept.
	rate = 0.12
	// damping is the number of rows that say zero which every leaf is given, as a pseudo-count.
	damping = 60
)

// grower adds trees to one model.
type grower struct {
	samples        Samples
	binned         binned
	model          Model
	train, heldOut []int32
	// residual, weight and leaf run along all rows. A weight is the row's in the least-squares step that lowers the loss.
	residual, weight []float64
	leaf             []uint8
	splitter         splitter
	rng              *rand.Rand
	prior            float64
	// typical is the mean absolute target.
	typical float64
}

func newGrower(s Samples, b binned, group int) *grower {
	g := &grower{
		samples: s, binned: b, residual: slices.Clone(s.Y), weight: slices.Clone(s.Weight), leaf: make([]uint8, s.X.Rows),
		rng: rand.New(rand.NewPCG(uint64(group), 0)),
	}
	for r, own := range s.Group {
		if own == group {
			g.heldOut = append(g.heldOut, int32(r))
		} else {
			g.train = append(g.train, int32(r))
		}
		g.prior += damping * s.Weight[r] / float64(len(s.Group))
	}
	fits := 1
	if s.Absolute {
		for r, y := range s.Y {
			g.typical += s.Weight[r] * math.Abs(y)
		}
		g.typical, fits = g.typical/floats.Sum(s.Weight), 3
	}
	for range fits {
		g.reweigh()
		g.model.Slopes = ridge(s, g.train, g.weight)
		for r := range g.residual {
			g.residual[r] = s.Y[r] - g.model.Predict(s.X.Row(r))
		}
	}
	g.splitter = splitter{binned: b, prior: g.prior, tallies: make([]tally, s.X.Rows)}
	return g
}

// reweigh follows the residuals, if the loss is absolute.
func (g *grower) reweigh() {
	const floor = 0.3 // of the typical target: without one, the rows that are fitted already take all the weight
	for r := 0; r < len(g.weight) && g.typical > 0; r++ {
		g.weight[r] = g.samples.Weight[r] / max(floor, math.Abs(g.residual[r])/g.typical)
	}
}

func (g *grower) heldOutLoss() (sum float64) {
	for _, r := range g.heldOut {
		if g.samples.Absolute {
			sum += g.samples.Weight[r] * math.Abs(g.residual[r])
		} else {
			sum += g.samples.Weight[r] * g.residual[r] * g.residual[r]
		}
	}
	return sum
}

// grow adds a tree on a random half of the features, which halves the work and varies the trees.
func (g *grower) grow() {
	features := g.rng.Perm(len(g.binned.codes))
	features = slices.DeleteFunc(features, func(f int) bool { return len(g.binned.thresholds[f]) == 0 })
	features = features[:(len(features)+1)/2]
	slices.Sort(features)
	clear(g.leaf)
	g.reweigh()
	s := &g.splitter
	s.start(g.train, features, g.leaf, g.residual, g.weight)
	var t Tree
	for level := range depth {
		feature, cut := s.best(level)
		if feature < 0 {
			break
		}
		t.Features, t.Thresholds = append(t.Features, feature), append(t.Thresholds, g.binned.thresholds[feature][cut])
		s.split(level, feature, cut)
	}
	var sums [1 << depth]struct{ pull, weight float64 }
	for _, r := range g.train {
		sum, w := &sums[g.leaf[r]%(1<<depth)], g.weight[r]
		sum.pull, sum.weight = sum.pull+w*g.residual[r], sum.weight+w
	}
	for _, sum := range sums[:1<<len(t.Features)] {
		t.Leaves = append(t.Leaves, rate*sum.pull/(sum.weight+g.prior))
	}
	for r, leaf := range g.leaf {
		g.residual[r] -= t.Leaves[leaf]
	}
	g.model.Trees = append(g.model.Trees, t)
}
