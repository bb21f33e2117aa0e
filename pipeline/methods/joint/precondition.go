package joint

import (
	"context"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/columns"
)

// order is that of the autoregressions that stand in for the model in the preconditioner.
const order = 2

// gapSet lists the unknown cells. A vector over them has the scattered gaps first, node by node, and then the
// blank rows, also node by node.
type gapSet struct {
	cells []int32   // each one's place in the series
	times [][]int32 // of each node's scattered gaps
	blank []int32   // the rows with no value
}

func findGaps(x dense.Matrix) gapSet {
	g := gapSet{times: make([][]int32, x.Cols)}
	count := 0
	for t := range x.Rows {
		if columns.Blank(x.Row(t)) {
			g.blank, count = append(g.blank, int32(t)), count+x.Cols
			continue
		}
		for j, v := range x.Row(t) {
			if math.IsNaN(v) {
				g.times[j], count = append(g.times[j], int32(t)), count+1
			}
		}
	}
	g.cells = make([]int32, 0, count)
	for k := range 2 * x.Cols {
		for _, t := range g.chain(k) {
			g.cells = append(g.cells, t*int32(x.Cols)+int32(k%x.Cols))
		}
	}
	return g
}

// chain returns the times of the k-th run of a vector over the gaps. There are two for each node.
func (g gapSet) chain(k int) []int32 {
	if k < len(g.times) {
		return g.times[k]
	}
	return g.blank
}

// preconditioner approximates the inverse of the precision among the gaps. It treats each node's scattered gaps
// as an autoregression by itself. In blank rows no neighbour holds a node in place and the nodes move together,
// so there it does the same for each eigenvector of the mean precision.
type preconditioner struct {
	gapSet
	basis   dense.Matrix
	factors [][order + 1]float32 // L·D·L' of a banded matrix: 1/D, and L's entries from the diagonal leftwards
}

// update fits the preconditioner to the model.
func (p *preconditioner) update(ctx context.Context, s *spectrum) error {
	n := s.cols
	mean := dense.New(n, n)
	for _, b := range s.bands {
		dense.AddScaled(mean, float64(len(b.frequencies)), b.precision.Slice(0, n, 0, n))
	}
	var err error
	if _, p.basis, err = dense.SymEigen(ctx, mean); err != nil {
		return err
	}
	// The autocovariances of each chain, given the others, from the diagonal of the precision in either basis.
	autocovariances, rotated := make([][order + 1]float64, 2*n), mean
	for _, b := range s.bands {
		if b.harmonic {
			continue
		}
		var waves [order + 1]float64
		for k, f := range b.frequencies {
			for lag := range waves {
				waves[lag] += b.levels[k] * math.Cos(2*math.Pi*float64(f*lag)/float64(s.length))
			}
		}
		dense.Mul(rotated, p.basis, b.precision.Slice(0, n, 0, n))
		for j := range n {
			along := dense.Dot(rotated.Row(j), p.basis.Row(j))
			for lag, wave := range waves {
				autocovariances[j][lag] += wave / b.precision.At(j, j)
				autocovariances[n+j][lag] += wave / along
			}
		}
	}
	if p.factors == nil {
		p.factors = make([][order + 1]float32, len(p.cells))
	}
	rest := p.factors
	for k, autocovariance := range autocovariances {
		times := p.chain(k)
		factorBanded(rest[:len(times)], times, inverseAutocovariance(autocovariance))
		rest = rest[len(times):]
	}
	return nil
}

// inverseAutocovariance returns the diagonals of the precision of the autoregression that has those
// autocovariances, by the Yule-Walker equations.
func inverseAutocovariance(c [order + 1]float64) [order + 1]float64 {
	variance := c[0]*(1+1e-6) + tiny
	r1, r2 := c[1]/variance, c[2]/variance
	a2 := (r2 - r1*r1) / (1 - r1*r1)
	a1 := r1 * (1 - a2)
	innovation := variance * (1 - r1*r1) * (1 - a2*a2)
	return [order + 1]float64{(1 + a1*a1 + a2*a2) * (1 + 1e-6) / innovation, a1 * (a2 - 1) / innovation, -a2 / innovation}
}

// factorBanded factorises the rows and columns at those times of the Toeplitz matrix with those diagonals.
func factorBanded(dst [][order + 1]float32, times []int32, diagonals [order + 1]float64) {
	entry := func(i, back int) float64 {
		if i < back || times[i]-times[i-back] > order {
			return 0
		}
		return diagonals[times[i]-times[i-back]]
	}
	d1, d2, previous := 1.0, 1.0, 0.0 // the last two pivots, and the last row's first entry
	for i := range times {
		l2 := entry(i, 2) / d2
		l1 := (entry(i, 1) - l2*d2*previous) / d1
		pivot := diagonals[0] - l1*l1*d1 - l2*l2*d2
		dst[i] = [order + 1]float32{float32(1 / pivot), float32(l1), float32(l2)}
		d1, d2, previous = pivot, d1, l1
	}
}

// apply sets dst to the approximate inverse times src.
func (p *preconditioner) apply(dst, src []float64) {
	n, rows := p.basis.Rows, len(p.blank)
	split := len(src) - n*rows
	rotated := dense.Borrow(n, rows)
	defer dense.Release(rotated)
	copy(dst[:split], src)
	solveBanded(dst[:split], p.factors[:split])
	dense.Mul(rotated, p.basis, dense.Wrap(n, rows, src[split:]))
	solveBanded(rotated.Data[:n*rows], p.factors[split:])
	dense.TMul(dense.Wrap(n, rows, dst[split:]), p.basis, rotated)
}

// solveBanded overwrites x with (L·D·L')⁻¹·x.
func solveBanded(x []float64, factors [][order + 1]float32) {
	var x1, x2 float64
	for i, f := range factors {
		x1, x2 = x[i]-float64(f[2])*x2-float64(f[1])*x1, x1
		x[i] = x1 * float64(f[0])
	}
	var owed1, owed2 float64 // to the next two entries
	for i := len(factors) - 1; i >= 0; i-- {
		v := x[i] - owed1
		x[i], owed1, owed2 = v, owed2+float64(factors[i][1])*v, float64(factors[i][2])*v
	}
}
