package figure

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTicksAreRoundNumbers(t *testing.T) {
	labels := func(ticks []Tick) (labels []string) {
		for _, tick := range ticks {
			labels = append(labels, tick.Label)
		}
		return labels
	}
	assert.Equal(t, []string{"0", "0.1", "0.2", "0.3", "0.4"}, labels(linearTicks(-0.02, 0.45)))
	assert.Equal(t, []string{"0.05", "0.1", "0.2", "0.5"}, labels(logTicks(0.03, 0.7)))
	assert.Equal(t, []string{"0.0001", "0.01", "1", "100", "10000"}, labels(logTicks(1e-4, 2e4)))
}
