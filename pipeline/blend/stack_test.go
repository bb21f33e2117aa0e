package blend

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/graft-gsp/graft/pipeline/crossval"
)

func TestACorrectionIsTrustedAsFarAsTheNodesAgree(t *testing.T) {
	before := slices.Repeat([]float64{10}, 8)
	everywhere, atOneNode := []float64{9, 9.1, 8.9, 9, 9.2, 8.8, 9, 9}, []float64{2, 10.1, 9.9, 10.1, 9.9, 10.1, 9.8, 10.1}
	assert.InDelta(t, 1, trust(crossval.PairedGain(everywhere, before)), 0)
	assert.InDelta(t, 0.5, trust(crossval.PairedGain(atOneNode, before)), 0, "the same gain in all, but of one standard error")
	assert.InDelta(t, 1, trust(crossval.PairedGain([]float64{9}, before[:1])), 0, "a lone node has no others to fail at")
}
