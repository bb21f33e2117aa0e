package shift

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// demand has a daily cycle whose nights are a hundredth of its days, and nodes of very different sizes.
func demand(seed uint64, rows int) dense.Matrix {
	rng, values := rand.New(rand.NewPCG(seed, 1)), dense.New(rows, 8)
	for r := range rows {
		for i := range values.Cols {
			values.Set(r, i, math.Exp(float64(i)/2+2.3*math.Sin(2*math.Pi*float64(r)/24)+0.1*rng.NormFloat64()))
		}
	}
	return values
}

func TestNoHourOfAnOrdinaryDayIsUnusual(t *testing.T) {
	p, day := profileOf(demand(1, 480)), demand(2, 24)
	for r := range day.Rows {
		assert.False(t, p.unusual(day.Slice(r, r+1, 0, day.Cols)), "hour %d", r)
	}
	for r := range day.Rows {
		day.Set(r, 3, -9999)
	}
	assert.False(t, p.unusual(day), "one faulty node")
}

func TestAShiftIsRecoveredDespiteAFaultyNode(t *testing.T) {
	p := profileOf(demand(1, 480))
	for _, want := range []affine{{1000, 0}, {1e-6, 0}, {3600, 0}, {1, -500}, {1, 2000}} {
		rows := want.of(demand(3, 48))
		for r := range rows.Rows {
			rows.Set(r, 2, 7*rows.At(r, 2))
		}
		require.True(t, p.unusual(rows), want)
		got := p.estimate(rows)
		assert.InEpsilon(t, want.scale, got.scale, 0.15, want)
		assert.InDelta(t, want.offset, got.offset, 2*want.scale, want)
	}
}

func TestAChangeThatDiffersBetweenNodesIsNoShift(t *testing.T) {
	rows := demand(4, 48)
	for k := range rows.Data {
		rows.Data[k] += 500 * math.Sin(float64(3*(k%rows.Cols)+1))
	}
	assert.Equal(t, identity, profileOf(demand(1, 480)).estimate(rows).affine)
}

func TestOnlyAVeryWidePeriodIsCutToItsLatestRows(t *testing.T) {
	long, wide := dense.New(5000, 2000), dense.New(20, 1<<20)
	wide.Set(wide.Rows-1, 0, 1)
	assert.Equal(t, long.Rows, enoughOf(long).Rows)
	require.Equal(t, 12, enoughOf(wide).Rows)
	assert.Equal(t, 1.0, enoughOf(wide).At(11, 0))
}

func TestLowerTailIsThatOfSorting(t *testing.T) {
	for _, count := range []int{1, 49, 50, 256} {
		values := demand(uint64(count), count).Data[:count]
		assert.InDelta(t, slices.Sorted(slices.Values(values))[count/50], lowerTail(values), 0)
	}
}

func TestADamagedSectionIsRefused(t *testing.T) {
	section, err := filler{usual: profileOf(demand(1, 5))}.Store()
	require.NoError(t, err)
	_, err = Decode(section, 8)
	require.NoError(t, err)
	_, err = Decode(section, 9)
	require.Error(t, err)
	_, err = Decode(method.Section{Body: section.Body}, 8)
	require.Error(t, err)
}
