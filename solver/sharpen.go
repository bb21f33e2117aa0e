package solver

import (
	"math"
	"slices"

	"github.com/graft-gsp/graft/internal/dense"
)

// The iterates of an infeasible or unbounded problem drift along a certificate, but show it only
// roughly. Projecting the drift on to the equations that it nearly meets makes it exact.
const (
	// promising is the largest residual of those equations, relative to the certificate's strict inequality, that is worth projecting.
	promising = 1e-2
	// projectionShift regularises each projection, and projections is the most that are made.
	projectionShift = 1e-10
	projections     = 6
	// negligible is the share of a certificate's largest entry below which an entry is taken for rounding.
	negligible = 1e-11
)

// certify reports whether the drift of x or y leads to a certificate.
func (s *scaled) certify(dx, dy []float64) bool {
	return s.certifyInfeasible(dy) || s.certifyUnbounded(dx)
}

func (s *scaled) certifyInfeasible(drift []float64) bool {
	y := s.ax
	copy(y, drift)
	s.dropUnbacked(y)
	if !s.nearlyFarkas(y) {
		return false
	}
	y = normalised(y)
	dropSmall(y)
	k, b := s.spareSystem(), make([]float64, s.n+s.m)
	for range projections {
		if s.run.submitFarkas(s.unscaleY(y)) {
			return true
		}
		for i, v := range y {
			k.softness[i] = math.Inf(1)
			if v != 0 {
				k.softness[i] = 1
			}
		}
		if !k.factorise(0, projectionShift) {
			return false
		}
		for range 2 {
			clear(b)
			s.a.AddTMulVec(b, -1, y)
			k.solve(b)
			dense.Axpy(y, 1, b[s.n:])
		}
		s.dropUnbacked(y)
		dropSmall(y)
		if maxAbs(y) < promising {
			return false
		}
	}
	return s.run.submitFarkas(s.unscaleY(y))
}

func (s *scaled) nearlyFarkas(y []float64) bool {
	support := 0.0
	for i, v := range y {
		if v != 0 {
			support += v * s.bound(i, v)
		}
	}
	if !(support < 0) {
		return false
	}
	clear(s.aty)
	s.a.AddTMulVec(s.aty, 1, y)
	return maxAbs(s.aty) <= promising*min(-support, maxAbs(y))
}

func (s *scaled) certifyUnbounded(drift []float64) bool {
	if !s.nearlyRay(drift) {
		return false
	}
	d := normalised(drift)
	dropSmall(d)
	k, b := s.spareSystem(), make([]float64, s.n+s.m)
	copy(k.softness, slices.Repeat([]float64{math.Inf(1)}, s.m))
	for range projections {
		if s.run.submitRay(s.unscaleX(d)) {
			return true
		}
		s.a.MulVec(s.ax, d)
		for i, v := range s.ax {
			if s.blocks(i, v) || s.blocks(i, -v) && math.Abs(v) < 1e-7 {
				k.softness[i] = projectionShift
			}
		}
		if !k.factorise(1, projectionShift) {
			return false
		}
		for range 3 {
			s.p.MulVec(b, d)
			s.a.MulVec(b[s.n:], d)
			k.solve(b)
			dense.Axpy(d, -1, b[:s.n])
		}
		dropSmall(d)
		if maxAbs(d) < promising {
			return false
		}
	}
	return s.run.submitRay(s.unscaleX(d))
}

// blocks reports whether row i has a bound in the direction of rate.
func (p *program) blocks(i int, rate float64) bool { return !math.IsInf(p.bound(i, rate), 0) }

func (s *scaled) nearlyRay(d []float64) bool {
	room := promising * min(-dense.Dot(s.q, d), maxAbs(d))
	if !(room > 0) {
		return false
	}
	s.p.MulVec(s.px, d)
	s.a.MulVec(s.ax, d)
	for i, v := range s.ax {
		if math.Abs(v) > room && s.blocks(i, v) {
			return false
		}
	}
	return maxAbs(s.px) <= room
}
