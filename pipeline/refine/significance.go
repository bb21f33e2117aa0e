package refine

import (
	"math"

	"github.com/graft-gsp/graft/pipeline/crossval"
)

// clearGain reports whether the stage's best candidate beats the incumbent by more than chance. Where one node makes
// most of the loss, no saving exceeds one standard error, however large it is. So halving the loss is also enough, if
// that is beyond two deviations of the logarithm of a ratio of two mean squares, which is 2/√n for n values.
func (v *Validation) clearGain() bool {
	if crossval.PairedGain(v.best.losses, v.incumbent.losses).Clear(leastGain, v.margin()) {
		return true
	}
	return 2*math.Log(v.incumbent.score/v.best.score) > max(math.Ln2, 4/math.Sqrt(float64(v.heldOut())))
}

func (v *Validation) heldOut() (cells int) {
	for _, f := range v.folds {
		cells += len(f.cells)
	}
	return cells
}

// margin is the number of standard errors that a stage must win by: one, and up to two where so few values
// are held out that the best of many candidates is often best by luck.
func (v *Validation) margin() float64 {
	const plenty = 1000.0 // held-out values, which measure a squared error to about 5%
	return max(1, 2-float64(v.heldOut())/plenty)
}

// leastGain is the share of the loss that a stage must save to be worth its time and its place in the model.
const leastGain = 0.003
