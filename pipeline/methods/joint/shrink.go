package joint

import (
	"context"
	"math"

	"github.com/graft-gsp/graft/internal/dense"
)

const (
	// tiny is the least variance of a standardised node in a band.
	tiny = 1e-10
	// A band's weight in another's pool falls by e when their powers differ by this much, in logs.
	poolWidth = 0.6
	// Pseudo-counts, in samples for each node: of the pool in a band's correlations, and of the prior in the pool's.
	// They are large because one storm reaches every frequency, so a band's samples are worth less than their number.
	poolWorth, priorWorth = 6, 1.5
	// profileWorth is the pseudo-count of the pool in a band's variances.
	profileWorth = 10
)

// summary splits a band's measured covariance into its parts.
type summary struct {
	power       float64   // the logarithm of the trace
	deviations  []float64 // of the nodes
	profile     []float64 // the logarithm of each node's share of the trace
	correlation dense.Matrix
}

func (b *band) summarise() summary {
	n := b.re.Rows
	s := summary{deviations: make([]float64, n), profile: make([]float64, n), correlation: dense.Borrow(n, n)}
	for j := range n {
		s.deviations[j] = math.Sqrt(b.re.At(j, j) + tiny)
	}
	s.power = math.Log(dense.Dot(s.deviations, s.deviations))
	for j, sd := range s.deviations {
		s.profile[j] = 2*math.Log(sd) - s.power
		row := s.correlation.Row(j)
		dense.Divide(row, b.re.Row(j), s.deviations)
		dense.Scale(row, 1/sd, row)
		row[j] = 1
	}
	return s
}

// shrink turns the measured covariances into the model's. A band has few frequencies for its many correlations,
// so they are pulled towards those of a pool of the bands of like power, and those towards the prior.
func (s *spectrum) shrink(ctx context.Context) error {
	n, summaries := s.cols, make([]summary, len(s.bands))
	for i, b := range s.bands {
		summaries[i] = b.summarise()
		defer dense.Release(summaries[i].correlation)
	}
	return s.eachBand(ctx, func(i int, b *band) error {
		pooled, target, profile := dense.Borrow(n, n), dense.Borrow(n, n), make([]float64, n)
		defer dense.Release(pooled, target)
		clear(pooled.Data)
		var samples, sum float64
		for k, other := range summaries {
			weight := float64(2*len(s.bands[k].frequencies)) * math.Exp(-math.Abs(other.power-summaries[i].power)/poolWidth)
			dense.AddScaled(pooled, weight, other.correlation)
			dense.Axpy(profile, weight, other.profile)
			samples += weight
		}
		dense.Scale(pooled.Data, 1/samples, pooled.Data)
		dense.Exp(profile, 1/samples, profile)
		for _, share := range profile {
			sum += share
		}
		dense.Scale(profile, math.Exp(summaries[i].power)/sum, profile)
		worth := priorWorth * float64(n+3)
		if err := b.prior.regularise(target, pooled, worth/(worth+samples), s.shapes); err != nil {
			return err
		}
		return b.settle(target, summaries[i].deviations, profile)
	})
}

// settle mixes the band's measured correlations with the target and its variances with the usual ones, and inverts
// the covariance.
func (b *band) settle(target dense.Matrix, deviations, usual []float64) error {
	n, samples := len(deviations), float64(2*len(b.frequencies))
	own := samples / (samples + poolWorth*float64(n+2))
	sd, gain := make([]float64, n), make([]float64, n)
	for j, v := range deviations {
		sd[j] = math.Sqrt((samples*v*v + profileWorth*usual[j]) / (samples + profileWorth))
		gain[j] = sd[j] / v
	}
	c := b.storage
	for i := range n {
		row, re, wanted := c.Row(i), b.re.Row(i), target.Row(i)
		for j := range n {
			row[j] = own*gain[i]*gain[j]*re[j] + (1-own)*sd[i]*sd[j]*wanted[j]
		}
		row[i] += 1e-6 * sd[i] * sd[i]
		if b.im.Rows > 0 {
			copy(c.Row(n + i)[n:], row[:n])
			dense.Multiply(row[n:], gain, b.im.Row(i))
			dense.Scale(row[n:], own*gain[i], row[n:])
		}
	}
	var err error
	if b.factor, err = dense.Factorize(c); err == nil {
		b.factor.Inverse(b.precision)
	}
	return err
}
