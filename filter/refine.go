package filter

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// settledChange is the relative change in every weight below which another solve would repeat the last.
const settledChange = 1e-5

// refine fits the program to the frequencies whose entry in counted is 1 rather than 0. Nil counts all.
func (f *fitting) refine(ctx context.Context, p *program, counted []float64) (*Rational, error) {
	if counted == nil {
		counted = slices.Repeat([]float64{1}, len(f.amplitudes))
	}
	var best *Rational
	solves := 0
	attempt := func(p *program, weights []float64) error {
		solves++
		fit, err := p.solve(ctx, weights)
		if err != nil {
			return err
		}
		fit.diagnostics.RelativeError = p.relativeError(counted)
		if best == nil || fit.diagnostics.RelativeError < best.diagnostics.RelativeError {
			best = fit
		}
		return nil
	}
	err := attempt(p, counted)
	if err != nil {
		return nil, err
	}
	if f.refined && p.denominator > 0 {
		weights := slices.Clone(counted)
		for err == nil && solves < f.solves && p.reweigh(weights, counted) > settledChange {
			err = attempt(p, weights)
		}
		// The polynomial has no poles, so it is the fallback against a spurious notch. It is tried even after a failure.
		polynomialErr := attempt(f.newProgram(orders{numerator: p.numerator}), counted)
		best.diagnostics.RefinementError = cmp.Or(err, polynomialErr)
	}
	best.diagnostics.Solves = solves
	return best, ctx.Err()
}

// reweigh sets the counted weights to 1 over the last solution's denominator, and returns their largest relative change.
func (p *program) reweigh(weights, counted []float64) float64 {
	change := 0.0
	for i, count := range counted {
		denominator := max(p.a[i], p.margin/2)
		change = max(change, math.Abs(weights[i]*denominator-count))
		weights[i] = count / denominator
	}
	return change
}

// relativeError is the last solution's.
func (p *program) relativeError(counted []float64) float64 {
	var sum, total float64
	for i, count := range counted {
		residual := p.amplitudes[i] - quotient(p.b[i], p.a[i], p.margin)
		sum += count * residual * residual
		total += count
	}
	return math.Sqrt(sum / total)
}
