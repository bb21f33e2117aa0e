package ratio

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
)

// mixture is the ratio Σ θ_l·exp(-|y - c_l|² / 2·width²), with θ >= 0.
type mixture struct {
	basis        *basis
	width        float64
	logTheta     []float64
	atHistorical []float64
	description  string
}

func (k *kernelFit) newMixture(ctx context.Context, width float64, logTheta []float64, description string) (Ratio, error) {
	if math.IsInf(floats.Max(logTheta), -1) {
		return nil, fmt.Errorf("%w: every kernel has weight 0 (%s)", ErrDegenerate, description)
	}
	m := &mixture{basis: k.basis, width: width, logTheta: logTheta, description: description}
	m.atHistorical = m.evaluate(ctx, k.historical)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return m, nil
}

func (m *mixture) LogRatio(y mat.Matrix) ([]float64, error) {
	points, err := checkedPoints(y, m.basis.centres.Cols)
	if err != nil {
		return nil, err
	}
	return m.at(context.Background(), points), nil
}

func (m *mixture) at(ctx context.Context, points dense.Matrix) []float64 {
	return m.evaluate(ctx, distances{basis: m.basis, rows: points})
}

func (m *mixture) HistoricalLogRatio() []float64 { return slices.Clone(m.atHistorical) }

func (m *mixture) String() string { return m.description }

// evaluate sums the kernels as they are, and again in logarithms for a row whose sum nearly underflows.
func (m *mixture) evaluate(ctx context.Context, d distances) []float64 {
	const nearUnderflow = 1e-250 // below it, terms that matter to a sum may have underflowed
	largest := floats.Max(m.logTheta)
	theta, terms := make([]float64, len(m.logTheta)), make([]float64, len(m.logTheta))
	for l, v := range m.logTheta {
		theta[l] = math.Exp(v - largest)
	}
	scratch, kernels := d.borrowBlock(), d.borrowBlock()
	defer dense.Release(scratch, kernels)
	logRatios := make([]float64, d.rows.Rows)
	for block := range d.all().blocks(ctx) {
		squared, values := d.squared(scratch, block), top(kernels, block.size())
		out := logRatios[block.lo:block.hi]
		dense.Exp(values.Data, gain(m.width), squared.Data)
		dense.MulVec(out, values, theta)
		for i, sum := range out {
			if sum > nearUnderflow {
				out[i] = largest + math.Log(sum)
			} else {
				out[i] = floats.LogSumExp(floats.AddScaledTo(terms, m.logTheta, gain(m.width), squared.Row(i)))
			}
		}
	}
	keepFinite(logRatios)
	return logRatios
}

func logarithms(values []float64) []float64 {
	logs := make([]float64, len(values))
	for i, v := range values {
		logs[i] = math.Log(v)
	}
	return logs
}
