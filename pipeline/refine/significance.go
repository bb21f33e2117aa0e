package refine

// margin is the number of standard errors that a stage must win by: one, and up to two where so few values
// are held out that the best of many candidates is often best by luck.
func (v *Validation) margin() float64 {
	const plenty = 1000.0 // held-out values, which measure a squared error to about 5%
	cells := 0
	for _, f := range v.folds {
		cells += len(f.cells)
	}
	return max(1, 2-float64(cells)/plenty)
}

// leastGain is the share of the loss that a stage must save to be worth its time and its place in the model.
const leastGain = 0.003
