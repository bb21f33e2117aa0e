package boost

import (
	"encoding/binary"
	"math"
	"slices"
)

// A tally is a sum of weighted residuals in its high bits and a sum of weights in its low ones, both in fixed point.
// So one addition counts a row, and the difference of two tallies is exact.
type tally int64

// Each sum is scaled to fill all but one of its bits, which leaves room for rounding.
const weightBits, pullBits = 29, 34

func (t tally) pull() float64   { return float64(t >> weightBits) }
func (t tally) weight() float64 { return float64(t & (1<<weightBits - 1)) }

// histogram tallies the rows of each leaf by one feature's code.
type histogram [1 << (depth - 1)][bins]tally

// splitter chooses a tree's questions from histograms. After each question it counts only the rows with the rarer
// answer, and subtracts those from the rest (Ke et al., "LightGBM", 2017).
type splitter struct {
	binned
	prior float64
	// tallies and leaf run along all rows.
	tallies []tally
	leaf    []uint8
	// histograms has one for each of the tree's features, of its training rows.
	train, rarer []int32
	features     []int
	histograms   []histogram
	// weightUnit is a weight of one in a tally.
	weightUnit float64
}

// start begins a tree whose only leaf has all the training rows.
func (s *splitter) start(train []int32, features []int, leaf []uint8, residual, weight []float64) {
	s.train, s.features, s.leaf = train, features, leaf
	weights, pulls := 1e-200, 1e-200 // never zero
	for _, r := range train {
		w := weight[r]
		weights, pulls = weights+w, pulls+w*math.Abs(residual[r])
	}
	s.weightUnit = 1 << (weightBits - 1) / weights
	pullUnit := 1 << (pullBits - 1) / pulls
	for _, r := range train {
		w := weight[r]
		s.tallies[r] = tally(w*residual[r]*pullUnit)<<weightBits + tally(w*s.weightUnit)
	}
	s.histograms = slices.Grow(s.histograms[:0], len(features))[:len(features)]
	for k := range s.histograms {
		clear(s.histograms[k][0][:])
	}
	s.count(train)
}

// count adds rows to their leaves' histograms. It takes four features at a time, whose additions can overlap.
func (s *splitter) count(rows []int32) {
	var spare histogram
	tallies, leaves := s.tallies, s.leaf[:len(s.tallies)]
	for k := 0; k < len(s.features); k += 4 {
		at := func(k int) (*histogram, []uint8) {
			if k >= len(s.features) {
				return &spare, s.codes[s.features[0]]
			}
			return &s.histograms[k], s.codes[s.features[k]]
		}
		h0, c0 := at(k)
		h1, c1 := at(k + 1)
		h2, c2 := at(k + 2)
		h3, c3 := at(k + 3)
		c0, c1, c2, c3 = c0[:len(tallies)], c1[:len(tallies)], c2[:len(tallies)], c3[:len(tallies)]
		for _, r := range rows {
			t, leaf := tallies[r], leaves[r]%(1<<(depth-1))
			h0[leaf][c0[r]%bins] += t
			h1[leaf][c1[r]%bins] += t
			h2[leaf][c2[r]%bins] += t
			h3[leaf][c3[r]%bins] += t
		}
	}
}

// best returns the feature and threshold that explain most when all leaves of a level are cut there, or -1.
func (s *splitter) best(level int) (feature, cut int) {
	feature = -1
	best, prior := 0.0, s.prior*s.weightUnit
	for k, f := range s.features {
		var gains [bins]float64
		for leaf := range 1 << level {
			var all, below tally
			cells := &s.histograms[k][leaf]
			for _, cell := range cells {
				all += cell
			}
			for c, cell := range cells[:len(s.thresholds[f])] {
				below += cell
				above := all - below
				gains[c] += below.pull()*below.pull()/(below.weight()+prior) + above.pull()*above.pull()/(above.weight()+prior)
			}
		}
		for c, gain := range gains {
			if gain > best*(1+1e-9) { // of equal gains the first wins, however they are rounded
				best, feature, cut = gain, f, c
			}
		}
	}
	return feature, cut
}

// split cuts every leaf of a level in two.
func (s *splitter) split(level, feature, cut int) {
	descend(s.leaf, s.codes[feature], cut)
	if level == depth-1 {
		return
	}
	side := s.findRarer()
	for k := range s.histograms {
		h := &s.histograms[k]
		for leaf := 1<<level - 1; leaf >= 0; leaf-- {
			h[2*leaf+1-side] = h[leaf]
			clear(h[2*leaf+side][:])
		}
	}
	s.count(s.rarer)
	for k := range s.histograms {
		for leaf := range 1 << level {
			common := &s.histograms[k][2*leaf+1-side]
			for c, cell := range &s.histograms[k][2*leaf+side] {
				common[c] -= cell
			}
		}
	}
}

// findRarer lists the training rows that gave the rarer answer to the last question, and returns that answer.
func (s *splitter) findRarer() (side int) {
	const stride = 16 // a sample tells well enough, since either side gives the same tallies
	above := 0
	for k := 0; k < len(s.train); k += stride {
		above += stride * int(s.leaf[s.train[k]]&1)
	}
	side = bit(2*above < len(s.train))
	rarer, leaves, n := slices.Grow(s.rarer[:0], len(s.train))[:len(s.train)], s.leaf, 0
	for _, r := range s.train {
		rarer[n] = r
		n += bit(int(leaves[r]&1) == side)
	}
	s.rarer = rarer[:n]
	return side
}

// descend doubles each leaf, and adds one where the code is above the cut. It takes eight bytes to a word: adding
// 127 - cut sets the top bit of just those codes.
func descend(leaves, codes []uint8, cut int) {
	const ones = 0x0101010101010101
	k := 0
	for ; k+8 <= len(codes); k += 8 {
		above := (binary.LittleEndian.Uint64(codes[k:]) + uint64(127-cut)*ones) >> 7 & ones
		binary.LittleEndian.PutUint64(leaves[k:], 2*binary.LittleEndian.Uint64(leaves[k:])+above)
	}
	for ; k < len(codes); k++ {
		leaves[k] = 2*leaves[k] + uint8(bit(int(codes[k]) > cut))
	}
}
