package quantity_test

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/dataset"
	"github.com/graft-gsp/graft/internal/fixture"
	"github.com/graft-gsp/graft/pipeline/quantity"
)

func TestDetect(t *testing.T) {
	source := rand.NewPCG(0, 0)
	rng := rand.New(source)
	for name, c := range map[string]struct {
		want quantity.Kind
		next func(row int, last float64) float64
	}{
		"meter":      {quantity.Counter, func(_ int, last float64) float64 { return last + rng.ExpFloat64() }},
		"rain gauge": {quantity.Counter, func(_ int, last float64) float64 { return last + max(0, rng.NormFloat64()-1) }},
		"daily total": {quantity.Counter, func(row int, last float64) float64 {
			return last*float64(min(row%24, 1)) + rng.ExpFloat64()
		}},
		"wind":         {quantity.Angle, func(_ int, last float64) float64 { return math.Mod(720+last+40*rng.NormFloat64(), 360) }},
		"signed wind":  {quantity.Angle, func(_ int, last float64) float64 { return math.Remainder(last+40*rng.NormFloat64(), 360) }},
		"uniform":      {quantity.Level, func(int, float64) float64 { return 360 * rng.Float64() }},
		"drift":        {quantity.Level, func(_ int, last float64) float64 { return last + 0.5 + rng.NormFloat64() }},
		"wave":         {quantity.Level, func(row int, _ float64) float64 { return 180 + 180*math.Sin(float64(row)/4) }},
		"constant":     {quantity.Level, func(int, float64) float64 { return 3 }},
		"nothing seen": {quantity.Level, func(int, float64) float64 { return nan }},
	} {
		source.Seed(7, 8)
		assert.Equal(t, c.want, quantity.Detect(walks(400, 4, c.next)), name)
	}
	assert.Equal(t, quantity.Level, quantity.Detect(nil))
}

func TestASawtoothIsACounterOnlyIfItStartsFromZero(t *testing.T) {
	type step = func(rng *rand.Rand, row int, last float64) float64
	tank := func(low, high, rate, drain float64) step {
		emptying := false
		return func(rng *rand.Rand, row int, last float64) float64 {
			emptying = last >= high || emptying && last > low
			switch {
			case row <= 1:
				return low + (high-low)*rng.Float64()
			case emptying:
				return max(low, last-drain)
			}
			return last + rate*(0.5+rng.Float64())
		}
	}
	total := func(period int, rise func(rng *rand.Rand, phase int) float64) step {
		return func(rng *rand.Rand, row int, last float64) float64 {
			return last*float64(min(row%period, 1)) + rise(rng, row%period)
		}
	}
	// meter reads 50,000 and more, but for what edit makes of that.
	meter := func(edit func(row int, reading float64) float64) step {
		return func(rng *rand.Rand, row int, _ float64) float64 {
			return edit(row, 50_000+3*(float64(row)+rng.Float64()))
		}
	}
	steady := func(rng *rand.Rand, _ int) float64 { return rng.ExpFloat64() }
	for want, cases := range map[quantity.Kind]map[string]step{
		quantity.Level: {
			"tank": tank(20, 80, 2.5, 100), "slow tank": tank(20, 80, 0.5, 100), "very slow tank": tank(20, 80, 0.25, 100),
			"shallow drain": tank(60, 80, 0.2, 100), "emptied in steps": tank(0, 80, 0.4, 30), "below zero": tank(-30, 30, 0.6, 100),
			"pressure": tank(1000, 1010, 0.1, 100),
		},
		quantity.Counter: {
			"daily total": total(24, steady), "weekly total": total(168, steady),
			"daily rain": total(48, func(rng *rand.Rand, _ int) float64 { return max(0, rng.NormFloat64()) }),
			"reset at the peak": total(24, func(rng *rand.Rand, phase int) float64 {
				return (1 + 9*math.Exp(-float64(phase)/4)) * (0.9 + 0.2*rng.Float64())
			}),
			"rollover": meter(func(_ int, v float64) float64 { return math.Mod(v, 1000) }),
			"replaced": meter(func(row int, v float64) float64 { return v - 30_000*float64(min(row/300, 1)) }),
			"zeros":    meter(func(row int, v float64) float64 { return v * float64(min((row+5)%90, 1)) }),
			"spikes":   meter(func(row int, v float64) float64 { return v + 1e6*float64(1-min((row+5)%200, 1)) }),
		},
	} {
		for name, next := range cases {
			for seed := range uint64(20) {
				rng, column, last := rand.New(rand.NewPCG(seed, 3)), mat.NewDense(600, 1, nil), 0.0
				for row := range 600 {
					last = next(rng, row, last)
					column.Set(row, 0, last)
					if rng.Float64() < 0.1*float64(seed%4) {
						column.Set(row, 0, nan)
					}
				}
				assert.Equal(t, want, quantity.Detect(column), "%s, seed %d", name, seed)
			}
		}
	}
}

func TestRealLevelsRaiseNoAlarm(t *testing.T) {
	var files []string
	for name, folder := range map[string]string{"signals.csv": "networks", "history.csv": "cases", "truth.csv": "cases"} {
		found := must(filepath.Glob(filepath.Join(fixture.Public(t, folder), "*", name)))
		require.NotEmpty(t, found)
		files = append(files, found...)
	}
	for _, file := range files {
		values := must(dataset.ReadSignals(t.Context(), file, dataset.Options{})).Values
		assert.Equal(t, quantity.Level, quantity.Detect(values), file)
	}
}
