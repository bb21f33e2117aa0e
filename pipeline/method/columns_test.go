package method_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline/method"
)

func TestColumnsAndCovariatesFollowTheirRows(t *testing.T) {
	extra := &method.Extra{
		Columns:    []method.Column{{Node: "a", Variable: "wind"}, {Node: "a", Variable: "rain"}},
		Covariates: []method.Covariate{{Name: "forecast", Values: mat.NewDense(3, 1, []float64{7, 8, 9})}},
	}
	part := method.Rows{Values: mat.NewDense(3, 2, nil), Extra: extra}.Select([]int{0, 2}, []int{1})
	assert.Equal(t, extra.Columns[1:], part.Extra.Columns)
	assert.Equal(t, []float64{7, 9}, mat.Col(nil, 0, part.Extra.Covariates[0].Values))

	g, err := gsp.NewGraph([]string{"x", "y"}, nil)
	require.NoError(t, err)
	require.NoError(t, extra.Validate(3, g))
	require.ErrorContains(t, extra.Validate(4, g), `covariate "forecast" has 3 rows`)
	require.ErrorContains(t, part.Extra.Validate(2, g), "describes 1 columns")
	extra.Columns[1].Variable = "wind"
	assert.ErrorContains(t, extra.Validate(3, g), `two columns hold variable "wind"`)
}
