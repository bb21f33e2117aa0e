package ratio

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
)

// widthTrial is the best ridge for one width, with the loss over all rows. A width that cannot win has
// no such loss, and a lower bound for its score.
type widthTrial struct {
	width, ridge, score float64
	whole               quadratic
}

// widthSearch is the cross-validation of a least-squares estimator's width and ridge.
type widthSearch struct {
	leastSquares
	fit    *kernelFit
	ridges []float64
	// parts is the number of runs into which the rows are cut, and meanDistances has each one's historical means.
	parts         int
	meanDistances [][]float64
}

func (e leastSquares) newWidthSearch(ctx context.Context, k *kernelFit, ridges []float64) widthSearch {
	s := widthSearch{leastSquares: e, fit: k, ridges: ridges, parts: 1}
	if len(k.widths)*len(ridges) > 1 && !e.leaveOneOut {
		s.parts = k.folds
	}
	for f := 0; f < s.parts && len(k.widths) > 1; f++ {
		s.meanDistances = append(s.meanDistances, k.historical.means(ctx, fold(k.data.historical.Rows, f, s.parts)))
	}
	return s
}

// searchWidths returns the best trial; release its loss. It starts with the widest of the narrow widths, which often wins
// and then rules others out. As kernels widen, the ratio tends smoothly to a constant. So once a width has
// clearly beaten both a constant and the next wider, the rest are passed over.
func (e leastSquares) searchWidths(ctx context.Context, k *kernelFit, ridges []float64) (widthTrial, error) {
	const clearGain = -0.6          // a constant scores -0.5
	narrow := min(3, len(k.widths)) // widths below the median distance, whose scores are too erratic to pass any over
	s, scores := e.newWidthSearch(ctx, k, ridges), make([]float64, len(k.widths))
	best := widthTrial{score: math.Inf(1)}
	for step := range k.widths {
		w := step
		if step < narrow {
			w = narrow - 1 - step
		} else if scores[w-2] < min(scores[w-1], clearGain) {
			break
		}
		trial, err := s.try(ctx, k.widths[w], best.score)
		if err != nil {
			return widthTrial{}, err
		}
		// Of two that tie, the narrower wins.
		if scores[w] = trial.score; step == 0 || improves(trial.score, best.score) || step < narrow && !improves(best.score, trial.score) {
			best, trial = trial, best
		}
		trial.whole.release()
	}
	return best, nil
}

// try scores a width. It spares the Gram matrices, which are most of the work, where no ridge could match toBeat.
func (s widthSearch) try(ctx context.Context, width, toBeat float64) (widthTrial, error) {
	k, parts := s.fit, make([]kernelSums, s.parts)
	cost := float64(k.data.historical.Rows) * float64(k.centres.Rows) * float64(k.centres.Rows)
	trial := widthTrial{width: width, ridge: s.ridges[0]}
	err := dense.Parallel(ctx, len(parts), cost/2, func(f int) error {
		parts[f] = k.sumCurrent(ctx, width, s.alpha, f, len(parts))
		return ctx.Err()
	})
	if err != nil {
		return trial, err
	}
	for _, part := range parts {
		defer part.release()
	}
	if len(parts) > 1 && len(k.widths) > 1 {
		if bound := s.lowerBound(width, parts); improves(toBeat, bound) {
			return widthTrial{score: bound}, nil
		}
	}
	err = dense.Parallel(ctx, len(parts), cost, func(f int) error {
		k.addHistorical(ctx, &parts[f], width, f, len(parts))
		return ctx.Err()
	})
	if err != nil {
		return trial, err
	}
	total := totalOf(parts)
	defer total.release()
	trial.whole = borrowQuadratic(k.centres.Rows)
	total.average(trial.whole, kernelSums{})
	if len(k.widths)*len(s.ridges) == 1 {
		return trial, nil
	}
	var scores []float64
	if s.leaveOneOut {
		scores, err = leaveOneOutScores(ctx, k, width, trial.whole, s.ridges)
	} else {
		scores, err = s.foldScores(ctx, cost, total, parts)
	}
	if err != nil {
		return trial, err
	}
	best := leastIndex(scores)
	trial.score, trial.ridge = scores[best], s.ridges[best]
	return trial, nil
}

// lowerBound returns a score that no ridge can beat at this width, from the sums over the current rows alone.
// A fold's loss is at least (1-α)·(m'θ)²/2 - h'θ, for the kernels' means m and h over its historical and current rows.
//
//   - The ridge keeps |θ| within |h|/ridge, for the training rows' h. That rules out narrow kernels, whose h is small.
//   - As θ >= 0, h'θ is at most ρ·m'θ for the largest ρ = h_l/m_l, and the loss at least -ρ²/2(1-α). By Jensen's
//     inequality m_l is at least the kernel at the mean squared distance. That rules out wide kernels, whose ρ is near 1.
func (s widthSearch) lowerBound(width float64, parts []kernelSums) float64 {
	size := len(parts[0].current)
	total, scratch := make([]float64, size), make([]float64, size)
	for _, part := range parts {
		dense.Axpy(total, 1, part.current)
	}
	bound, rows := 0.0, float64(s.fit.data.current.Rows)
	for f, part := range parts {
		held, training := floats.Norm(part.current, 2)/part.currentRows, floats.Distance(total, part.current, 2)/(rows-part.currentRows)
		reach := held * training / s.ridges[0]
		if dense.Exp(scratch, gain(width), s.meanDistances[f]); slices.Min(scratch) > 0 {
			dense.Divide(scratch, part.current, scratch)
			rho := slices.Max(scratch) / part.currentRows
			reach = min(reach, rho*rho/(2*(1-s.alpha)))
		}
		bound -= reach / float64(len(parts))
	}
	return bound
}

// foldScores returns each ridge's mean loss on the parts that are held out in turn.
func (s widthSearch) foldScores(ctx context.Context, cost float64, total kernelSums, parts []kernelSums) ([]float64, error) {
	size, losses := len(total.current), dense.New(len(parts), len(s.ridges))
	err := dense.Parallel(ctx, len(parts), cost, func(f int) error {
		training, thetas, scratch := borrowQuadratic(size), dense.New(len(s.ridges), size), make([]float64, size)
		defer training.release()
		total.average(training, parts[f])
		if err := s.solve(ctx, thetas, training, s.ridges); err != nil {
			return err
		}
		for r := range s.ridges {
			losses.Set(f, r, parts[f].loss(thetas.Row(r), scratch))
		}
		return nil
	})
	scores := make([]float64, len(s.ridges))
	for f := range parts {
		dense.Axpy(scores, 1/float64(len(parts)), losses.Row(f))
	}
	return scores, err
}
