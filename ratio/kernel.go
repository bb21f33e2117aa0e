package ratio

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
)

const (
	defaultCentres = 100
	// Up to this many distances of a sample are kept; more are computed again when needed.
	keptDistances = 1 << 21
	// The median distance is taken over at most this many rows.
	medianRows = 4096
)

// kernelSettings are the settings that all kernel estimators have.
type kernelSettings struct {
	centres      int
	fixedCentres mat.Matrix
	width        float64
	folds        int
	seed         uint64
}

func (s kernelSettings) validate() error {
	return cmp.Or(
		checkSetting("centres", float64(s.centres), unlimited), checkSetting("width", s.width, unlimited), checkFolds(s.folds))
}

// kernelFit is what a kernel estimator works from.
type kernelFit struct {
	*basis
	data                pair
	historical, current distances
	// widths are the candidates, ascending, in the basis's unit.
	widths []float64
	folds  int
}

// prepare checks the samples, places the centres and measures the distances. Release the result.
func (s kernelSettings) prepare(ctx context.Context, samples Samples) (*kernelFit, error) {
	data, err := samples.checked(ctx)
	if err != nil {
		return nil, err
	}
	k := &kernelFit{data: data, folds: data.folds(s.folds)}
	centres := dense.Of(s.fixedCentres)
	if centres.Rows == 0 {
		drawn := drawRows(data.current.Rows, cmp.Or(s.centres, defaultCentres), s.seed)
		centres = dense.New(len(drawn), data.current.Cols)
		dense.Gather(centres, data.current, drawn, nil)
	} else if err := checkRows("fixed centres", centres, data.current.Cols); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalidSetting, err)
	}
	// No estimator holds more than a Gram matrix or two for each width and fold, and the kernels at the current rows.
	if err := checkMemory(centres.Rows, "centres", 10*(k.folds+2)*centres.Rows+data.current.Rows); err != nil {
		return nil, err
	}
	k.basis = newBasis(centres, data)
	k.historical, k.current = k.measure(ctx, data.historical), k.measure(ctx, data.current)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	k.widths = k.candidateWidths(s.width)
	return k, nil
}

func (k *kernelFit) candidateWidths(fixed float64) []float64 {
	if fixed > 0 {
		return []float64{fixed / k.unit}
	}
	squared := k.current.typical()
	if squared == 0 {
		squared = cmp.Or(k.historical.typical(), 1)
	}
	widths := []float64{0.25, 0.35, 0.5, 1, 2}
	if k.folds < 2 {
		widths = []float64{1}
	}
	floats.Scale(math.Sqrt(squared), widths)
	return widths
}

func (k *kernelFit) release() {
	k.historical.release()
	k.current.release()
}

func (k *kernelFit) describe(name string, width float64) string {
	return fmt.Sprintf("%s: %d centres, width %.3g", name, k.centres.Rows, width*k.unit)
}

// drawRows draws up to count of the rows, without replacement.
func drawRows(rows, count int, seed uint64) []int {
	const stream = 0x63656e74726573 // Keeps these draws apart from others made with the same seed.
	return rand.New(rand.NewPCG(seed, stream)).Perm(rows)[:min(count, rows)]
}
