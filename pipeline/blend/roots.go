package blend

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// roots returns the signed square roots. An absent matrix stays absent.
func roots(m mat.Matrix) mat.Matrix {
	values := dense.Of(m)
	if values.Rows == 0 {
		return nil
	}
	values = values.Clone()
	for k, v := range values.Data {
		values.Data[k] = root(v)
	}
	return values.Dense()
}

func root(v float64) float64 { return math.Copysign(math.Sqrt(math.Abs(v)), v) }

// squares undoes roots in place. The square of a mean falls short of the mean square by the variance, so each
// node's bias, if given, is added at its gaps, fading where the estimate is too near zero to have that variance.
func squares(p method.Answer, values dense.Matrix, bias []float64) {
	mean, std := dense.Of(p.Mean), dense.Of(p.Std)
	for r := range mean.Rows {
		for i, m := range mean.Row(r) {
			square := m * m
			if bias != nil && square > 0 && math.IsNaN(values.At(r, i)) {
				square += bias[i] * square / (square + bias[i])
			}
			if mean.Set(r, i, math.Copysign(square, m)); std.Rows > 0 {
				s := std.At(r, i)
				std.Set(r, i, s*math.Sqrt(4*m*m+2*s*s))
			}
		}
	}
}
