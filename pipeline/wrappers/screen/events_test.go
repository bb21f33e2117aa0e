package screen_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAnEventThatEbbsAtOneNodeIsBelieved(t *testing.T) {
	for _, height := range []float64{3, 4, 5} {
		jam := fault{1, 100, 130, func(v float64, step int) float64 { return v + height*(1-math.Pow(float64(step)/30, 8)) }}
		flags := flagsOf(t, taskOf(t, jam.plant(weather(4, 300, 6))))
		assert.Empty(t, flags.Suspects(), "height %v", height)
	}
}

func TestNoNodeIsBlamedWhenAllChangeLevel(t *testing.T) {
	for seed := range uint64(4) {
		values := weather(seed, 144, 5)
		for node := range 5 {
			fault{node, []int{72, 72, 72, 110}[seed], 144, plus(100)}.plant(values)
		}
		assert.Empty(t, flagsOf(t, taskOf(t, values)).Suspects(), "seed %d", seed)
	}
}
