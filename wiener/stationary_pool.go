package wiener

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/gaps"
	"github.com/graft-gsp/graft/internal/progress"
	"github.com/graft-gsp/graft/internal/sparse"
)

const (
	// leastPool is the number of like patterns whose single draws are as good as the usual number of one's own.
	leastPool = sparse.Width
	// Depths are binned by their logarithm, from 2^-shallowest.
	binsPerOctave, shallowest, depthBins = 16, 12, 16 * 48
)

// pool sets the variances of each pattern's first row from one draw for each pattern. It returns the patterns
// that are too unlike the others for that.
//
// A node's depth is t = K_mm⁻¹ diag(K): for a Laplacian K, the time that a random walk takes to leave the gaps.
// What the other gaps add to a node's own variance is mostly a function of its depth, so the draws of all nodes
// and patterns can be averaged by depth.
func (s *sampler) pool(ctx context.Context, variance, values dense.Matrix, groups []gaps.Group) (alone []gaps.Group, err error) {
	if len(groups) < leastPool {
		return groups, nil
	}
	// A variance need not be as exact as a mean.
	rough := *s.precision
	rough.settings.Tolerance *= 10
	tables, depths := make([]depthTables, (len(groups)+sparse.Width-1)/sparse.Width), make([]float64, len(groups))
	err = s.EachPanel(ctx, len(groups), func(from, to int) error {
		_, finish := progress.Step(ctx, 2.0/3*float64(to-from)/float64(len(groups)))
		defer finish()
		panels, release := s.Borrow(4)
		defer release()
		system, rows := gapSystem{precision: &rough, in: panels[1], out: panels[2], scratch: panels[3]}, make([][]float64, to-from)
		for lane, g := range groups[from:to] {
			system.gaps, rows[lane] = append(system.gaps, s.gapsOf(values.Row(g.Rows[0]))), variance.Row(g.Rows[0])
		}
		if err := s.measureDepths(ctx, system, rows, depths[from:to]); err != nil {
			return err
		}
		u, err := s.draw(ctx, system, panels[0], rand.New(rand.NewPCG(s.seed, uint64(3+from))))
		if err != nil {
			return err
		}
		for lane, g := range groups[from:to] {
			s.tally(&tables[from/sparse.Width], u, lane, rows[lane], values.Row(g.Rows[0]))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	var total depthTables
	for k := range tables {
		total.add(&tables[k])
	}
	atObserved, atGaps := total.observed.curve(), total.missing.curve()
	sorted := slices.Sorted(slices.Values(depths))
	for k, g := range groups {
		if alike := sort.SearchFloat64s(sorted, 2*depths[k]) - sort.SearchFloat64s(sorted, depths[k]/2); alike < leastPool {
			alone = append(alone, g)
			continue
		}
		row, snapshot := variance.Row(g.Rows[0]), values.Row(g.Rows[0])
		for i := range s.Len() {
			node, excess := s.Node(i), atObserved
			missing := math.IsNaN(snapshot[node])
			if missing {
				excess = atGaps
			}
			row[node] = s.ownVariance(i, missing) + excess[int(row[node])]
		}
	}
	return alone, nil
}

// measureDepths sets each lane's row to its nodes' bins of depth, and its mean depth. Observed nodes get theirs through
// the Wiener gain, as they get their errors.
func (s *sampler) measureDepths(ctx context.Context, system gapSystem, rows [][]float64, means []float64) error {
	for i, own := range s.ownPrecision {
		for lane := range sparse.Width {
			system.out.At(i)[lane] = own
		}
	}
	t, err := system.solve(ctx, system.out)
	if err != nil {
		return err
	}
	if err := s.denoise(ctx, t, system.out, system.scratch); err != nil {
		return err
	}
	for lane, row := range rows {
		for _, i := range system.gaps[lane] {
			means[lane] += math.Abs(t.At(int(i))[lane]) / float64(len(system.gaps[lane]))
		}
		for i := range s.Len() {
			row[s.Node(i)] = min(max(binsPerOctave*(math.Log2(math.Abs(t.At(i)[lane]))+shallowest), 0), depthBins-1)
		}
	}
	return nil
}

// tally adds a lane's draw to the tables.
func (s *sampler) tally(t *depthTables, u sparse.Panel, lane int, bins, snapshot []float64) {
	for i := range s.Len() {
		node, table := s.Node(i), &t.observed
		if math.IsNaN(snapshot[node]) {
			table = &t.missing
		}
		miss := u.At(i)[lane]
		table.sums[int(bins[node])] += miss * miss
		table.counts[int(bins[node])]++
	}
}

type depthTables struct{ observed, missing depthTable }

// depthTable sums squared draws by bin of depth.
type depthTable struct{ sums, counts [depthBins]float64 }

func (t *depthTables) add(other *depthTables) {
	for _, pair := range [][2]*depthTable{{&t.observed, &other.observed}, {&t.missing, &other.missing}} {
		dense.Axpy(pair[0].sums[:], 1, pair[1].sums[:])
		dense.Axpy(pair[0].counts[:], 1, pair[1].counts[:])
	}
}

// curve returns each bin's mean, over as many bins around it as hold enough draws.
func (t *depthTable) curve() []float64 {
	// That many independent draws give a variance to √(2/200) = 10%, and a deviation to 5%.
	const enough = 200
	means := make([]float64, depthBins)
	for bin := range means {
		sum, count := t.sums[bin], t.counts[bin]
		for reach := 1; count > 0 && count < enough && reach <= binsPerOctave; reach++ {
			for _, near := range []int{bin - reach, bin + reach} {
				if near >= 0 && near < depthBins {
					sum, count = sum+t.sums[near], count+t.counts[near]
				}
			}
		}
		means[bin] = sum / max(count, 1)
	}
	return means
}
