package solver

import (
	"math"
	"math/rand/v2"

	"github.com/graft-gsp/graft/solver/internal/sparse"
)

// metric is a factorisation of H = P + shift·I. Measuring the constraints in its inverse is the same
// as whitening the problem, so that the Hessian is the identity.
type metric struct {
	*scaled
	lower  sparse.Matrix
	factor *sparse.LDL
	shift  float64
}

// newMetric reports whether P is safely definite, in which case it is factorised with no shift.
func newMetric(s *scaled) (*metric, bool) {
	// The scaled P has entries near 1, so solves with it then keep about seven digits: enough for DefaultTolerance.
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

// rowWeights returns 1/(a'H⁻¹a) for each row a of A, or 1 for an empty row. That takes a solve for
// each row, so on a large problem it is estimated.
func (h *metric) rowWeights() []float64 {
	// Exact weights are worth some tens of milliseconds of arithmetic, and no more: they only precondition.
	const mostWork = 5e7
	lengths := make([]float64, h.m)
	if _, solve := h.factor.Work(); solve*float64(h.m) > mostWork {
		h.estimateLengths(lengths)
	} else {
		for i := range lengths {
			lengths[i] = h.factor.InverseForm(h.a.Row(i))
		}
	}
	for i, length := range lengths {
		if lengths[i] = 1; length > 0 && !math.IsInf(length, 1) {
			lengths[i] = 1 / length
		}
	}
	return lengths
}

// estimateLengths uses that a'H⁻¹a is the variance of a'z, for noise z of covariance H⁻¹.
func (h *metric) estimateLengths(lengths []float64) {
	// The relative error of a variance is then about √(2/64), or 18%, which is enough for a preconditioner.
	const probes = 64
	random := rand.New(rand.NewPCG(1, 1))
	for k := 0; k < probes && h.run.ctx.Err() == nil; k++ {
		for j := range h.px {
			h.px[j] = float64(2*random.IntN(2) - 1)
		}
		h.factor.Colour(h.px)
		h.a.MulVec(h.ax, h.px)
		for i, v := range h.ax {
			lengths[i] += v * v / probes
		}
	}
}
