package method_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/graft-gsp/graft/pipeline/method"
)

func TestFlagsFollowTheirCells(t *testing.T) {
	flags := method.NewFlags(3, 2)
	flags.Set(2, 0, method.Drift)
	part := flags.Select([]int{0, 2}, []int{1, 0})
	assert.Equal(t, []method.Cell{{Row: 1, Column: 1}}, part.Suspects())
	assert.Equal(t, "drift", part.At(1, 1).String())
	assert.Equal(t, flags, flags.Select(nil, nil))
}

func TestNilFlagsAreSound(t *testing.T) {
	var flags *method.Flags
	assert.Equal(t, method.Sound, flags.At(5, 5))
	assert.Empty(t, flags.Select(nil, []int{1}).Suspects())
}
