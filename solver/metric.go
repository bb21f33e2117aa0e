package solver

import (
	"math"

	"github.com/graft-gsp/graft/solver/internal/sparse"
)

// metric is a factorisation of H = P + shift·I. Measuring the constraints in its inverse is the same
// as whitening the problem, so that the objective is round.
type metric struct {
	*scaled
	lower  sparse.Matrix
	factor *sparse.LDL
	shift  float64
}

// newMetric reports whether P is safely definite, in which case it is factorised with no shift.
func newMetric(s *scaled) (*metric, bool) {
	const leastEigenvalue = 1e-9
	h := &metric{scaled: s, lower: strictLower(&s.p)}
	h.factor = sparse.Analyse(&h.lower)
	return h, h.factorise(-leastEigenvalue) && h.factorise(0)
}

func (h *metric) factorise(shift float64) bool {
	h.shift = shift
	for j := range h.px {
		h.px[j] = h.p.At(j, j) + shift
	}
	return h.factor.Factorise(h.run.ctx, h.lower.Value, h.px, h.n)
}

// rowWeights returns 1/(a'H⁻¹a) for each row a of A, or 1 for an empty row.
func (h *metric) rowWeights() []float64 {
	weights := filled(h.m, 1)
	for i := 0; i < h.m && h.run.ctx.Err() == nil; i++ {
		index, value := h.a.Row(i)
		if length := h.factor.InverseForm(index, value); length > 0 && !math.IsInf(length, 1) {
			weights[i] = 1 / length
		}
	}
	return weights
}
